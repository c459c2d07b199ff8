"""An obstacle's waypoints from a recorded log."""

import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from .errors import ScenarioError, located
from .files import find_file, read_text
from .limits import MAX_LOG_BYTES, MAX_TIME_LIMIT
from .log_table import Table, read_table
from .numerals import decimal_mark, is_missing, is_number, parse_clock, parse_number
from .schema import Arena, Model, Name, Positive, UpAxis, Waypoints
from .units import LENGTHS, TIMES, unit_size

_OTHER_LENGTH = re.compile(
    r"(?<![:\w])(mm|cm|(milli|centi)met(er|re)s?|inch(es)?|feet)(?![:\w])", re.IGNORECASE
)
_OTHER_TIME = re.compile(r"\b(ms|(milli|micro|nano)seconds?)\b", re.IGNORECASE)
_JUMP_SPEED = 2.0  # m/s


class Columns(Model):
    """Each column's title, or its number counted from 1."""

    t: Name | None = None
    x: Name | None = None
    y: Name | None = None
    z: Name | None = None
    frame: Name | None = None


class LogFile(Model):
    """A log, and what its header does not say."""

    file: str
    columns: Columns = Columns()
    units: str | None = None
    time_units: str | None = None
    rate: Positive | None = None  # frames a second: time then comes from the frame numbers
    decimal: Literal[".", ","] | None = None
    up: UpAxis | None = None


class _Sample(NamedTuple):
    line: int
    t: float
    x: float
    y: float


def read_log(log: LogFile, folder: Path, arena: Arena) -> Waypoints:
    """Waypoints in seconds from the log's first row and in metres, without its dropped frames."""
    path = find_file(log.file, folder)
    roles = ("frame" if log.rate else "t", "x", "z" if log.up == "y" else "y")
    chosen = log.columns.model_dump(exclude_none=True)
    height = () if log.up or "y" in chosen else ("z",)
    with located(path):
        table = read_table(read_text(path, MAX_LOG_BYTES), roles, chosen, optional=height)
        mark = log.decimal or _decimal_mark(table)
        samples = _samples(table, log, mark)
        if not samples:
            raise ScenarioError("has no row with a time and a position")
        _check_units(table, log, samples, arena)
        _check_no_zero_frames(samples)
        if height and "z" in table.columns:
            _check_z_is_up(table, mark)
    return tuple((sample.t, sample.x, sample.y) for sample in samples)


def _decimal_mark(table: Table) -> str | None:
    # Where commas are the decimal mark, spreadsheets separate by semicolons and group by points.
    if table.delimiter != ";" and not any("," in cell for _, cells in table.rows for cell in cells):
        return "."
    return decimal_mark(cell for _, cells in table.rows for cell in cells)


def _samples(table: Table, log: LogFile, mark: str | None) -> list[_Sample]:
    time_column, x_column, y_column = list(table.columns.values())[:3]
    tick = Decimal(1) if log.rate else _unit(time_column.unit, log.time_units, TIMES)
    x_unit = _unit(x_column.unit, log.units, LENGTHS)
    y_unit = _unit(y_column.unit, log.units, LENGTHS) * (-1 if log.up == "y" else 1)
    rate = Decimal(str(log.rate or 1))
    samples: list[_Sample] = []
    first = last = None
    for line, (t, x, y, *_) in table.rows:
        if is_missing(x) and is_missing(y) and not is_number(t) and not t[:1].isdigit():
            continue  # an empty frame, or a note under the table
        with located(f"line {line}"):
            if is_missing(t):
                raise ScenarioError("has a position but no time")
            time = parse_clock(t) if ":" in t else parse_number(t, mark) * tick
            first = time if first is None else first
            if last is not None and time < last:
                raise ScenarioError(f"time runs backwards, from {last} to {time}")
            last = time
            if not (is_missing(x) or is_missing(y)):
                position = float(parse_number(x, mark) * x_unit), float(parse_number(y, mark) * y_unit)
                _append(samples, _Sample(line, float((time - first) / rate), *position))
    return samples


