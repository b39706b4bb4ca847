"""The page of a fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.formatting import format_value
from calib.reports import charts, fit_charts, fit_tables
from calib.reports.cells import (
    cell_sections,
    columns_by_cell,
    notes_by_cell,
    notes_sections,
    subject,
)
from calib.reports.charts import Chart
from calib.reports.fit_findings import alert, fit_findings
from calib.reports.fit_outlook import outlook_section
from calib.reports.fit_overview import overview
from calib.reports.fit_tables import FORMATS
from calib.reports.fuels import MINOR
from calib.reports.page import Block, Figures, Notes, Report, Section, Table
from calib.reports.unit import Unit
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Verdict
from studies.fitting.tables import FitTables

_HOW_TO_READ = (
    "A cell is one industry in one region. The fitted line is one run of the model from the first "
    "year, driven by actual output and prices. The restarted lines begin again from observed "
    "consumption, as a projection does. The fit weighs both. An error is the mean miss of total "
    "energy, and the mix error is the part of energy that is given to the wrong fuel.",
    "A prior is what was believed before the fit: an assumption, or what other countries' history "
    "suggests. `follows priors` is how far an estimate moves when the priors are moved. Under a "
    "third, it is set by the data; otherwise it is mostly prior. One at a bound would go further "
    "if it were allowed. `without prior` is the 90% interval that the data give with the "
    "parameter's own prior taken away, and is blank where they say next to nothing.",
    "Two parameters trade off if the data can hardly tell a change in one from a change in the "
    "other. Their correlation is given.",
    "A close fit to history is no proof of a good forecast: `calib hindcast` measures that.",
)
_RELATIVE = (
    "* Less the mean of the share trends, since only their differences act; WIMInput.xml has the "
    "trends themselves. N/RFsNGr is the one trend that added and existing plant share."
)
_WORSE = (
    "The error of one long run rose in the fit. That can happen, because the fit also weighs the "
    "changes from year to year, the fuel mix, any restarted runs and the priors."
)
_ELASTICITIES = "Price elasticities of demand, with 90% intervals"
_OWN_PRICE = (
    "These are for a lasting rise from the last year fitted: in all prices for the total, and in "
    "its own for a fuel. elasticities.csv has the cross-price ones too."
)
_TARGETS = "Other evidence, and the miss in standard deviations (sd)"
_NEED_CONVERGENCE = [
    "90% interval",
    "verdict",
    "information from",
    "follows priors",
    "without prior",
]


def fit_report(
    result: FitTables,
    fits: Sequence[CellFit],
    notes: Sequence[str],
    model: str,
    data_credit: str,
    unit: Unit,
) -> Report:
    keys = [fit.setup.history.key for fit in fits]
    return Report(
        f"Calibration of {subject(keys)}" if keys else "Pooled values",
        f"Model: {model}. Energy in {unit}; intervals are 90%.",
        fit_findings(result, notes),
        _sections(result, fits, notes, data_credit, unit),
        keys,
        alert(result.summary),
    )


def _sections(
    result: FitTables, fits: Sequence[CellFit], notes: Sequence[str], data_credit: str, unit: Unit
) -> Iterator[Section]:
    judged = fit_tables.judged(result.parameters, fits)
    cells = _Cells(result, fits, judged, unit)
    rows = list(result.summary.itertuples())
    if len(fits) == 1:
        years = fits[0].setup.years
        yield Section(
            f"Fit to {years[0]}-{years[-1]}", cells.history(fits[0], rows[0], Notes(notes))
        )
        yield Section("Parameters", list(cells.parameters(fits[0])))
    elif fits:
        yield overview(result, fits, unit)
    if result.outlook is not None and result.outlook_shifts is not None:
        yield outlook_section(result.outlook, result.outlook_shifts)
    if result.steo is not None and len(result.steo):
        yield _steo_section(result.steo, unit)
    if len(fits) != 1:
        yield from notes_sections(notes)
    if len(fits) > 1:
        own_notes, blocks = notes_by_cell(notes), {}
        for fit, row in zip(fits, rows, strict=True):
            key = fit.setup.history.key
            blocks[key] = [*cells.history(fit, row, own_notes(key)), *cells.parameters(fit)]
        yield cell_sections(blocks)
    if len(pooled := judged[judged["verdict"] == Verdict.POOLED]):
        table = fit_tables.estimates(pooled).loc[:, :"90% interval"]
        yield Section("Cells without history: pooled values", [Table(table)], folded=bool(fits))
    yield Section("How to read this page", [*_HOW_TO_READ, data_credit])


class _Cells:
    """Each cell's blocks. The tables are made once for all cells, which is far quicker."""

    def __init__(
        self, result: FitTables, fits: Sequence[CellFit], judged: pd.DataFrame, unit: Unit
    ) -> None:
        estimates = fit_tables.estimates(judged)
        is_folded = judged["is_minor"] | (judged["verdict"] == Verdict.FIXED)
        self._unit = unit
        self._charted = columns_by_cell(judged[~is_folded])
        self._main = columns_by_cell(estimates[~is_folded])
        self._folded = columns_by_cell(estimates[is_folded])
        self._tradeoffs = columns_by_cell(result.tradeoffs)
        self._elasticities = columns_by_cell(fit_tables.own_price(result.elasticities, fits))
        self._targets = columns_by_cell(fit_tables.other_targets(result.targets, unit))

    def history(self, fit: CellFit, summary: Any, notes: Notes) -> list[Block]:
        is_worse = summary.converged and summary.error_after > summary.error_before
        plots = fit_charts.history_charts(fit, self._unit)
        return [_figures(fit, summary), notes, *([_WORSE] if is_worse else []), *plots]

    def parameters(self, fit: CellFit) -> Iterator[Block]:
        key, converged = fit.setup.history.key, not fit.solution.unconverged
        main, folded = (
            {name: v for name, v in table.items() if converged or name not in _NEED_CONVERGENCE}
            for table in (self._main(key), self._folded(key))
        )
        if main["parameter"]:
            yield Table(main, FORMATS)
        if any(name.endswith("*") for name in main["parameter"]):
            yield _RELATIVE
        if count := len(folded["parameter"]):
            title = f"Fixed, or of a fuel {MINOR} ({count})"
            yield Section(title, [Table(folded, FORMATS)], folded=True)
        if converged:
            yield from fit_charts.priors_and_estimates(fit, self._charted(key))
            yield fit_tables.trade_off_sentence(self._tradeoffs(key))
        if converged and (elasticities := self._elasticities(key))["fuel"]:
            yield from (Table(elasticities, title=_ELASTICITIES), _OWN_PRICE)
        if (targets := self._targets(key))["target"]:
            yield Table(targets, FORMATS, _TARGETS)


