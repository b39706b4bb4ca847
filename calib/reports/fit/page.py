"""The page of a fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.formatting import format_value
from calib.reports.fit import charts as fit_charts
from calib.reports.fit import tables as fit_tables
from calib.reports.fit.charts import VERDICT_COLOURS
from calib.reports.fit.evidence import evidence_on_plant, on_wide_priors
from calib.reports.fit.findings import NO_PROOF, alert, fit_findings
from calib.reports.fit.tables import FORMATS, OUTLOOK_FORMATS
from calib.reports.parts import charts
from calib.reports.parts.cell_map import (
    ERROR_SCALE,
    EVIDENCE_SCALE,
    GROWTH_SCALE,
    Colouring,
    by_cell,
)
from calib.reports.parts.cells import (
    cell_sections,
    cells_of,
    columns_by_cell,
    models_of,
    notes_sections,
    overview_section,
    subject,
)
from calib.reports.parts.charts import Chart
from calib.reports.parts.page import Block, DataTable, Headlines, Notes, Report, Section
from calib.reports.parts.wording import MINOR, Unit, meaning_of
from calib.reports.power import power_fit_section
from calib.reports.project.published import growth_charts
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import Verdict
from studies.fitting.refits import WIDER
from studies.fitting.tables import FitTables
from studies.tables import CELL
from targets.history import CellKey

_HOW_TO_READ = (
    "A cell is one industry in one region. The fitted line is one run of the model from the first "
    "year, driven by actual output and prices. The restarted lines begin again from observed "
    "consumption, as a projection does. The fit weighs both. An error is the mean miss of total "
    "energy, and the mix error is the part of energy that is given to the wrong fuel.",
    "A prior is what was believed before the fit: an assumption, or what other countries' history "
    "suggests. `follows priors` is how far an estimate moves when the priors are moved a little. "
    "It is set by the data if they are its main source, it follows by under a third, and a refit "
    f"with priors {WIDER} times as wide leaves it in its interval. Otherwise it is mostly prior. "
    "One at a bound would go further "
    "if it were allowed. `without prior` is the 90% interval that the data give with the "
    "parameter's own prior taken away, and is blank where they say next to nothing.",
    "Two parameters trade off if the data can hardly tell a change in one from a change in the "
    "other. Their correlation is given.",
    NO_PROOF,
)
_RELATIVE = (
    "* Less the mean of the share trends, since only their differences act; WIMInput.xml has the "
    "trends themselves."
)
_TIED = " N/RFsNGr is the one trend that added and existing plant share."
_RESTARTS = (
    "Each restart counts all standing plant as existing, as a projection does in its base year. So "
    "RetRate and TPCRemGR describe the whole fleet of a recent year, not the plant of the first "
    "year alone, and REINew is relative to that fleet."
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
_IF_CONVERGED = ["90% interval", "verdict", "information from", "follows priors", "without prior"]

_SHIFTS = (
    "These parameters had to move from the values that history alone gives. Prior deviations are "
    "the move in standard deviations of the prior, and history deviations in those of the earlier "
    "estimate. The column `history` is `objects` where the cell's past is fitted clearly worse, "
    "and `has no say` for what acts only on the future. outlook_shifts.csv has smaller moves too."
)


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
        f"Model: {models_of(keys, model)}. Energy in {unit}; intervals are 90%.",
        fit_findings(result, notes),
        _sections(result, fits, notes, unit),
        keys,
        alert(result.summary),
        [*_HOW_TO_READ, data_credit],
    )


def _sections(
    result: FitTables, fits: Sequence[CellFit], notes: Sequence[str], unit: Unit
) -> Iterator[Section]:
    judged = fit_tables.judged(result.parameters, fits)
    cells = _CellBlocks(result, fits, judged, unit)
    if len(fits) == 1:
        key, years = fits[0].setup.history.key, fits[0].setup.years
        yield Section(f"Fit to {years[0]}-{years[-1]}", cells.history(key, Notes(notes)))
        yield Section("Parameters", list(cells.parameters(key)))
    elif fits:
        yield _overview(result, fits, unit)
    if result.outlook is not None and result.outlook_shifts is not None:
        yield _outlook_section(result.outlook, result.outlook_shifts)
    if result.steo is not None and len(result.steo):
        yield _steo_section(result.steo, unit)
    if result.power_fit is not None:
        yield power_fit_section(result.power_fit)
    if len(fits) != 1:
        yield from notes_sections(notes)
    if len(fits) > 1:
        yield cell_sections(cells_of(result.summary), cells.blocks, notes)
    if len(pooled := judged[judged["verdict"] == Verdict.POOLED]):
        table = fit_tables.estimates(pooled).loc[:, :"90% interval"]
        yield Section("Cells without history: pooled values", [DataTable(table)], folded=bool(fits))


def _overview(result: FitTables, fits: Sequence[CellFit], unit: Unit) -> Section:
    summary = result.summary
    table = fit_tables.errors_by_cell(summary)
    energy = [fit.setup.history.use_in(fit.setup.years[-1]).sum() for fit in fits]
    table.insert(2, "years", [f"{fit.setup.years[0]}-{fit.setup.years[-1]}" for fit in fits])
    table.insert(3, f"{unit} in the last", unit.of(pd.Series(energy)))
    table["starts agreed"] = summary["starts_agreed"]
    table["converged"] = summary["converged"]
    listing = DataTable(table.sort_values(table.columns[3], ascending=False), FORMATS)
    plots = [_error_chart(summary), *_verdict_chart(result.parameters)]
    return overview_section(_colourings(result, fits), listing, result.skipped, plots)


def _colourings(result: FitTables, fits: Sequence[CellFit]) -> Iterator[Colouring]:
    summary = result.summary
    has_restarts = "error_restarted" in fit_tables.error_columns(summary)
    how = ", in runs restarted from the data every few years" if has_restarts else ""
    errors = [("error", f"The mean error of total energy{how}.", "error_restarted")]
    if has_restarts:
        meaning = "The mean error of one run from the first year. A break in the data adds to it."
        errors.append(("error of one run", meaning, "error_after"))
    errors.append(("fuel mix", f"Energy given to the wrong fuel{how}.", "mix_error_restarted"))
    for name, meaning, column in errors:
        yield Colouring(name, meaning, by_cell(summary, column), ERROR_SCALE)

    growth = {}
    for fit in fits:
        ends = fit.setup.years[[0, -1]]
        first, last = fit.setup.history.use_in(ends).sum(axis=1)
        growth[fit.setup.history.key] = (last / first) ** (1 / (ends[1] - ends[0])) - 1
    meaning = "The yearly growth of observed energy over the years fitted."
    yield Colouring("growth", meaning, growth, GROWTH_SCALE)

    own = result.parameters[result.parameters["tied_to"] == ""].merge(summary[CELL])
    own = own.assign(share=own["from_history"] + own["from_targets"])
    shares = by_cell(own.groupby(CELL)["share"].mean().reset_index(), "share")
    meaning = "The part of what is known of the parameters that comes from the cell's own data."
    yield Colouring("evidence", meaning, shares, EVIDENCE_SCALE)


def _error_chart(summary: pd.DataFrame) -> Chart:
    before, after = summary["error_before"], summary["error_after"]
    labels = (summary["region"] + " " + summary["industry"]).tolist()
    ends = [min(before.min(), after.min()), max(before.max(), after.max())]
    traces = [
        charts.points(before, after, "cell", charts.BLUE, text=labels),
        charts.line(ends, ends, "no change", charts.GREY, dash="dot"),
    ]
    axis = {"type": "log", "tickformat": ".1~%", "minorloglabels": "complete"}
    if ends[1] > 5 * ends[0]:
        axis["dtick"] = "D2"  # at 1, 2 and 5, since labels at every digit would overlap
    return Chart(
        "Error of total energy",
        traces,
        "before the fit",
        "after",
        {"xaxis": axis, "yaxis": axis},
        remark="In one run from the first year. The fit helped the cells below the line.",
    )


def _verdict_chart(parameters: pd.DataFrame) -> Iterator[Block]:
    counts = fit_tables.verdict_counts(parameters)
    meanings = list(map(meaning_of, counts["parameter"]))
    bars = [
        charts.bars(counts[verdict], counts["parameter"], verdict, colour, orientation="h")
        | {"hovertext": meanings}
        for verdict, colour in VERDICT_COLOURS.items()
        if verdict in counts
    ]
    if bars:
        stacked = {"barmode": "stack", "yaxis": {"autorange": "reversed", "dtick": 1}}
        remark = "Point at a bar for the parameter's meaning."
        yield Chart("What the data can tell", bars, "estimates", layout=stacked, remark=remark)


class _CellBlocks:
    """Each cell's blocks. The tables are made once for all cells, which is far quicker."""

    def __init__(
        self, result: FitTables, fits: Sequence[CellFit], judged: pd.DataFrame, unit: Unit
    ) -> None:
        estimates = fit_tables.estimates(judged)
        is_folded = judged["is_minor"] | (judged["verdict"] == Verdict.FIXED)
        self._unit = unit
        self._fits = {fit.setup.history.key: fit for fit in fits}
        self._summaries: dict[CellKey, Any] = dict(
            zip(self._fits, result.summary.itertuples(), strict=True)
        )
        self._charted = columns_by_cell(judged[~is_folded])
        self._main = columns_by_cell(estimates[~is_folded])
        self._folded = columns_by_cell(estimates[is_folded])
        self._tradeoffs = columns_by_cell(result.tradeoffs)
        self._elasticities = columns_by_cell(fit_tables.own_price(result.elasticities, fits))
        self._targets = columns_by_cell(fit_tables.other_targets(result.targets, unit))

    def blocks(self, key: CellKey, notes: Notes) -> list[Block]:
        return [*self.history(key, notes), *self.parameters(key)]

    def history(self, key: CellKey, notes: Notes) -> list[Block]:
        fit, summary = self._fits[key], self._summaries[key]
        is_worse = summary.converged and summary.error_after > summary.error_before
        plots = fit_charts.history_charts(fit, self._unit)
        return [_headlines(fit, summary), notes, *([_WORSE] if is_worse else []), *plots]

    def parameters(self, key: CellKey) -> Iterator[Block]:
        fit, converged = self._fits[key], self._summaries[key].converged
        main, folded = (
            {name: v for name, v in table.items() if converged or name not in _IF_CONVERGED}
            for table in (self._main(key), self._folded(key))
        )
        if main["parameter"]:
            yield DataTable(main, FORMATS)
        if any(name.endswith("*") for name in main["parameter"]):
            yield _RELATIVE + _TIED * any("N/R" in name for name in main["parameter"])
        yield from on_wide_priors(fit)
        if len(fit.setup.observed.runs.cells) > 1 and "TPCRemGR" in main["parameter"]:
            yield _RESTARTS
        if count := len(folded["parameter"]):
            title = f"Fixed, or of a fuel {MINOR} ({count})"
            yield Section(title, [DataTable(folded, FORMATS)], folded=True)
        yield from evidence_on_plant(fit)
        if converged:
            yield from fit_charts.priors_and_estimates(fit, self._charted(key))
            yield fit_tables.trade_off_sentence(self._tradeoffs(key))
        if converged and (elasticities := self._elasticities(key))["fuel"]:
            yield from (DataTable(elasticities, title=_ELASTICITIES), _OWN_PRICE)
        if (targets := self._targets(key))["target"]:
            yield DataTable(targets, FORMATS, _TARGETS)


