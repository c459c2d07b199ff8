"""A sweep that can print itself, and write its table, chart and report."""

from pathlib import Path
from typing import Any

from ..base.files import write_bytes
from ..evaluation.ranking import flatten
from ..evaluation.statistics import FEWEST_PAIRS
from ..evaluation.sweep import Sweep, SweepPoint, read_sweep
from ..records.text import one_line
from .findings import plural
from .page import template
from .sweep_charts import chart_svgs, save_chart, shown
from .table_formats import Table, as_csv, latex, markdown
from .tables import number, rate

_MOST_NAMED = 5  # points in one note


class SweepResults(Sweep):
    def __repr__(self) -> str:
        return markdown(sweep_table(self))

    def save(self, report: bool = True) -> None:
        """Write tables/, sweep.pdf and report.html."""
        rows = [flatten(point) | {"value": _cell(point.value)} for point in self.points]
        texts = {"sweep.csv": as_csv(rows), "sweep.md": repr(self), "sweep.tex": latex(sweep_table(self))}
        for name, text in texts.items():
            write_bytes(self.folder / "tables" / name, text.encode(errors="replace"))
        save_chart(self, self.folder / "sweep.pdf")
        if report:
            write_bytes(self.folder / "report.html", _page(self).encode(errors="replace"))
        else:  # an earlier run's report would contradict the tables
            (self.folder / "report.html").unlink(missing_ok=True)


def load_sweep(folder: str | Path) -> SweepResults:
    return SweepResults(**vars(read_sweep(folder)))


def sweep_table(sweep: Sweep) -> Table:
    headers = ("Value", "Policy", "Success %", "Fuel N·s", "n", "Late s", "Collisions", "Timeouts", "Errors")
    return Table(headers, [_row(point) for point in sweep.points], name_columns=2)


def fuel_note(sweep: Sweep) -> str:
    baseline = sweep.baseline
    if not baseline.fuel_episodes:
        return "No episode was solved, so there is no fuel to compare."
    return (
        f"Fuel refers to the {plural(baseline.fuel_episodes, 'episode')} solved by {baseline.policy} at "
        f"{shown(baseline.value)}, the baseline. It is the baseline's mean fuel, scaled by the ratio of the "
        "two on the n episodes that both solved, so failing the costly episodes saves nothing. An interval "
        f"needs {FEWEST_PAIRS} such episodes."
    )


def sweep_cautions(sweep: Sweep) -> list[str]:
    notes = []
    if sweep.left_out:
        notes.append(
            "Left out, because episodes are missing or were flown by an earlier version: "
            f"{_named(list(sweep.left_out))}. A sweep with these values and policies fills them in."
        )
    if failed := [(point.value, point.policy) for point in sweep.points if point.errors]:
        notes.append(
            f"Errors count as failures, and occurred for {_named(failed)}. "
            "Each value's report has the tracebacks."
        )
    return notes


def _named(points: list[tuple[Any, str]]) -> str:
    names = [f"{policy} at {one_line(shown(value), 40)}" for value, policy in points[:_MOST_NAMED]]
    return "; ".join(names) + (f" and {len(points) - _MOST_NAMED} more" if len(points) > _MOST_NAMED else "")


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float) else shown(value)


def _row(point: SweepPoint) -> tuple[str, ...]:
    fuel, low, high = (number(part, _fuel_digits(point)) for part in point.fuel)
    return (
        shown(point.value),
        point.policy,
        rate(point.success),
        fuel if point.fuel.low is None else f"{fuel} [{low}, {high}]",
        str(point.fuel_episodes),
        number(point.lateness, 1),
        *map(str, (point.collisions, point.timeouts, point.errors)),
    )


def _fuel_digits(point: SweepPoint) -> int:
    return 2 if (point.fuel.value or 0) < 10 else 1  # a small vehicle uses a few N·s


def _page(sweep: Sweep) -> str:
    reports = [sweep.results_folder(point.value) / "report.html" for point in sweep.points]
    return template("sweep.html").render(
        sweep=sweep,
        table=sweep_table(sweep),
        links=[path.relative_to(sweep.folder).as_posix() if path.exists() else None for path in reports],
        charts=chart_svgs(sweep),
        fuel_note=fuel_note(sweep),
        cautions=sweep_cautions(sweep),
    )
