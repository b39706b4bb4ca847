"""What `calib.fit` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from calib.reports.fit import fit_report
from calib.results import Content, Result
from model.wiminput import WimInput
from studies.fitting.cellfit import CellFit
from studies.fitting.tables import FitTables

if TYPE_CHECKING:
    import optuna

TUNED_FILE = "WIMInput.xml"
REPORT_FILE = "report.html"
TABLES = tuple(table.name for table in fields(FitTables))


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult(Result, FitTables):
    """Each table is written as the CSV file of its name."""

    tuned_files: Mapping[str, bytes] = field(repr=False)
    studies: Mapping[tuple[str, str], "optuna.Study"] = field(repr=False)
    """After a search, each cell's Optuna study, by region and industry; otherwise empty."""
    _params: WimInput = field(repr=False)
    _fits: Sequence[CellFit] = field(repr=False)
    _data_credit: str = field(repr=False)

    @property
    def xml(self) -> bytes:
        """The tuned WIMInput.xml."""
        if TUNED_FILE not in self.tuned_files:
            raise AttributeError(f"This outside model has no {TUNED_FILE}; see `tuned_files`.")
        return self.tuned_files[TUNED_FILE]

    def _files(self) -> Mapping[str, Content]:
        model = self.run.options["model"]
        report = fit_report(self, self._fits, self.notes, model, self._data_credit)
        return {**self.tuned_files, **self._tables(*TABLES), REPORT_FILE: report}
