"""What the results that have a report share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from calib.reports.parts.page import Report, render_report
from calib.reports.parts.wording import Unit
from calib.results.result import Content, Result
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
