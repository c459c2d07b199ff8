"""Finding the header, the columns and the rows in a spreadsheet's or a motion-capture system's CSV."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .errors import ScenarioError, shown
from .limits import MAX_TITLE_ROWS, MAX_WAYPOINTS
from .numerals import is_missing, is_number
from .units import LENGTHS, TIMES

_DELIMITERS = (",", ";", "\t", "|", " ")
_LONGEST_LINE = 100_000  # characters
_BRACKETED_UNIT = re.compile(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]")

# A column's names in order of preference, without case and punctuation.
_NAMES = {
    "t": (("t", "time"), ("timestamp", "elapsed", "elapsedtime", "seconds")),
    "frame": (("frame", "framenumber", "frameindex"),),
    **{
        axis: ((axis,), (f"pos{axis}", f"position{axis}", f"{axis}pos", f"{axis}position", f"t{axis}"))
        for axis in "xyz"
    },
}


class Column(NamedTuple):
    position: int
    unit: str | None


class Table(NamedTuple):
    titles: str  # what stands above the header
    delimiter: str
    columns: dict[str, Column]  # by role
    rows: list[tuple[int, list[str]]]  # the line's number and the cells, in the order of `columns`


def read_table(
    text: str, roles: tuple[str, ...], chosen: Mapping[str, str], optional: tuple[str, ...]
) -> Table:
    """The columns that play `roles`, found by their usual names unless a title or number is `chosen`."""
    filled = re.finditer(r"[^\n]+", text)
    if next(itertools.islice(filled, MAX_WAYPOINTS, None), None):
        raise ScenarioError(f"has over {MAX_WAYPOINTS:,} rows, the limit; export at a lower rate")
    lines = _lines(text)
    head = list(itertools.islice(lines, MAX_TITLE_ROWS + 1))
    index, delimiter, header = _find_header([line for _, line in head], roles, chosen)
    columns = {role: _column(header, role, chosen) for role in roles}
    columns |= {role: _column(header, role, {}) for role in optional if len(_matches(header, role, {})) == 1}
    if len({column.position for column in columns.values()}) < len(columns):
        raise ScenarioError("`columns` names one column twice")
    rows: list[tuple[int, list[str]]] = []
    for number, line in itertools.chain(head[index + 1 :], lines):
        cells = _cells(line, delimiter)
        if not any(cells) or cells == header or _is_comment(line, cells):
            continue
        _check_width(number, cells, header, delimiter)
        picked = [
            cells[column.position] if column.position < len(cells) else "" for column in columns.values()
        ]
        if not rows and (with_units := _with_unit_row(columns, picked)):
            columns = with_units
            continue
        rows.append((number, picked))
    return Table("\n".join(line for _, line in head[:index]), delimiter, columns, rows)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A quoted cell may hold line breaks."""
    number, position = 1, 0
    for match in re.finditer(r'(?:(?<![^,;\t|\n])"[^"]{0,2000}+"|[^\n"]++|")++', text):
        number += text.count("\n", position, match.start())
        position = match.start()
        if match.end() - position > _LONGEST_LINE:
            raise ScenarioError(f"line {number}: longer than the limit of {_LONGEST_LINE:,} characters")
        yield number, match[0].replace("\n", " ")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s(?=[(\[])", "", line).split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_comment(line: str, cells: list[str]) -> bool:
    """A row that only begins with # may be data: spreadsheets write their errors as #DIV/0!."""
    return line.startswith("# ") or (line.startswith("#") and not any(cells[1:]))


def _find_header(
    lines: list[str], roles: tuple[str, ...], chosen: Mapping[str, str]
) -> tuple[int, str, list[str]]:
    """The index, delimiter and cells of the last row above the data that has all the columns."""
    # Spaces come last, so that a title such as "x and y against time" is not taken for the header.
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1:]):
        found = None
        for index, line in enumerate(lines):
            if found and _is_data(_cells(line, found[1]), found[2], roles, chosen):
                break
            rows = {delimiter: _cells(line.lstrip("#%"), delimiter) for delimiter in delimiters}
            rows = {
                key: row for key, row in rows.items() if all(_matches(row, role, chosen) for role in roles)
            }
            for delimiter, cells in rows.items():
                if _is_data(cells, cells, roles, chosen):  # numbered columns need no header
                    return index - 1, delimiter, ["?"] * len(cells)
                found = index, delimiter, cells
        if found:
            return found
    raise ScenarioError(_no_header(lines, roles, chosen))


