"""A comparison that can print itself and write its tables and report."""

from pathlib import Path

import pyarrow.parquet as pq

from ..base.files import replacing
from ..evaluation.comparison import Comparison, read_comparison
from .page import save_report
from .table_formats import markdown
from .tables import save_tables, summary_table


class Results(Comparison):
    def __repr__(self) -> str:
        return markdown(summary_table(self))

    def save(self, report: bool = True) -> None:
        """Write episodes.parquet, tables/ and report.html."""
        with replacing(self.folder / "episodes.parquet") as scratch, scratch.open("wb") as stream:
            pq.write_table(self.rows, stream)
        save_tables(self, self.folder / "tables")
        if report:
            save_report(self, self.folder / "report.html")
        else:  # an earlier run's report would contradict the tables
            (self.folder / "report.html").unlink(missing_ok=True)


def load_results(folder: str | Path) -> Results:
    """Read a folder that `compare` wrote, finished or not.

    The statistics cover the episodes that the last run asked for, as far as all its policies have
    flown them, and every policy in the folder that has flown those.
    """
    return Results(**vars(read_comparison(folder)))
