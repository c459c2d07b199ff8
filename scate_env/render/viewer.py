"""The environment's `rgb_array` and `human` rendering."""

from time import monotonic, sleep

import numpy as np

from ..policy import Plan
from ..scenario.schema import Scenario
from ..world.window import Window
from .overlay import PLAN, TRAIL, draw_captions
from .playback import Moment
from .studio import Studio

FRAME_SIZE = (640, 480)
ANNOTATION_PERIOD = 0.3  # s; each annotation waits for the window to draw a frame


class Viewer:
    """Shows the runs of one scenario, in a window or as (H, W, 3) uint8 frames."""

    def __init__(self, scenario: Scenario, gui: bool) -> None:
        self._output = Window(scenario) if gui else Studio(scenario, "overview", FRAME_SIZE)
        self._trail: list[tuple[float, float]] = []
        self._time = np.inf
        self._due = self._annotated = -np.inf

    def show(
        self, time: float, state: np.ndarray, firing: np.ndarray, impulse: float, plan: Plan | None = None
    ) -> np.ndarray | None:
        """Time that runs backwards starts a new run. A window holds the caller to real time."""
        if time < self._time:
            self._trail, self._time, self._annotated = [], time, -np.inf
        if time > self._time or not self._trail:
            self._trail.append((state[0], state[2]))
        elapsed, self._time = time - self._time, time
        moment = Moment(time, np.asarray(state), np.asarray(firing), impulse, np.array(self._trail), plan)
        if isinstance(self._output, Studio):
            image = self._output.picture(moment)
            draw_captions(image, self._output.scenario, moment)
            return np.array(image)
        if self._output.is_open:
            self._wait(elapsed)
            self._update(self._output, moment)
        return None

    def _wait(self, elapsed: float) -> None:
        """A slow step is not made up for by rushing the next ones."""
        now = monotonic()
        self._due = max(self._due + elapsed, now)
        sleep(self._due - now)

    def _update(self, window: Window, moment: Moment) -> None:
        window.show(moment.time, moment.state, moment.firing)
        if moment.time >= self._annotated + ANNOTATION_PERIOD:
            self._annotated = moment.time
            ahead = moment.trail[-1:] if moment.plan is None else moment.path_ahead()
            window.annotate(
                f"{moment.time:.1f} s   fuel {moment.impulse:.1f} N s", {TRAIL: moment.trail, PLAN: ahead}
            )

    def close(self) -> None:
        self._output.close()