def _is_data(cells: list[str], header: list[str], roles: tuple[str, ...], chosen: Mapping[str, str]) -> bool:
    padded = cells + [""] * len(header)
    time, *position = (padded[_matches(header, role, chosen)[0]] for role in roles)
    return time.lstrip("-+.")[:1].isdigit() and all(is_number(cell) or is_missing(cell) for cell in position)


def _no_header(lines: list[str], roles: tuple[str, ...], chosen: Mapping[str, str]) -> str:
    candidates = [_cells(line, delimiter) for line in lines for delimiter in _DELIMITERS[:-1]]
    best = max(
        candidates, key=lambda cells: sum(bool(_matches(cells, role, chosen)) for role in roles), default=[]
    )
    missing = [role for role in roles if not _matches(best, role, chosen)]
    if missing == ["t"] and _matches(best, "frame", {}):
        return "has frame numbers but no time column; give the log's `rate` in frames a second"
    if len(missing) in (0, len(roles)):
        return (
            f"has no header that names the columns {', '.join(roles)} in its first {MAX_TITLE_ROWS} rows; "
            "add one, or give the log's `columns` by number"
        )
    return f"has no column {' or '.join(missing)} among {shown(best)}; rename it, or give the log's `columns`"


def _matches(header: list[str], role: str, chosen: Mapping[str, str]) -> list[int]:
    if role in chosen:
        wanted = chosen[role].casefold()
        if wanted.isdecimal():
            return [int(wanted) - 1] if 0 < int(wanted) <= len(header) and header[int(wanted) - 1] else []
        exact = [k for k, title in enumerate(header) if title.casefold() == wanted]
        return exact or [
            k for k, title in enumerate(header) if _split_title(title)[0] == _split_title(wanted)[0]
        ]
    names = [_split_title(title)[0] for title in header]
    for preferred in _NAMES[role]:
        if found := [k for k, name in enumerate(names) if name in preferred]:
            return found
    return []


def _column(header: list[str], role: str, chosen: Mapping[str, str]) -> Column:
    first, *others = _matches(header, role, chosen)
    if others:
        numbers = " and ".join(str(k + 1) for k in (first, *others[:5]))
        raise ScenarioError(
            f"columns {numbers} could each be {role}; choose one by its number, "
            f"as in `columns: {{{role}: {others[-1] + 1}}}`"
        )
    return Column(first, _split_title(header[first])[1])


def _split_title(title: str) -> tuple[str, str | None]:
    """The name and the unit in "X (mm)", "x [mm]", "x_mm", "x/mm" or "x in mm"."""
    title = unicodedata.normalize("NFKC", title[:100]).casefold()
    bracketed = _BRACKETED_UNIT.fullmatch(title)
    words = re.findall(r"[^\W_]+", bracketed[1] if bracketed else title)
    if bracketed:
        return "".join(words), bracketed[2].strip() or None
    if words and (words[-1] in LENGTHS or words[-1] in TIMES):
        return "".join(word for word in words[:-1] if word != "in") or words[-1], words[-1]
    return "".join(words), None


def _check_width(number: int, cells: list[str], header: list[str], delimiter: str) -> None:
    if any(cells[len(header) :]):
        hint = "; with decimal commas, separate the columns by semicolons" if delimiter == "," else ""
        raise ScenarioError(f"line {number}: has {len(cells)} cells, and the header {len(header)}{hint}")
    if delimiter == " " and 1 < len(cells) < len(header):
        raise ScenarioError(f"line {number}: a cell is empty, and spaces do not show which; write NaN")


def _with_unit_row(columns: dict[str, Column], cells: list[str]) -> dict[str, Column] | None:
    """The columns with their units, if `cells` is a row of units under the header."""
    units = [cell.strip("()[] ").casefold() for cell in cells]
    if not any(unit in LENGTHS or unit in TIMES for unit in units) or any(map(is_number, cells)):
        return None
    return {
        role: Column(column.position, unit or column.unit)
        for (role, column), unit in zip(columns.items(), units, strict=True)
    }
