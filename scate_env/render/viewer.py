"""The environment's `rgb_array` and `human` rendering."""

from time import monotonic, sleep

import numpy as np

from ..policy.protocol import Plan
from ..scenario.schema import Scenario
from ..world.window import Window
from .frames import FrameRenderer
from .overlay import PLAN, TRAIL, draw_captions
from .playback import Snapshot
from .top_view import draw_map
from .views import MAP

CAPTIONED_SIDE = 200  # pixels; captions would fill a smaller frame
ANNOTATION_PERIOD = 0.3  # s; each annotation waits for the window to draw a frame


class Viewer:
    """Shows the runs of one scenario, in a window or as (H, W, 3) uint8 frames."""

    def __init__(
        self, scenario: Scenario, gui: bool, camera: str = "overview", size: tuple[int, int] = (640, 480)
    ) -> None:
        self._scenario, self._size = scenario, size
        self._output: Window | FrameRenderer | None = None
        if gui or camera != MAP:
            self._output = Window(scenario) if gui else FrameRenderer(scenario, camera, size)
        self._trail: list[tuple[float, float]] = []
        self._time = np.inf
        self._due = self._annotated = -np.inf

    def show(
        self, time: float, state: np.ndarray, firing: np.ndarray, impulse: float, plan: Plan | None = None
    ) -> np.ndarray | None:
        """An earlier `time` than the last starts a new episode. With a window, this waits for real time."""
        if self._output is None:
            return draw_map(self._scenario, time, state, self._size)
        if time < self._time:
            self._trail, self._time, self._annotated = [], time, -np.inf
        if time > self._time or not self._trail:
            self._trail.append((state[0], state[2]))
        elapsed, self._time = time - self._time, time
        snapshot = Snapshot(time, np.asarray(state), np.asarray(firing), impulse, np.array(self._trail), plan)
        if isinstance(self._output, FrameRenderer):
            image = self._output.render(snapshot)
            if min(self._size) >= CAPTIONED_SIDE:
                draw_captions(image, self._scenario, snapshot)
            return np.array(image)
        if self._output.is_open:
            self._wait(elapsed)
            self._update(self._output, snapshot)
        return None

    def _wait(self, elapsed: float) -> None:
        """Sleep to keep to real time, without catching up after a slow step."""
        now = monotonic()
        self._due = max(self._due + elapsed, now)
        sleep(self._due - now)

    def _update(self, window: Window, snapshot: Snapshot) -> None:
        window.show(snapshot.time, snapshot.state, snapshot.firing)
        if snapshot.time >= self._annotated + ANNOTATION_PERIOD:
            self._annotated = snapshot.time
            ahead = snapshot.trail[-1:] if snapshot.plan is None else snapshot.path_ahead()
            window.annotate(
                f"{snapshot.time:.1f} s   fuel {snapshot.impulse:.1f} N s",
                {TRAIL: snapshot.trail, PLAN: ahead},
            )

    def close(self) -> None:
        if self._output is not None:
            self._output.close()
