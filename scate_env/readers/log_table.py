"""Choosing a log's section, body and columns, and collecting their cells as text."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..base.errors import ScenarioError, shown
from .delimited import filled_width, split_sheet
from .log_columns import AXES, Column, Rank, columns_called, describe_column, split_title
from .log_exports import Export, describe_export, sections
from .log_options import LogOptions
from .numerals import is_missing, is_number

_MOST_LISTED = 40


@dataclass
class Table:
    """Where a choice is open, the first candidate stands in, so that the values can be checked as well."""

    export: Export
    problems: list[str]  # what is missing, each with the option that supplies it
    columns: dict[str, Column] = field(default_factory=dict)  # by role, or by the caller's own name
    cells: dict[str, list[str]] = field(default_factory=dict)  # with the keys of `columns`
    lines: list[int] = field(default_factory=list)  # each row's line in the file
    warnings: list[str] = field(default_factory=list)


def read_table(text: str, options: LogOptions, further: Mapping[str, str]) -> Table:
    """The columns of time and position, and the `further` ones: a name for each title or number."""
    chosen = options.columns.model_dump(exclude_none=True)
    exports = [
        describe_export(split_sheet(part, lambda titles: _is_header(titles, chosen), line))
        for line, part in sections(text)
    ]
    problems: list[str] = []
    export, body = _choose_body(exports, options.body, chosen, problems)
    table = Table(export, problems)
    _choose_columns(table, body, options, {**chosen, **further})
    _check_axes(table, chosen, exports)
    if options.body and body and table.columns.get("x", body).body != body.body:
        problems.append(f"`columns` chooses a column that is not of the `body` {shown(options.body)}")
    try:
        _collect_cells(table, chosen)
    except ScenarioError as error:
        raise refusal([*problems, str(error)]) from None
    return table


def refusal(problems: list[str]) -> ScenarioError:
    """One error for all the problems, so that they can be mended in one go."""
    if len(problems) == 1:
        return ScenarioError(problems[0])
    return ScenarioError(f"has {len(problems)} problems:" + "".join(f"\n- {each}" for each in problems))


def listed(names: Iterable[str]) -> str:
    distinct = [name for name in dict.fromkeys(names) if name]
    more = f" and {len(distinct) - _MOST_LISTED} more" if len(distinct) > _MOST_LISTED else ""
    return ", ".join(map(shown, distinct[:_MOST_LISTED])) + more


def _is_header(titles: list[str], chosen: Mapping[str, str]) -> bool:
    if len(titles) < 3:
        return False
    columns = [describe_column(0, title) for title in set(titles) if not title.lstrip("-")[:1].isdigit()]
    roles = {column.role for column in columns}
    roles |= {role for role, name in chosen.items() if not name.isdecimal() and columns_called(columns, name)}
    return bool("x" in roles and roles & {"y", "z"} and roles & {"t", "frame"})


def _bodies(exports: list[Export]) -> list[tuple[Export, Column]]:
    """Each body's x column, with its section."""
    return [(export, column) for export in exports for column in export.columns if column.role == "x"]


def _choose_body(
    exports: list[Export], wanted: str | None, chosen: Mapping[str, str], problems: list[str]
) -> tuple[Export, Column | None]:
    """The section, and a position column of the body to read."""
    bodies = _bodies(exports)
    names = listed(column.body for _, column in bodies)
    if not wanted and (axis := next((axis for axis in AXES if axis in chosen), None)):
        for export in sorted(exports, key=lambda export: not _bodies([export])):
            if found := columns_called(export.columns, chosen[axis]):
                return export, found[0] if found[0].role in AXES else None
    if wanted:
        words = f" {' '.join(split_title(wanted)[0])} "
        named = [each for each in bodies if each[1].body.casefold() == wanted.casefold()] or [
            each for each in bodies if words in f" {' '.join(split_title(each[1].body)[0])} "
        ]
        if not named:
            offer = f"its bodies are {names}" if names else "to choose rows by a column's value, give `id`"
            problems.append(f"has no body {shown(wanted)}; {offer}")
        bodies = named or bodies
    if not bodies:
        return exports[0], None
    rank = min(column.rank for _, column in bodies)
    best = [each for each in bodies if each[1].rank == rank]
    first = best[0][1]
    if rank == Rank.ON_REQUEST and not wanted:
        return best[0][0], None
    if len(best) > 1 and first.body and not problems:
        problems.append(f"holds several bodies: {names}; choose one, as in `body: {shown(first.body)}`")
    return best[0]


def _candidates(columns: list[Column], role: str, body: Column | None) -> list[Column]:
    found = [column for column in columns if column.role == role and column.rank < Rank.ON_REQUEST]
    if role in (*AXES, "valid"):
        own = [column for column in columns if body and column.role == role and column.body == body.body]
        alike = [column for column in own if body and column.rank == body.rank]
        found = alike or own or [column for column in found if not column.body]
    return [column for column in found if column.rank == min(each.rank for each in found)]


