"""What `calib.fit` returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING

from calib.api.reported import ReportedResult
from calib.reports.fit.page import fit_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.results.result import Content
from model.wiminput import WimInput
from studies.fitting.cells import CellFit
from studies.fitting.tables import FitTables
from studies.projection.plan import ProjectionPlan
from studies.result_folder import TUNED_FILE

if TYPE_CHECKING:
    import optuna

TABLES = tuple(table.name for table in fields(FitTables))


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult(ReportedResult, FitTables):
    """What `calib.fit` found. `write` saves the tuned file, and each table under its name.

    Energy is in TBtu, and an interval holds 90%. A table that does not apply is None.

    Attributes:
        parameters: By cell and parameter: its meaning, prior, estimate, interval and verdict,
            where its information came from, and its estimate without the prior.
        fitted: By cell, fuel and year: `observed`, the one free run (`fitted`), and the runs that
            restart from what was observed (`restarted`).
        summary: By cell: the errors of total energy and of the fuel mix, before and after;
            whether the fit converged; and what any added targets cost in fit to history.
        targets: For each target: what was asked, what the model gives, and the miss in standard
            deviations.
        elasticities: The implied response of total energy and of each fuel to each price, after 1
            and 25 years, with intervals.
        tradeoffs: The pairs of parameters that the evidence cannot tell apart.
        breaks: The years taken as shifts in level, and on whose word.
        skipped: The cells that were asked for and not fitted, with the reason.
        steo: With `steo=True`: industrial liquids against their target, by region and year.
        outlook: With `outlook=`: the published growth, and the model's before and after.
        outlook_shifts: With `outlook=`: how far each parameter moved, and whether history objects.
        trials: After a search: the objective or the failure of each trial, by cell.
        studies: After a search: each cell's Optuna study, by region and industry; otherwise empty.
        tuned_files: By name, the tuned WIMInput.xml, or an outside program's filled template.
        notes: What was skipped, filled in or assumed, the most severe first.
        run: The command, options and inputs, as `run.json` records them.
    """

    studies: Mapping[tuple[str, str], "optuna.Study"] = field(repr=False)
    _make_tuned_files: Callable[[], Mapping[str, bytes]] = field(repr=False)
    _params: WimInput = field(repr=False)
    _plan: ProjectionPlan = field(repr=False)
    _fits: Sequence[CellFit] = field(repr=False)
    _data_credit: str = field(repr=False)

    @cached_property
    def tuned_files(self) -> Mapping[str, bytes]:
        """Made on first use, since a complete WIMInput.xml takes longer than one cell's fit."""
        return self._make_tuned_files()

    @property
    def xml(self) -> bytes:
        """The tuned WIMInput.xml."""
        if TUNED_FILE not in self.tuned_files:
            raise AttributeError(f"This outside model has no {TUNED_FILE}; see `tuned_files`.")
        return self.tuned_files[TUNED_FILE]

    def _files(self) -> Mapping[str, Content]:
        return {**self.tuned_files, **self._tables(*TABLES), **self._page()}

    def _report(self, unit: Unit) -> Report:
        model = self.run.options["model"]
        return fit_report(self, self._fits, self.notes, model, self._data_credit, unit)