def _append(samples: list[_Sample], sample: _Sample) -> None:
    if not all(map(math.isfinite, sample)):
        raise ScenarioError("holds a number that is not finite")
    if not samples or sample.t > samples[-1].t:
        samples.append(sample)
    elif sample[1:] != samples[-1][1:]:
        raise ScenarioError(
            f"has the time of line {samples[-1].line} and another position; "
            "a log holds one obstacle, with enough digits in its times"
        )


def _unit(in_header: str | None, given: str | None, table: dict[str, Decimal]) -> Decimal:
    if in_header and re.fullmatch(r"[hms]+(:[hms]+)+[.,]?[0sf]*|utc", in_header):
        in_header = None  # a clock's format
    size = unit_size(given or in_header or next(iter(table)), table)
    if in_header in table and table[in_header] != size:
        raise ScenarioError(f"the header says {in_header} and the scenario says {given}")
    return size


def _check_units(table: Table, log: LogFile, samples: list[_Sample], arena: Arena) -> None:
    """Refuse a log with no stated units that does not look like metres and seconds."""
    time_column, x_column, y_column = list(table.columns.values())[:3]
    if not log.units and not (x_column.unit and y_column.unit):
        fix = "put the unit in the header, as in `x (mm)`, or give the log's `units`"
        reach = max(max(abs(sample.x), abs(sample.y)) for sample in samples)
        if reach > 2.5 * max(arena.width, arena.depth):
            raise ScenarioError(f"goes {reach:g} m from the centre, so it seems to be in millimetres; {fix}")
        if (stated := x_column.unit or y_column.unit) and LENGTHS[stated] != 1:
            raise ScenarioError(f"only one of the position columns has a unit; {fix}")
        if mention := _OTHER_LENGTH.search(table.titles):
            raise ScenarioError(f"its title mentions {mention[0]} and its columns have no unit; {fix}")
    if not (log.time_units or log.rate or time_column.unit):
        fix = "put the unit in the header, as in `t (ms)`, or give the log's `time_units`"
        if samples[-1].t > MAX_TIME_LIMIT:
            raise ScenarioError(f"lasts {samples[-1].t:g} s, so its time seems not to be in seconds; {fix}")
        if mention := _OTHER_TIME.search(table.titles):
            raise ScenarioError(f"its title mentions {mention[0]} and its time has no unit; {fix}")


def _check_no_zero_frames(samples: list[_Sample]) -> None:
    """Some systems write 0, 0 for a lost frame, which would send the obstacle across the arena and back."""
    tracked = [k for k, sample in enumerate(samples) if sample.x or sample.y]
    for before, after in zip([-1, *tracked], [*tracked, len(samples)], strict=True):
        if after - before == 1:
            continue
        pairs = [
            (samples[k], samples[k + step])
            for k, step in ((before, 1), (after, -1))
            if k in range(len(samples))
        ]
        speeds = [math.hypot(seen.x, seen.y) / abs(seen.t - zero.t) for seen, zero in pairs]
        crosses = len(pairs) == 2 and pairs[0][0].x * pairs[1][0].x + pairs[0][0].y * pairs[1][0].y < 0
        if pairs and min(speeds) > _JUMP_SPEED and not crosses:
            raise ScenarioError(
                f"line {samples[before + 1].line}: jumps to exactly 0, 0, which looks like a dropped frame; "
                "leave the cells of dropped frames empty"
            )


def _check_z_is_up(table: Table, mark: str | None) -> None:
    heights = [
        [float(parse_number(cell, mark or ".")) for cell in cells[2:]]
        for _, cells in table.rows[:: len(table.rows) // 1000 + 1]
        if all(map(is_number, cells[2:]))
    ]
    y_travel, z_travel = np.ptp(heights or [[0, 0]], axis=0)
    metres = float(LENGTHS.get(table.columns["z"].unit or "m", 1))
    if z_travel > 10 * y_travel and z_travel * metres > 0.1:
        raise ScenarioError(
            "z moves while y hardly does, so y may be the height; give the log's `up` as y or z"
        )
