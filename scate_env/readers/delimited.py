"""Splitting delimited text into title lines, a header, a row of units and rows of cells."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..base.errors import ScenarioError
from ..base.limits import MAX_TITLE_ROWS, MAX_WAYPOINTS
from ..base.units import LENGTHS, TIMES
from .numerals import is_number_or_clock

_DELIMITERS = (",", ";", "\t", "|", " ")
_UNITS = {*LENGTHS, *TIMES, "deg", "rad"}
_LONGEST_LINE = 100_000  # characters


class Sheet(NamedTuple):
    above: list[str]  # the lines above the header
    delimiter: str
    header: list[str]  # empty if there is none
    units: list[str]  # the row of units under the header, or empty
    first_row: list[str]  # the fullest of the first rows
    rows: Iterator[tuple[int, list[str]]]  # each line's number and cells; can be read once


def split_sheet(text: str, is_header: Callable[[list[str]], bool], first_line: int = 1) -> Sheet:
    """The table in `text`. If `is_header` accepts no line, the table starts where the numbers do."""
    if next(itertools.islice(re.finditer(r"[^\n]+", text), MAX_WAYPOINTS, None), None):
        raise ScenarioError(f"has over {MAX_WAYPOINTS:,} rows, the limit; export at a lower rate")
    lines = _lines(text, first_line)
    head = list(itertools.islice(lines, MAX_TITLE_ROWS + 2))
    texts = [line for _, line in head]
    delimiter, header, index = _header_by_titles(texts, is_header) or _header_by_shape(texts)
    rows = _rows(itertools.chain(head[index + bool(header) :], lines), delimiter, header)
    first = list(itertools.islice(rows, 20))
    units = _units(first[0][1]) if header and first else []
    first = first[bool(units) :]
    fullest = max((cells for _, cells in first), key=lambda cells: sum(map(bool, cells)), default=[])
    return Sheet(texts[:index], delimiter, header, units, fullest, itertools.chain(first, rows))


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.sub(r"\s(?=[(\[])", "", line).split()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def filled_width(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _lines(text: str, number: int) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. A quoted cell may hold line breaks."""
    position = 0
    for match in re.finditer(r'(?:(?<![^,;\t|\n])"[^"]{0,2000}+"|[^\n"]++|")++', text):
        number += text.count("\n", position, match.start())
        position = match.start()
        if match.end() - position > _LONGEST_LINE:
            raise ScenarioError(f"line {number}: longer than the limit of {_LONGEST_LINE:,} characters")
        yield number, match[0].replace("\n", " ")


def _rows(
    lines: Iterator[tuple[int, str]], delimiter: str, header: list[str]
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        cells = split_cells(line, delimiter)
        # A row that only begins with # may be data: spreadsheets write their errors as #DIV/0!.
        comment = line.startswith("# ") or (line.startswith("#") and not any(cells[1:]))
        repeated_header = line.startswith(("#", "%")) and _titles(line, delimiter) == header
        if any(cells) and cells != header and not comment and not repeated_header:
            yield number, cells


def _titles(line: str, delimiter: str) -> list[str]:
    return split_cells(line.lstrip("#%"), delimiter)


def _count_numbers(cells: list[str]) -> int:
    return sum(map(is_number_or_clock, cells))


def _units(cells: list[str]) -> list[str]:
    """The units in a row of units, and nothing for any other row."""
    units = [cell.strip("()[]- ").casefold() for cell in cells]
    return units if _UNITS.intersection(units) and not _count_numbers(cells) else []


def _header_by_titles(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[str, list[str], int] | None:
    """The delimiter, cells and index of the last line above the data that `is_header` accepts."""
    # Spaces come last, so that a title such as "x and y against time" is not taken for the header.
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1:]):
        found = None
        for index, line in enumerate(lines):
            if found and _count_numbers(split_cells(line, found[0])) > 1:
                break
            for delimiter in delimiters:
                titles = _titles(line, delimiter)
                if is_header(titles) and _splits_alike(titles, lines[index + 1 :], delimiter):
                    found = delimiter, titles, index
        if found:
            return found
    return None


def _splits_alike(titles: list[str], below: list[str], delimiter: str) -> bool:
    """Whether the rows use the header's delimiter. Titles may hold spaces, so there the widths must agree."""
    rows = [split_cells(line, delimiter) for line in [each for each in below if each[0] != "#"][:5]]
    if delimiter == " ":
        return any(len(cells) == len(titles) and _count_numbers(cells) for cells in rows)
    return not rows or any(len(cells) > 1 for cells in rows)


def _header_by_shape(lines: list[str]) -> tuple[str, list[str], int]:
    """The delimiter, and the line above the first numbers if it fits them; otherwise no header."""
    delimiter = max(
        _DELIMITERS, key=lambda each: sum(_count_numbers(split_cells(line, each)) for line in lines[-20:])
    )
    rows = [split_cells(line, delimiter) for line in lines]
    typical = max(reversed(rows[-20:]), key=_count_numbers)
    numeric = [k for k, cell in enumerate(typical) if is_number_or_clock(cell)]
    if not numeric:
        raise ScenarioError(f"has no row of numbers in its first {MAX_TITLE_ROWS} lines")

    def is_data(cells: list[str]) -> bool:
        """Also a dropped frame or a row with a bad cell, which must not pass for a title."""
        if len(cells) < min(3, len(typical)) or len(cells) <= numeric[0]:
            return False
        first = cells[numeric[0]]
        return is_number_or_clock(first) or _count_numbers(cells) > (2 if first[:1].isalpha() else 1)

    start = next(
        k for k, cells in enumerate(rows) if _count_numbers(cells) == len(numeric) and is_data(cells)
    )
    while start and is_data(rows[start - 1]):
        start -= 1
    index = start - 2 if start > 1 and _is_only_units(rows[start - 1]) else start - 1
    titles = _titles(lines[index], delimiter) if start else []
    fits = filled_width(titles) <= len(typical) and filled_width(typical) <= len(titles)
    # Decimal commas make the rows wider than their header, which is reported with the rows.
    fits |= delimiter == "," and 3 <= filled_width(titles) < len(typical)
    if fits and sum(map(bool, titles)) > 1 + 2 * _count_numbers(titles):
        return delimiter, titles, index
    return delimiter, [], start


def _is_only_units(cells: list[str]) -> bool:
    units = [unit for unit in _units(cells) if unit]
    return 2 * sum(unit in _UNITS for unit in units) >= len(units) > 0
