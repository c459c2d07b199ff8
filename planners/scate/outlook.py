"""Where the obstacles are expected at each sample of the horizon, and how wide a berth each gets."""

import math

import numpy as np

from scate_env import Mission, Observation, ObstacleTracker
from scate_env.compiled import Record, kernel, norm
from scate_env.onboard.tracker import predict_track, track_sigma
from scate_env.scenario.field import pack_shapes

from .problem import CENTRE_X, CENTRE_Y, MARGIN, WEIGHT, threats_at

CONTACT_WEIGHT = 19.0  # an obstacle's residual at contact, a second
HALO_WEIGHT = 4.3  # its halo's
MARGIN_SIGMAS = 0.9  # of the tracker's uncertainty that are added to the margin
HALO_SHARE = 0.65  # of the way that an obstacle could cover during a dodge
HALO_LAG = 0.3  # share of a dodge by which the halo trails its obstacle
DODGE_TIME = 2.0  # s, plus a share of the time that full thrust takes to match the obstacle's speed:
DODGE_SHARE = 0.55
TRUST_TIME, FADING = 3.2, 1.4  # beyond this many seconds ahead, a weight falls with this power of the time
COAST_TIME = 45.0  # s: the most for which a velocity is extrapolated
MOVING = 0.01  # m/s
CONTAGION = 0.7  # an obstacle that moves at all may reach this share of the fastest one's speed
WALL_ROOM = 0.15  # m that a predicted centre keeps from the walls


@kernel
def _sample_times(times: np.ndarray, samples: int) -> np.ndarray:
    """The times of the obstacle factor's samples, (knots · samples,)."""
    out = np.empty(len(times) * samples)
    for k in range(len(times)):
        interval = times[min(k + 1, len(times) - 1)] - times[k]
        for sample in range(samples):
            out[k * samples + sample] = times[k] + interval * sample / samples
    return out


@kernel
def _saturate(value: float, limit: float) -> float:
    return value / math.sqrt(1 + (value / limit) ** 2)


@kernel
def _expected(model: Record, track: Record, ahead: float) -> tuple[float, float]:
    """The tracker's prediction, stopped at the walls: what is on the floor stays on it."""
    x, y, _ = predict_track(track, track.time + ahead)
    if not track.seen:
        return x, y
    far_x = max(model.half_size[0] - WALL_ROOM, abs(track.position[0]))
    far_y = max(model.half_size[1] - WALL_ROOM, abs(track.position[1]))
    return min(max(x, -far_x), far_x), min(max(y, -far_y), far_y)


@kernel
def _update_paces(tracks: np.ndarray, paces: np.ndarray) -> None:
    """Remember how fast each obstacle may go."""
    fastest = 0.0
    for j in range(len(tracks)):
        speed = norm(tracks[j].velocity[0], tracks[j].velocity[1])
        paces[j] = max(paces[j], speed - 3 * math.sqrt(tracks[j].velocity_variance))
        fastest = max(fastest, paces[j])
    for j in range(len(tracks)):
        if paces[j] > MOVING:
            paces[j] = max(paces[j], CONTAGION * fastest)


@kernel
def _tracked_threats(
    models: np.ndarray, tracks: np.ndarray, paces: np.ndarray, times: np.ndarray, least_margin: float
) -> np.ndarray:
    """Threats (T, 2n, 4): each obstacle where it is expected, then each one's halo.

    The halo stands for a turn that comes too late to dodge. It is wider and softer, and it trails the
    obstacle, since such a turn may lead anywhere from there.
    """
    model, count = models[0], len(tracks)
    threats = np.empty((len(times), 2 * count, 4))
    for i in range(len(times)):
        trust = (1 + ((times[i] - times[0]) / TRUST_TIME) ** 2) ** (-0.5 * FADING)
        for j in range(count):
            track, unseen_for = tracks[j], times[i] - tracks[j].time
            coasted = _saturate(unseen_for, COAST_TIME)
            dodge = _saturate(unseen_for, DODGE_TIME + DODGE_SHARE * paces[j] / model.accelerations[0])
            margin = least_margin + MARGIN_SIGMAS * track_sigma(track, dodge)
            threats[i, j, CENTRE_X], threats[i, j, CENTRE_Y] = _expected(model, track, coasted)
            threats[i, j, MARGIN], threats[i, j, WEIGHT] = margin, trust * CONTACT_WEIGHT / margin

            halo, before_turn = count + j, max(coasted - HALO_LAG * dodge, 0.0)
            margin += HALO_SHARE * paces[j] * dodge
            threats[i, halo, CENTRE_X], threats[i, halo, CENTRE_Y] = _expected(model, track, before_turn)
            threats[i, halo, MARGIN], threats[i, halo, WEIGHT] = margin, trust * HALO_WEIGHT / margin
    return threats


class Outlook:
    """The obstacles' future: known on the predictive track, otherwise predicted or else frozen."""

    def __init__(
        self, mission: Mission, models: np.ndarray, margin: float, samples: int, predict: bool
    ) -> None:
        self._mission, self._models, self._margin, self._samples = mission, models, margin, samples
        self._tracker = ObstacleTracker(mission)
        self._paces = np.zeros(len(mission.obstacles))
        self._predicting = predict and mission.paths is None
        bodies, edges = pack_shapes(mission.obstacles)
        self.shapes = np.tile(bodies, 2 if self._predicting else 1), edges

    def update(self, seen: Observation) -> None:
        if self._mission.paths is None:
            self._tracker.update(seen)

    @property
    def danger(self) -> float:
        """How much the obstacles may surprise: the sum of their squared top speeds."""
        return float(self._paces @ self._paces)

    def threats(self, times: np.ndarray) -> np.ndarray:
        """A Problem's threats for knots at `times`."""
        moments, tracks = _sample_times(times, self._samples), self._tracker.tracks
        if self._predicting:
            _update_paces(tracks, self._paces)
            threats = _tracked_threats(self._models, tracks, self._paces, moments, self._margin)
        else:
            known = self._mission.paths is not None
            centres = (
                self._mission.obstacle_positions(moments) if known else self._tracker.predict(times[:1])[0]
            )
            threats = threats_at(centres, len(moments), self._margin, CONTACT_WEIGHT / self._margin)
        return threats.reshape(len(times), self._samples, len(self.shapes[0]), 4)
