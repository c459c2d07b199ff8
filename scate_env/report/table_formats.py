"""A table for the terminal, or as Markdown, LaTeX or CSV. Cells are escaped, so a name is never markup."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import rich.box
import rich.table
from rich.text import Text

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # TeX would read these as arguments of the \\ before them
    **{"–": "--", "−": "$-$", "×": r"$\times$", "·": r"$\cdot$"},
}


class Table(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    name_columns: int = 1  # the leading columns, which are text and not numbers


def terminal(table: Table) -> rich.table.Table:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, header in enumerate(table.headers):
        justify: Any = "left" if index < table.name_columns else "right"
        cells = [len(row[index]) for row in table.rows] + [len(word) for word in header.split()]
        # Headers wrap to the width of their numbers.
        shown.add_column(Text(header), justify=justify, overflow="fold", max_width=max(cells))
    for row in table.rows:
        shown.add_row(*map(Text, row))
    return shown


def markdown(table: Table) -> str:
    def line(cells: Sequence[str], names: int) -> str:
        escaped = [re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell) for cell in cells[:names]]
        return f"| {' | '.join([*escaped, *cells[names:]])} |\n"

    rule = [":--" if index < table.name_columns else "--:" for index in range(len(table.headers))]
    return line(table.headers, 0) + line(rule, 0) + "".join(line(r, table.name_columns) for r in table.rows)


def latex(table: Table) -> str:
    """A tabular for the booktabs package."""

    def line(cells: Sequence[str]) -> str:
        apart = (re.sub(r"-(?=-)", "-\0", cell) for cell in cells)  # or TeX joins them into a dash
        return (
            " & ".join(cell.translate(str.maketrans(_LATEX)).replace("\0", "{}") for cell in apart) + r" \\"
        )

    columns = "l" * table.name_columns + "r" * (len(table.headers) - table.name_columns)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(table.headers), r"\midrule"]
    return "\n".join([*lines, *map(line, table.rows), r"\bottomrule", r"\end{tabular}", ""])


def as_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Unrounded, in SI units. An apostrophe keeps a spreadsheet from running a name as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0] if rows else ["first", "second"])
    for row in rows:
        writer.writerow(f"'{v}" if isinstance(v, str) and v[0] in "=+-@" else v for v in row.values())
    return text.getvalue()
