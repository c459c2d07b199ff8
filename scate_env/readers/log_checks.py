"""Signs that a log would be misread. Each check works in metres and seconds, and yields messages."""

import re
from collections.abc import Iterator

import numpy as np

from ..base.limits import MAX_TIME_LIMIT

_OTHER_LENGTH = re.compile(
    r"(?<![:\w])(mm|cm|(milli|centi)met(er|re)s?|inch(es)?|feet)(?![:\w])", re.IGNORECASE
)
_OTHER_TIME = re.compile(r"\b(ms|(milli|micro|nano)seconds?)\b", re.IGNORECASE)
_JUMP_SPEED = 2.0  # m/s
_LATEST_STAMP = 1e11  # s since 1970; today's date in milliseconds is larger
_CLEAR_DISTANCE = 0.1  # m, well above any noise

UNITS_FIX = "put the unit in the header, as in `x (mm)`, or give the log's `units`"


def doubtful_time_unit(first: float, duration: float, titles: str) -> Iterator[str]:
    """For times that have no stated unit, and were read as seconds."""
    fix = "put the unit in the header, as in `t (ms)`, or give the log's `time_units` (s, ms, us or ns)"
    if duration > MAX_TIME_LIMIT or first > _LATEST_STAMP:
        yield f"starts at {first:g} and lasts {duration:g}, so its time seems not to be in seconds; {fix}"
    elif mention := _OTHER_TIME.search(titles):
        yield f"its title mentions {mention[0]} and its time has no unit; {fix}"


def doubtful_length_unit(titles: str) -> Iterator[str]:
    """For positions that have no stated unit, and were read as metres."""
    if mention := _OTHER_LENGTH.search(titles):
        yield f"its title mentions {mention[0]} and its columns have no unit; {UNITS_FIX}"


def moves_alone(moving: np.ndarray, still: np.ndarray) -> bool:
    """Whether one coordinate clearly moves while the other, like a height, hardly does."""
    return len(moving) > 0 and bool(np.ptp(moving) > max(10 * np.ptp(still), _CLEAR_DISTANCE))


def zero_frames(
    lines: list[int], times: np.ndarray, points: np.ndarray, heights: np.ndarray
) -> Iterator[str]:
    """Some systems write 0, 0 for a lost frame, which would send the body across the floor and back.

    `points` are measured from the log's own origin. Unknown times and heights are NaN.
    """
    edges = np.diff(np.r_[0, ~points.any(axis=1), 0])
    for start, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
        pairs = [
            (seen, zero) for seen, zero in ((start - 1, start), (stop, stop - 1)) if 0 <= seen < len(points)
        ]
        fast = all(
            np.hypot(*points[seen]) > _JUMP_SPEED * abs(times[seen] - times[zero]) for seen, zero in pairs
        )
        between = len(pairs) == 2
        crosses = between and points[start - 1] @ points[stop] < 0
        drops = between and heights[start] == 0 and (abs(heights[[start - 1, stop]]) > _CLEAR_DISTANCE).all()
        if drops or (pairs and fast and not crosses):
            yield (
                f"line {lines[start]}: jumps to exactly 0, 0, which looks like a dropped frame; "
                "give `zeros: gap` to bridge such rows, or `zeros: position` to keep them"
            )
            return
