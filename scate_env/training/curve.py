"""The learning curve: how the training episodes ended, exploration noise included."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from ..base.files import replacing

OUTCOMES = ("success", "collision", "timeout")
COLUMNS = ("steps", "episodes", *OUTCOMES, "impulse")


class Curve:
    """A row for each checkpoint: the shares of each outcome, and the mean fuel used."""

    def __init__(self, folder: Path, steps: int) -> None:
        """Continue the folder's curve from `steps`."""
        self._folder = folder
        self._ended: list[tuple[str, float]] = []
        self.rows: list[dict[str, float]] = []
        if steps and (folder / "curve.csv").exists():
            with (folder / "curve.csv").open(newline="") as file:
                rows = [{name: float(row[name]) for name in COLUMNS} for row in csv.DictReader(file)]
            self.rows = [row for row in rows if row["steps"] <= steps]

    def count(self, info: dict[str, Any]) -> None:
        """Count an ended episode, given its last info."""
        self._ended.append((info["outcome"], float(info["impulse"])))

    def close_row(self, steps: int) -> None:
        if self._ended:
            outcomes, impulses = zip(*self._ended, strict=True)
            shares = [outcomes.count(name) / len(outcomes) for name in OUTCOMES]
            values = steps, len(outcomes), *shares, sum(impulses) / len(impulses)
            self.rows.append(dict(zip(COLUMNS, values, strict=True)))
            self._ended = []

    def save(self) -> None:
        lines = [",".join(f"{round(row[name], 4):.12g}" for name in COLUMNS) for row in self.rows]
        with replacing(self._folder / "curve.csv") as scratch:
            scratch.write_text("\n".join([",".join(COLUMNS), *lines, ""]))

    def draw(self) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(9, 3.4), layout="constrained")
        shares, fuel = figure.subplots(1, 2)
        steps = [row["steps"] / 1e6 for row in self.rows]
        for name, colour in zip(OUTCOMES, ("tab:green", "tab:red", "tab:gray"), strict=True):
            shares.plot(steps, [100 * row[name] for row in self.rows], color=colour, label=name)
        fuel.plot(steps, [row["impulse"] for row in self.rows])
        shares.set(xlabel="million decisions", ylabel="% of training episodes", ylim=(0, 100))
        fuel.set(xlabel="million decisions", ylabel="mean fuel an episode (N·s)", ylim=(0, None))
        shares.legend(frameon=False)
        with replacing(self._folder / "curve.png") as scratch:
            figure.savefig(scratch, format="png", dpi=120)
