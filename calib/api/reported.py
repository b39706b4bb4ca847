"""What the results that have a report share."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from calib.reports.parts.page import Report, render_report
from calib.reports.parts.wording import Unit, listed
from calib.reports.workbooks import workbook
from calib.results.result import Content, Result, RunRecord
from studies.commands.inputs import Inputs, OptionsT
from targets.dataset import ENERGY_UNIT

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

REPORT_FILE = "report.html"


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportedResult(Result):
    """A result that has a report, whose findings and charts are at hand in Python too."""

    @abstractmethod
    def _report(self, unit: Unit) -> Report: ...

    @property
    def _unit(self) -> Unit:
        return Unit.named(self.run.options.get("unit", ENERGY_UNIT))

    @property
    def findings(self) -> tuple[str, ...]:
        """The sentences that open the report: what was found, and what to distrust."""
        return tuple(self._report(self._unit).findings)

    def figures(
        self, region: str | None = None, industry: str | None = None, *, unit: str | None = None
    ) -> dict[str, "Figure"]:
        """The report's charts by title, as new Plotly figures to restyle, show or save.

        Args:
            region: Among many cells, the region whose charts are wanted. Default: the overview's.
            industry: With it, the charts of that one cell.
            unit: EJ, PJ, Mtoe or TBtu. Default: the unit of the run.

        Example:
            >>> figure = calib.fit("CHI", "steel").figures(unit="EJ")["Total energy"]
            >>> figure.update_layout(template="simple_white").layout.yaxis.title.text
            'EJ'
        """
        from calib.reports.parts.figures import figures_of

        return figures_of(self._report(Unit.named(unit) if unit else self._unit), region, industry)

    def _page(self) -> dict[str, Content]:
        return {REPORT_FILE: render_report(self._report(self._unit))}

    def _in_brief(self) -> tuple[str, Sequence[str]]:
        report = self._report(self._unit)
        return report.title, report.findings

    def _contents(self) -> dict[str, str]:
        return super()._contents() | {"figures()": "Plotly charts"}


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResult(ReportedResult):
    """The outcome of one of `studies.commands`. Each field that is a table becomes a CSV file."""

    _data_credit: str = field(repr=False)

    @classmethod
    def _of(
        cls,
        inputs: Inputs[OptionsT],
        run: Callable[[Inputs[OptionsT]], object],
        *,
        will_write: Iterable[str] = (),
    ) -> Self:
        """Record the run, and check that `out` can take it, before the work; then write it."""
        options = inputs.options
        recorded = options.recorded(inputs.study)
        recorded.update(model=inputs.model.name, unit=Unit.named(options.unit).name)
        seed = getattr(options, "seed", None)
        record = RunRecord.of(options.command, recorded, inputs.files, seed=seed)
        record.check_destination(options.out, filter(None, [*will_write, _workbook_file(record)]))
        result = cls(run=record, _data_credit=inputs.data_credit, **vars(run(inputs)))
        return result._written_to(options.out)

    @classmethod
    def _table_names(cls) -> list[str]:
        tables = (each for each in fields(cls) if each.type in (pd.DataFrame, pd.DataFrame | None))
        return [each.name for each in tables if not each.name.startswith("_")]

    @classmethod
    def _table_files(cls) -> list[str]:
        return [f"{name}.csv" for name in cls._table_names()]

    def _frames(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._table_names()}

    def _files(self) -> Mapping[str, Content]:
        files = {**self._tables(*self._table_names()), **self._page()}
        if name := _workbook_file(self.run):
            report = self._report(self._unit)
            files[name] = workbook(
                self._frames(), report, self.run, self.notes, self._data_credit, self._unit
            )
        return files

    @property
    def _beside(self) -> str:
        """The other files that are written, in words."""
        return listed(filter(None, ["tables", _workbook_file(self.run), REPORT_FILE]))


def _workbook_file(run: RunRecord) -> str | None:
    return f"{run.command}.xlsx" if "xlsx" in run.options.get("format", ()) else None