def _choose_columns(
    table: Table, body: Column | None, options: LogOptions, chosen: Mapping[str, str]
) -> None:
    export, columns = table.export, table.export.columns

    def find(role: str) -> list[Column]:
        if role not in chosen:
            return _candidates(columns, role, body)
        found = columns_called(columns, chosen[role])
        return [column for column in found if body and body.body and column.body == body.body] or found

    by_frame = options.rate or (not find("t") and "t" not in chosen and find("frame"))
    time = [] if export.row_is_frame else ["frame" if by_frame else "t"]
    if (by_frame or export.row_is_frame) and not (options.rate or export.rate):
        table.problems.append(
            "has frame numbers but no time column; give the log's `rate` in frames a second"
        )
    needed = [*time, "x", "z" if options.up == "y" else "y"]
    needed += [name for name in chosen if name not in ("t", "frame", *AXES)]
    needed += ["id"] if options.id and "id" not in needed else []
    for role in needed:
        if found := find(role):
            table.columns[role] = found[0]
        if len(found) > 1:
            numbers = " and ".join(str(column.position + 1) for column in found[:6])
            table.problems.append(
                f"columns {numbers} could each be {role}; choose one by its number, "
                f"as in `columns: {{{role}: {found[-1].position + 1}}}`"
            )
    if missing := [role for role in needed if role not in table.columns]:
        table.problems.append(_no_columns(export, missing, chosen))
    taken = [column.position for role, column in table.columns.items() if role in ("t", "frame", "id", *AXES)]
    if len(set(taken)) < len(taken):
        table.problems.append("`columns` names one column twice")
    for role in ("y", "z", "id", "valid"):  # optional: the height, and what marks other bodies and gaps
        found = [column for column in find(role) if column.position not in taken]
        if len(found) > 1 and role == "z" and "y" in table.columns:
            found = [column for column in found if column.position == table.columns["y"].position + 1]
        if len(found) == 1:
            table.columns.setdefault(role, found[0])
    for seconds, after in itertools.pairwise(columns):  # a ROS stamp is split over two columns
        if seconds == table.columns.get("t") and seconds.unit in ("sec", "secs") and after.role == "nanosec":
            table.columns["nanosec"] = after


def _no_columns(export: Export, missing: list[str], chosen: Mapping[str, str]) -> str:
    sheet = export.sheet
    option = f"`columns: {{{', '.join(f'{role}: ...' for role in missing)}}}`"
    which = " or ".join(f"{shown(chosen[role])} for {role}" if role in chosen else role for role in missing)
    if titles := listed(column.label for column in export.columns):
        bodies = listed(column.body for _, column in _bodies([export])) if "x" in missing else ""
        offer = f", or choose a `body` from {bodies}" if bodies else ""
        return f"has no column {which} among {titles}; give the titles or numbers as {option}{offer}"
    return (
        f"has no header with one title for each of its {len(export.columns)} columns, which begin "
        f"{shown(sheet.delimiter.join(sheet.first_row))}; add one, or give {option} by number, from 1"
    )


def _check_axes(table: Table, chosen: Mapping[str, str], exports: list[Export]) -> None:
    """Refuse chosen columns whose titles show that they are not the two floor axes of one body."""
    pair = [table.columns[axis] for axis in AXES if axis in table.columns][:2]
    if len(pair) < 2 or not chosen.keys() & set(AXES) or pair[0] == pair[1]:
        return
    first, second = pair
    wrong = first.role in AXES and first.role == second.role
    if table.export.motion_capture:
        wrong |= first.body != second.body or first.role not in AXES or second.role not in AXES
    if wrong:
        bodies = listed(column.body for _, column in _bodies(exports))
        fix = f"leave it out and choose a `body` from {bodies}" if bodies else "choose others"
        table.problems.append(
            f"`columns` chooses {shown(first.label)} and {shown(second.label)}, "
            f"which are not two axes of one position; {fix}"
        )


def _collect_cells(table: Table, chosen: Mapping[str, str]) -> None:
    sheet, width = table.export.sheet, len(table.export.columns)
    titled = filled_width(sheet.header)
    table.cells = {name: [] for name in table.columns}
    first_axis = min((table.columns[axis].position for axis in AXES if axis in table.columns), default=0)
    short: list[tuple[int, int]] = []  # the row's index and its width
    numbers_end = None  # the width of a whole row, without remarks at its end
    for line, cells in sheet.rows:
        if any(cells[width:]):
            hint = (
                "; with decimal commas, separate the columns by semicolons" if sheet.delimiter == "," else ""
            )
            others = "the header" if sheet.header else "the first rows"
            raise ScenarioError(f"line {line}: has {len(cells)} cells, and {others} {width}{hint}")
        if sheet.delimiter == " " and 1 < len(cells) < width:
            raise ScenarioError(f"line {line}: a cell is empty, and spaces do not show which; write NaN")
        if len(cells) >= titled:
            if numbers_end is None and sum(map(is_number, cells)) > 1:
                numbers_end = filled_width([cell if is_number(cell) else "" for cell in cells])
        elif any(map(is_number, cells[first_axis:])):
            short.append((len(table.lines), len(cells)))
        table.lines.append(line)
        for name, column in table.columns.items():
            table.cells[name].append(cells[column.position] if column.position < len(cells) else "")
    by_number = sum(name.isdecimal() for name in chosen.values()) >= 3
    if numbers_end or not by_number:  # numbered columns do not rely on the header
        _check_short_rows(table, [each for each in short if each[1] < (numbers_end or titled)], titled)


def _check_short_rows(table: Table, short: list[tuple[int, int]], titled: int) -> None:
    """A row with too few cells does not show which one is missing, so it cannot be matched to the header."""
    floor_axes = [table.cells[axis] for axis in AXES if axis in table.cells][:2]
    for row, width in short:
        if len(short) == 1 and row == len(table.lines) - 1 > 0:
            table.warnings.append(f"line {table.lines.pop()} is cut short, and is left out")
            for cells in table.cells.values():
                cells.pop()
        elif len(short) == len(table.lines) or not any(is_missing(cells[row]) for cells in floor_axes):
            raise ScenarioError(
                f"line {table.lines[row]}: has {width} cells, and the header {titled}; give every row a cell "
                "for each title, or give the log's `columns` by number if all rows are alike"
            )
