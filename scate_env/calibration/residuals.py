"""A lab's prediction errors over many windows, reduced to a few numbers a window."""

from collections.abc import Sequence

import numpy as np

from ..scenario.schema import Lab
from .cleaning import Flight
from .windows import Window, predicted_poses, window_at

DEGREE = 7  # of the polynomial that describes an error over a window
MOST_WINDOWS = 600  # longer logs are sampled evenly, which bounds the time that a fit takes
_BIN = 0.05  # s over which poses are averaged


class Residuals:
    """Each window's error in x, y and yaw, as coefficients of polynomials that are orthonormal over it.

    Degrees 0 and 1 are left out, since an error in the start state would explain them. This fits each
    window's start state along with the lab, so the noise of a measured velocity biases nothing.
    """

    def __init__(self, flights: Sequence[Flight], length: float) -> None:
        starts = [
            (index, float(start))
            for index, flight in enumerate(flights)
            for first, last in flight.stretches
            if last - first >= length
            for start in np.linspace(first, last - length, round(2 * (last - first) / length) - 1)
        ]
        thinning = len(starts) // MOST_WINDOWS + 1
        self.overlap = 2.0 if thinning == 1 else 1.0  # how many windows hold each pose
        self.length = length
        self.windows: list[Window] = []
        samples, owners = [], []
        for index, start in starts[::thinning]:
            window = window_at(flights[index].log, start)
            if window and len(binned := _binned(window, length)) > DEGREE + 1:
                self.windows.append(window)
                samples.append(binned)
                owners.append(index)
        self.flights = np.array(owners, int)  # each window's flight

        count, width = len(samples), max(map(len, samples), default=0)
        self._times, self._poses = np.full((count, width), float(length)), np.zeros((count, width, 3))
        self._projection, self._line = np.zeros((count, DEGREE - 1, width)), np.zeros((count, 2, width))
        for k, binned in enumerate(samples):
            size, times = len(binned), binned[:, 0]
            self._times[k, :size], self._poses[k, :size] = times, binned[:, 1:]
            q, r = np.linalg.qr(np.polynomial.legendre.legvander(2 * times / length - 1, DEGREE))
            self._projection[k, :, :size] = (q * np.sign(np.diag(r))).T[2:] / np.sqrt(size)
            self._line[k, :, :size] = np.linalg.pinv(np.c_[np.ones(size), times])

    def __len__(self) -> int:
        return len(self.windows)

    def start_states(self, lab: Lab) -> np.ndarray:
        """The start states with which the lab's predictions follow the poses best."""
        errors = self._poses - predicted_poses(lab, self.windows, self._times)
        corrections = (self._line @ errors).transpose(0, 2, 1).reshape(-1, 6)
        return np.array([window.state for window in self.windows]) + corrections

    def __call__(self, lab: Lab) -> np.ndarray:
        """(windows, degrees, 3), in metres and radians."""
        poses = predicted_poses(lab, self.windows, self._times, self.start_states(lab))
        return self._projection @ (poses - self._poses)


def _binned(window: Window, length: float) -> np.ndarray:
    """Rows of the mean time since the start and the mean pose, for each bin that has poses."""
    log = window.log
    first, last = np.searchsorted(log.times, (window.start, window.start + length))
    rows = np.c_[log.times[first:last] - window.start, log.poses[first:last]]
    _, starts, counts = np.unique(rows[:, 0] // _BIN, return_index=True, return_counts=True)
    return np.add.reduceat(rows, starts) / counts[:, None]
