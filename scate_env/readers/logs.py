"""One body's path on the floor from a recorded log, in seconds and metres."""

import contextlib
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import ScenarioError, located, shown
from ..base.limits import MAX_LOG_BYTES, MAX_TIME_LIMIT
from ..base.units import LENGTHS, TIMES, unit_size
from . import log_checks
from .log_columns import AXES, Column
from .log_options import LogOptions
from .log_table import Table, listed, read_table, refusal
from .numerals import decimal_mark, is_missing, is_number, parse_clock, parse_number
from .text_files import read_text

# For each vertical axis: the columns that are the floor's x and y, the sign of y, and the height's column.
FLOOR_AXES = {"z": ("x", "y", 1, "z"), "y": ("x", "z", -1, "y"), "-z": ("y", "x", 1, "z")}
_SAME_PLACE = 0.05  # m, between rows with one time stamp


class Log(NamedTuple):
    """A row for each sample, without dropped frames and repeated stamps."""

    times: np.ndarray  # s from the file's earliest row
    positions: np.ndarray  # m along the floor's x and y
    up: str  # the file's vertical axis
    further: dict[str, list[str]]  # the cells of the further columns, as text
    heights: np.ndarray  # m along the vertical axis; NaN where the file has none
    # The times and further cells of the body's rows, with dropped frames and repeated stamps.
    every_row: tuple[np.ndarray, dict[str, list[str]]]


def read_log(
    path: Path,
    options: LogOptions,
    floor_size: float,
    check: Callable[[np.ndarray], Iterable[str]] = lambda positions: (),
    further: Mapping[str, str] | None = None,
) -> Log:
    """The log at `path`, or one error that lists everything that it lacks.

    Positions far beyond `floor_size`, in metres, cast doubt on the units. `check` yields the caller's own
    objections to the positions. `further` maps names of the caller's choice to titles or numbers of columns.
    """
    with located(path):
        table = read_table(read_text(path, MAX_LOG_BYTES), options, further or {})
        try:
            log = _Reading(table, options).log(floor_size, check, further or {})
        except ScenarioError as error:
            raise refusal([*table.problems, str(error)]) from None
        if log is None:
            raise refusal(table.problems)
    for warning in table.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return log