def _figures(fit: CellFit, cell: Any) -> Figures:
    errors = {"error before the fit": cell.error_before, "error after": cell.error_after}
    if fit.setup.shifts:
        errors["with the level shifts"] = cell.error_shifted
    if len(fit.setup.observed.runs.cells) > 1:
        errors["in restarted runs"] = cell.error_restarted
    errors["error of the fuel mix"] = cell.mix_error_after
    figures = {name: format_value(error, ".1%") or "unknown" for name, error in errors.items()}
    if not cell.converged:
        return Figures({"no verdicts or intervals": "Not converged", **figures})
    estimates = (*fit.estimates, *fit.freed)
    by_data = sum(estimate.verdict == Verdict.DATA for estimate in estimates)
    figures["parameters set by the data"] = f"{by_data} of {len(estimates)}"
    if cell.starts > 1:
        figures["starts agreed"] = f"{cell.starts_agreed} of {cell.starts}"
    return Figures(figures)


def _steo_section(steo: pd.DataFrame, unit: Unit) -> Section:
    blocks: list[Block] = [
        "The target is industry's share of STEO's all-sector liquids. It pulls on the fit but need "
        "not be met: `calib project --steo` applies the factor that remains.",
        Table(fit_tables.steo_gaps(steo), FORMATS),
    ]
    steo = unit.convert(steo, ["target", "before", "after"])
    for region, rows in steo.groupby("region", sort=False):
        traces = [
            charts.points(rows["year"], rows["target"], "STEO target"),
            charts.line(rows["year"], rows["before"], "history alone", charts.GREY, dash="dash"),
            charts.line(rows["year"], rows["after"], "with the target", charts.BLUE),
        ]
        layout = {"xaxis": {"dtick": 1}}
        blocks.append(Chart(f"{region}: industrial liquids", traces, "", unit.name, layout))
    yearly = Section(f"Year by year, in {unit}", [Table(steo, FORMATS)], folded=True)
    return Section("Liquids against STEO", [*blocks, yearly])