def _headlines(fit: CellFit, cell: Any) -> Headlines:
    errors = {"error before the fit": cell.error_before, "error after": cell.error_after}
    if fit.setup.shifts:
        errors["with the level shifts"] = cell.error_shifted
    if len(fit.setup.observed.runs.cells) > 1:
        errors["in restarted runs"] = cell.error_restarted
    errors["error of the fuel mix"] = cell.mix_error_after
    figures = {name: format_value(error, ".1%") or "unknown" for name, error in errors.items()}
    if not cell.converged:
        return Headlines({"no verdicts or intervals": "Not converged", **figures})
    estimates = (*fit.estimates, *fit.freed)
    by_data = sum(estimate.verdict == Verdict.DATA for estimate in estimates)
    figures["parameters set by the data"] = f"{by_data} of {len(estimates)}"
    if cell.starts > 1:
        figures["starts agreed"] = f"{cell.starts_agreed} of {cell.starts}"
    return Headlines(figures)


def _steo_section(steo: pd.DataFrame, unit: Unit) -> Section:
    blocks: list[Block] = [
        "The target is industry's share of STEO's all-sector liquids. It pulls on the fit but need "
        "not be met: `calib project --steo` applies the factor that remains.",
        DataTable(fit_tables.steo_gaps(steo), FORMATS),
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
    yearly = Section(f"Year by year, in {unit}", [DataTable(steo, FORMATS)], folded=True)
    return Section("Liquids against STEO", [*blocks, yearly])


def _outlook_section(growth: pd.DataFrame, shifts: pd.DataFrame) -> Section:
    plots = growth_charts(growth, {"before": "history alone", "after": "with the outlook"})
    met = DataTable(fit_tables.growth_met(growth), OUTLOOK_FORMATS)
    blocks: list[Block] = [fit_tables.outlook_sentence(shifts), *plots, met]
    if len(notable := fit_tables.notable_shifts(shifts)):
        blocks += [_SHIFTS, DataTable(notable, OUTLOOK_FORMATS)]
    return Section("Fit to the outlook", blocks)