class _Reading:
    """Turns a table's cells into values. It notes each problem and goes on, in order to find the others."""

    def __init__(self, table: Table, options: LogOptions) -> None:
        self.table, self.options = table, options
        self.columns, self.cells, self.problems = table.columns, table.cells, table.problems
        self.titles = "\n".join(table.export.sheet.above)
        self.mark = options.decimal or self._decimal_mark()
        self.timed = True  # whether the times are known to be in seconds

    def log(
        self, floor_size: float, check: Callable[[np.ndarray], Iterable[str]], further: Iterable[str]
    ) -> Log | None:
        """The log, or None if there are problems."""
        times = self._times()
        if "x" not in self.columns or ("z" if self.options.up == "y" else "y") not in self.columns:
            return None
        rows = own = self._rows_of_body(times)
        up = self._up(rows)
        first, second, sign, height = FLOOR_AXES[up]
        rows = self._tracked(rows, (first, second), height)
        if not rows:
            raise ScenarioError("has no row with a time and a position")
        x, y = self._lengths(first, rows), [sign * value for value in self._lengths(second, rows)]
        origin = [Decimal(str(value)) for value in self.options.origin or (0, 0)]
        moved = [[value + shift for value in axis] for axis, shift in zip((x, y), origin, strict=True)]
        positions = np.array(moved, float).T
        seconds = np.array([times[row] for row in rows])
        if not (finite := np.isfinite(positions).all(axis=1) & np.isfinite(seconds)).all():
            raise ScenarioError(
                f"line {self.table.lines[rows[finite.argmin()]]}: holds a number that is not finite"
            )

        # If the unit is in doubt, the other checks go on with the likely one.
        scale = self._check_length_unit((first, second), positions, floor_size)
        points = np.array([x, y], float).T * scale
        heights = self._heights(height, rows) * scale
        if not self.options.up and up == "z":
            self._check_z_is_up(points, heights)
        elif self.options.up == "y" and log_checks.moves_alone(heights, points[:, 1]):
            self.table.warnings.append("y moves while z hardly does, so `up: y` may be wrong")
        if not self.options.zeros:
            known = seconds if self.timed else np.full(len(rows), np.nan)
            self.problems += log_checks.zero_frames(
                [self.table.lines[row] for row in rows], known, points, heights
            )
        self.problems += check(points + np.array(origin, float))
        kept = self._without_repeats(rows, seconds, points)
        if self.problems:
            return None
        cells = {name: [self.cells[name][rows[k]] for k in kept] for name in further}
        every = sorted({*own, *filter(self._has_no_position, times)}) if cells else []
        all_cells = {name: [self.cells[name][row] for row in every] for name in cells}
        all_times = np.array([times[row] for row in every])
        return Log(seconds[kept], positions[kept], up, cells, heights[kept], (all_times, all_cells))

    def _decimal_mark(self) -> str | None:
        cells = [cell for role in ("t", "frame", *AXES) for cell in self.cells.get(role, ())]
        # Where commas are the decimal mark, spreadsheets separate by semicolons and group by points.
        if self.table.export.sheet.delimiter != ";" and not any("," in cell for cell in cells):
            return "."
        return decimal_mark(cells)

    def _times(self) -> dict[int, float]:
        """Each row's time from the earliest, without the rows that are only remarks."""
        export, column = self.table.export, self.columns.get("t")
        rate = Decimal(str(self.options.rate)) if self.options.rate else export.rate
        if self.options.rate and export.rate and abs(self.options.rate / float(export.rate) - 1) > 1e-3:
            self.table.warnings.append(f"states {export.rate:g} frames a second, and is read at {rate:g}")
        cells = self.cells.get("t") or self.cells.get("frame")
        self.timed = bool(column or (rate and (cells or export.row_is_frame)))
        tick = _unit(column, self.options.time_units, TIMES) if column else Decimal(1)
        stamps = {}
        for row, line in enumerate(self.table.lines):
            cell = cells[row] if cells else str(row)
            if not cell[:1].isdigit() and not is_number(cell) and self._has_no_position(row):
                continue
            try:
                if is_missing(cell):
                    raise ScenarioError("has a position but no time")
                stamps[row] = parse_clock(cell) if ":" in cell else parse_number(cell, self.mark) * tick
                if "nanosec" in self.cells:
                    stamps[row] += parse_number(self.cells["nanosec"][row], self.mark) / 10**9
            except ScenarioError as error:
                raise ScenarioError(f"line {line}: {error}") from None
        first = min(stamps.values(), default=Decimal(0))
        times = {row: float((stamp - first) / (1 if column else rate or 1)) for row, stamp in stamps.items()}
        duration = max(times.values(), default=0)
        if column and not (self.options.time_units or column.unit or column.usual_unit):
            doubts = list(log_checks.doubtful_time_unit(float(first), duration, self.titles))
            self.problems += doubts
            self.timed = not doubts
        elif duration > MAX_TIME_LIMIT:
            self.table.warnings.append(
                f"lasts {duration:g} s, longer than any episode; check its time's unit"
            )
        return times

    def _has_no_position(self, row: int) -> bool:
        axes = ("x", "z" if self.options.up == "y" else "y")
        return all(is_missing(self.cells[axis][row]) for axis in axes if axis in self.cells)

    def _rows_of_body(self, times: dict[int, float]) -> list[int]:
        rows = [row for row in times if not self._has_no_position(row)]
        if "id" not in self.cells:
            return rows
        names = {cell: _plain_id(cell) for cell in set(self.cells["id"])}
        ids = [names[self.cells["id"][row]] for row in rows]
        wanted = _plain_id(self.options.id) if self.options.id else None
        if wanted and wanted not in ids:
            self.problems.append(f"has no position with the `id` {shown(wanted)}; its ids are {listed(ids)}")
        elif not wanted:
            count = len(set(ids))
            # A column called id may just as well count the rows, or follow one body through several labels.
            at_once = any(
                ids[k] != ids[k - 1] and times[rows[k]] <= times[rows[k - 1]] for k in range(1, len(rows))
            )
            message = f"holds several bodies, with the ids {listed(ids)}; choose one with the log's `id`"
            if not (count > 1 and self.options.columns.id) and not (at_once and count < len(rows)):
                if 1 < count <= len(rows) / 2:
                    self.table.warnings.append(f"is read as one path, but {message}")
                return rows
            self.problems.append(message)
        wanted = wanted if wanted in ids else next(iter(ids), None)
        return [row for row, each in zip(rows, ids, strict=True) if each == wanted]

    def _up(self, rows: list[int]) -> str:
        """The vertical axis: the one given, or else the one that the exporting tool uses."""
        usual = self.columns["x"].up
        if self.options.up or not usual:
            return self.options.up or "z"
        roles = self.columns["x"].role, self.columns["y"].role
        if roles != ("x", "y"):  # `columns` has turned the axes itself
            if (usual, roles) == ("y", ("x", "z")):
                self.table.warnings.append("has y up, so z as the floor's y mirrors the path; give `up: y`")
            return "z"
        if usual == "y":
            y, z = self._heights("y", rows), self._heights("z", rows)
            seen = np.isfinite(y + z) & ((y != 0) | (z != 0))
            if "z" not in self.columns or log_checks.moves_alone(y[seen], z[seen]):
                return "z"  # Motive can export with z up, and does not note it in the file
        if self.options.columns.y:
            system = "Motive, where y is the height" if usual == "y" else "a north-east-down frame"
            self.problems.append(
                f"comes from {system}; give `up: {usual}`, or `up: z` to read x and y as they are"
            )
        return usual

    def _tracked(self, rows: list[int], axes: tuple[str, str], height: str) -> list[int]:
        """The rows that are not dropped frames."""
        rows = [row for row in rows if not any(is_missing(self.cells[axis][row]) for axis in axes)]
        if "valid" in self.cells:
            rows = [row for row in rows if not _is_zero(self.cells["valid"][row])]
        if self.options.zeros == "gap":
            zero = [self.cells[axis] for axis in axes]
        elif self.table.export.zeros_are_gaps and not self.options.zeros:
            zero = [self.cells[axis] for axis in (*axes, height) if axis in self.cells]
        else:
            return rows
        return [row for row in rows if not all(_is_zero(cells[row]) for cells in zero)]

    def _lengths(self, axis: str, rows: list[int]) -> list[Decimal]:
        unit, cells, values = _unit(self.columns[axis], self.options.units, LENGTHS), self.cells[axis], []
        for row in rows:
            try:
                values.append(parse_number(cells[row], self.mark) * unit)
            except ScenarioError as error:
                raise ScenarioError(f"line {self.table.lines[row]}: {error}") from None
        return values

    def _heights(self, axis: str, rows: list[int]) -> np.ndarray:
        """A column that is only used for checks, in metres, and NaN where it cannot be read."""
        heights = np.full(len(rows), np.nan)
        if column := self.columns.get(axis):
            unit = LENGTHS.get(column.unit or "") or _unit(self.columns["x"], self.options.units, LENGTHS)
            for k, row in enumerate(rows):
                with contextlib.suppress(ScenarioError):
                    heights[k] = parse_number(self.cells[axis][row], self.mark or ".") * unit
        return heights

    def _check_length_unit(self, axes: tuple[str, str], positions: np.ndarray, floor_size: float) -> float:
        """Note a doubt about positions without a unit, and return the factor to their likely size."""
        stated = [self.columns[axis].unit or self.columns[axis].usual_unit for axis in axes]
        reach = np.abs(positions).max()
        if self.options.units or all(stated):
            if reach > 25 * floor_size and self.options.origin != (0, 0):
                self.problems.append(f"goes {reach:g} m from the centre; check its `units` and `origin`")
            return 1
        if reach > 2.5 * floor_size:
            self.problems.append(
                f"goes {reach:g} m from the centre, so it seems to be in millimetres; {log_checks.UNITS_FIX}"
            )
            return 0.001
        if any(unit and LENGTHS[unit] != 1 for unit in stated):
            self.problems.append(f"only one of the position columns has a unit; {log_checks.UNITS_FIX}")
        else:
            self.problems += log_checks.doubtful_length_unit(self.titles)
        return 1

    def _check_z_is_up(self, points: np.ndarray, heights: np.ndarray) -> None:
        seen = np.isfinite(heights) & points.any(axis=1)
        if log_checks.moves_alone(heights[seen], points[seen, 1]):
            self.problems.append(
                "z moves while y hardly does, so y may be the height; give `up: y` or `up: z`"
            )
        titles = [self.columns[role].title for role in ("t", *AXES) if role in self.columns]
        microseconds = TIMES.get(self.options.time_units or "") == TIMES["us"] or not self.timed
        if titles == ["timestamp", *AXES] and microseconds and seen.any() and np.median(heights[seen]) < 0:
            self.problems.append(
                "has the columns and the negative z of PX4's logs; "
                "give `up: -z` for north-east-down, or `up: z`"
            )

    def _without_repeats(self, rows: list[int], seconds: np.ndarray, points: np.ndarray) -> list[int]:
        """The indices of the first sample at each time."""
        kept, lines = [0], self.table.lines
        for k in range(1, len(rows)):
            last = kept[-1]
            if seconds[k] > seconds[last]:
                kept.append(k)
                continue
            if seconds[k] < seconds[last]:
                trouble = f"time runs backwards, from {seconds[last]:g} to {seconds[k]:g} after the start"
            elif math.dist(points[k], points[last]) > _SAME_PLACE:
                trouble = f"has the time of line {lines[rows[last]]} and another position"
            else:
                continue
            raise ScenarioError(
                f"line {lines[rows[k]]}: {trouble}; times need enough digits, and a log of several bodies "
                "needs the `id` of one and its column, as in `id: 1, columns: {id: 2}`"
            )
        return kept


def _unit(column: Column, given: str | None, table: dict[str, Decimal]) -> Decimal:
    stated = column.unit
    if stated and re.fullmatch(r"[hms]+(:[hms]+)+[.,]?[0sf]*|utc", stated):
        stated = None  # a clock's format
    size = unit_size(given or stated or column.usual_unit or next(iter(table)), table)
    if stated in table and table[stated] != size:
        raise ScenarioError(f"the header says {stated} and the scenario says {given}")
    return size


def _is_zero(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?0+([.,]0*)?(e[-+]?\d+)?|false", cell, re.IGNORECASE))


def _plain_id(cell: str) -> str:
    """One spelling for 1, 1.0 and 1.000e+00."""
    value = parse_number(cell, "," if "," in cell else ".") if is_number(cell) else None
    return cell if value is None or value != int(value) else str(int(value))
