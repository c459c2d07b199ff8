"""A comparison's tables: for the terminal, and as CSV, Markdown and LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import rich.box
import rich.table
from rich.text import Text

from ..evaluation.files import write_bytes
from ..evaluation.ranking import Standing
from ..evaluation.results import Results, flatten
from ..evaluation.statistics import Estimate

MISSING = "–"
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}"},  # after \\ these would be its arguments
    **{"–": "--", "−": "$-$", "×": r"$\times$", "·": r"$\cdot$"},
}


class Table(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    name_columns: int = 1  # the leading columns, which are text and not numbers


def summary_table(results: Results) -> Table:
    headers = ("Policy", "Success %", "Collision %", "Timeout %", "Errors", "Fuel N·s", "×leader (n)")
    rows = [
        (
            standing.policy,
            *(rate(estimate) for estimate in (standing.success, standing.collision, standing.timeout)),
            str(standing.errors),
            number(standing.fuel, 1),
            _counted(standing.fuel_over_leader, standing.fuel_episodes),
            _counted(standing.fuel_over_clairvoyant, standing.clairvoyant_episodes),
        )
        for standing in results.standings
    ]
    return Table((*headers, "×clairvoyant (n)"), rows)


def details_table(results: Results) -> Table:
    flight = ("Policy", "Least clearance cm", "Arrival s", "Path m", "Final error cm", "Solver failures")
    compute = ("Mean ms", "Median ms", "p99 ms", "Deadline misses")
    return Table((*flight, *compute), [_details(standing) for standing in results.standings])


def differences_table(results: Results) -> Table:
    success = ("Success A − B points", "Only A", "Only B", "p")
    rows = [
        (
            *(
                pair.first,
                pair.second,
                _signed(pair.success, 100),
                str(pair.only_first),
                str(pair.only_second),
            ),
            *(
                _p_value(pair.success_p),
                _signed(pair.fuel, 1),
                str(pair.fuel_episodes),
                _p_value(pair.fuel_p),
            ),
        )
        for pair in results.differences
    ]
    return Table(("A", "B", *success, "Fuel A − B N·s", "Both solved", "p"), rows, name_columns=2)


def save_tables(results: Results, folder: Path) -> None:
    tables = {"summary": summary_table, "details": details_table, "differences": differences_table}
    texts = {"standings.csv": _csv([flatten(standing) for standing in results.standings])}
    texts["differences.csv"] = _csv([flatten(pair) for pair in results.differences])
    for name, build in tables.items():
        texts |= {f"{name}.md": markdown(build(results)), f"{name}.tex": latex(build(results))}
    for name, text in texts.items():
        write_bytes(folder / name, text.encode())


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


def number(value: float | None, digits: int, scale: float = 1.0) -> str:
    return MISSING if value is None else f"{value * scale:z.{digits}f}".replace("-", "−")


def percent(share: float | None) -> str:
    """To a tenth, except that only none is 0 and only all is 100."""
    if share is None:
        return MISSING
    value = round(100 * share, 1)
    return f"{min(max(value, 0.1), 99.9) if 1e-9 < share < 1 - 1e-9 else value:zg}"


def rate(estimate: Estimate) -> str:
    return f"{percent(estimate.value)} [{percent(estimate.low)}, {percent(estimate.high)}]"


def milliseconds(seconds: float | None) -> str:
    return MISSING if seconds is None else f"{float(f'{seconds * 1000:.2g}'):g}"


def _details(standing: Standing) -> tuple[str, ...]:
    return (
        standing.policy,
        number(standing.min_clearance, 1, 100),
        number(standing.arrival_time, 1),
        number(standing.path_length, 2),
        number(standing.final_position_error, 1, 100),
        str(standing.solver_failures),
        *map(milliseconds, (standing.compute_mean, standing.compute_median, standing.compute_p99)),
        str(standing.compute_deadline_misses),
    )


def _counted(ratio: float | None, count: int) -> str:
    return f"{number(ratio, 2)} ({count})"


def _signed(estimate: Estimate, scale: float) -> str:
    value, low, high = (number(part, 1, scale) for part in estimate)
    return value if estimate.low is None else f"{value} [{low}, {high}]"


def _p_value(p: float | None) -> str:
    return MISSING if p is None else f"{p:.2g}"


def _csv(rows: Sequence[dict[str, Any]]) -> str:
    """Unrounded, in SI units. An apostrophe keeps a spreadsheet from running a name as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0] if rows else ["first", "second"])
    for row in rows:
        writer.writerow(f"'{v}" if isinstance(v, str) and v[0] in "=+-@" else v for v in row.values())
    return text.getvalue()
