"""What a comparison's tables hold, and how their numbers are rounded."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..evaluation.files import write_bytes
from ..evaluation.ranking import Difference, Standing, flatten
from ..evaluation.statistics import Estimate
from .table_formats import Table, as_csv, latex, markdown

if TYPE_CHECKING:
    from ..evaluation.results import Results

MISSING = "–"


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
    rows = [_difference(pair) for pair in results.differences]
    return Table(("A", "B", *success, "Fuel A − B N·s", "Both solved", "p"), rows, name_columns=2)


def save_tables(results: Results, folder: Path) -> None:
    tables = {"summary": summary_table, "details": details_table, "differences": differences_table}
    texts = {"standings.csv": as_csv([flatten(standing) for standing in results.standings])}
    texts["differences.csv"] = as_csv([flatten(pair) for pair in results.differences])
    for name, build in tables.items():
        texts |= {f"{name}.md": markdown(build(results)), f"{name}.tex": latex(build(results))}
    for name, text in texts.items():
        write_bytes(folder / name, text.encode())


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


def _difference(pair: Difference) -> tuple[str, ...]:
    success = (
        _signed(pair.success, 100),
        str(pair.only_first),
        str(pair.only_second),
        _p_value(pair.success_p),
    )
    fuel = _signed(pair.fuel, 1), str(pair.fuel_episodes), _p_value(pair.fuel_p)
    return pair.first, pair.second, *success, *fuel


def _counted(ratio: float | None, count: int) -> str:
    return f"{number(ratio, 2)} ({count})"


def _signed(estimate: Estimate, scale: float) -> str:
    value, low, high = (number(part, 1, scale) for part in estimate)
    return value if estimate.low is None else f"{value} [{low}, {high}]"


def _p_value(p: float | None) -> str:
    return MISSING if p is None else f"{p:.2g}"
