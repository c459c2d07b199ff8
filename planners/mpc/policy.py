"""The policy `mpc`."""

from dataclasses import dataclass

import numpy as np

from scate_env.compiled import YAW, kernel, wrap
from scate_env.onboard.allocation import allocate
from scate_env.onboard.craft import pack_craft

from ..baselines.cost import score
from ..baselines.course import roll_out
from ..baselines.outlook import Outlook
from ..baselines.receding import Candidate, RecedingHorizon, appraise, cheapest, prefer
from ..baselines.sampling import draw_courses
from ..options import between
from .planes import nearest_planes
from .program import build_program

DETOURS = 256  # random courses from which one cold start is picked
DETOUR_SIZES = (0.2, 1.5)  # in typical speeds
PROMISE = 1.1  # a cold start is solved if it costs less than this times the best course so far
SPIN = 0.5  # the cost of half a turn over the mission, without which the vehicle spins to save a little gas
LARGEST = 1e6  # Fatrop never returns from NaN or overflow, so it is given nothing near them
FEASIBLE = 1e-2  # the largest violation of a constraint in a usable solution


@kernel
def _guess(view: Outlook, crafts: np.ndarray, accelerations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A course's states, and its duties in the program's order of variables."""
    craft = crafts[0]
    states = roll_out(view.start, view.times, accelerations.reshape(-1, 3, 1)).reshape(-1, 6)
    duties = np.zeros((len(states), craft.thruster_count))
    for k in range(len(accelerations)):
        ax, ay, spin = accelerations[k] - view.drift
        yaw = 0.5 * (states[k, YAW] + states[k + 1, YAW])
        allocate(craft, yaw, craft.mass * ax, craft.mass * ay, craft.inertia * spin, duties[k])
    return states, duties


@dataclass(kw_only=True, eq=False)
class Mpc(RecedingHorizon):
    """Nonlinear MPC over the thrusters' duties, solved by Fatrop from a warm start and from cold ones."""

    planes: int = between(5, 1, 64)  # nearest obstacles and walls that constrain each interval
    iterations: int = between(40, 1, 1000)  # of the interior-point method, in one solve
    restarts: int = between(3, 0, 100)  # other routes and arrival times tried while the course is in doubt

    def _prepare(self, warm: Candidate) -> None:
        vehicle = self._mission.vehicle
        planes = self.planes * min(len(vehicle.spheres), 2)
        self._program = build_program(vehicle, self.horizon, planes, self.iterations)
        self._crafts = pack_craft(vehicle)
        states, _ = _guess(warm.view, self._crafts, self._detour(warm).course.accelerations)
        nearest_planes(warm.view, states, planes)

    def _improve(self, warm: Candidate) -> Candidate | None:
        solved = self._solve(warm)
        best = solved or warm
        if self.restarts and (solved is None or self._unsettled(solved)):
            starts = [best] + [self._alternative(best) for _ in range(self.restarts - 1)]
            cold = cheapest(*map(self._detour, starts))
            if (solved is None or cold.cost < PROMISE * best.cost) and (rival := self._solve(cold)):
                return prefer(solved, rival) if solved else rival
        return solved

    def _detour(self, start: Candidate) -> Candidate:
        """The best of some large random changes to a course."""
        courses = draw_courses(start.view, start.course.accelerations, DETOURS, *DETOUR_SIZES, self._rng)
        return appraise(start.view, courses[..., 1 + np.argmin(score(start.view, courses)[0][1:])].copy())

    def _solve(self, guess: Candidate) -> Candidate | None:
        view, program = guess.view, self._program
        states, duties = _guess(view, self._crafts, guess.course.accelerations)
        goal = view.goal.copy()
        goal[YAW] = states[-1, YAW] + wrap(goal[YAW] - states[-1, YAW])
        planes, lengths = nearest_planes(view, states, program.planes), np.diff(view.times)
        prices = [view.gas_price, view.effort, SPIN * self._mission.duration / np.pi**2]
        parameters = np.concatenate([view.start, goal, view.drift, prices, lengths, planes.ravel()])
        stages = np.column_stack([states, duties, np.zeros(len(states))])
        initial = np.append(stages[:-1], states[-1])
        if not np.abs(np.append(parameters, initial)).max() < LARGEST:
            return None
        solution = program.solver(x0=initial, p=parameters, **program.bounds)
        # An iterate that has not converged in time is flown if it obeys the model and beats its guess.
        if not program.violation(solution["g"]) < FEASIBLE:
            return None
        rates = solution["x"].full()[:-6].reshape(len(lengths), -1)[:, 1:6:2]
        solved = appraise(view, np.diff(rates, axis=0) / lengths[:-1, None])
        return solved if solved.cost < guess.cost or program.solver.stats()["success"] else None
