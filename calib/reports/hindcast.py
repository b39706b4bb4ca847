"""The page of a hindcast."""

import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calib.formatting import counted, format_value
from calib.reports.parts import charts
from calib.reports.parts.cell_map import DOWN_OR_UP, ERROR_SCALE, WORSE, Colouring, Scale, by_cell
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
from calib.reports.parts.wording import Unit, listed, on_warnings
from calib.results.result import RunRecord
from model.notes import Note
from studies.tables import CELL
from studies.uncertainty.hindcast import APERC_METHOD, CALIBRATED, FROZEN, PER_HEAD, SKIPPED_ORIGINS
from studies.uncertainty.scores import ACROSS_BREAK, BY_BREAKS, NO_BREAK, HindcastTables
from targets.history import CellKey, year_ranges

METHODS = {
    CALIBRATED: "The model, fitted up to the origin",
    "defaults": "The model before the fit",
    "priors": "The model at the centres of its priors",
    FROZEN: "Energy per unit of output and the fuel mix stay the same",
    PER_HEAD: "Energy a head and the fuel mix stay the same",
    "flat_consumption": "Energy stays the same",
    "intensity_trend": "Energy per unit of output keeps its mean trend",
    APERC_METHOD: "APERC's model, fitted in the same way",
}
FORMATS = {
    **dict.fromkeys(("error", "fuel_error", "mix_error"), ".1%"),
    **dict.fromkeys(("in 90% bounds", "fuels in bounds"), ".0%"),
    **dict.fromkeys(("of frozen", "mix of frozen", "by energy", "regions' totals"), ".3f"),
    "bias": "+z.1%",
}
MOST_NAMED = 3
_SHOWN = ["error", "ratio", "mix_error", "mix_ratio", "coverage", "fuel_coverage"]
HEADINGS = {
    "ratio": "of frozen",
    "mix_ratio": "mix of frozen",
    "coverage": "in 90% bounds",
    "fuel_coverage": "fuels in bounds",
    "weighted_ratio": "by energy",
    "regional_ratio": "regions' totals",
}
BY_BREAKS_AND_SIZE = "The calibrated model over frozen intensity, with cells weighted or summed"
_PLURALS = {
    "horizon": "horizons",
    "origin": "origins",
    "region": "regions",
    "industry": "industries",
}
_PREPOSITIONS = {"horizon": "at", "origin": "from", "region": "in", "industry": "in"}

FEW_FORECASTS = 100
RELIABLE_COVERAGE = (0.8, 0.97)

_HOW_TO_READ = (
    "An origin is the last year that a fit saw. Each forecast starts from the origin's consumption "
    "and is given actual prices, process shares and (unless it forecasts it) output.",
    "The error is the mean absolute log error of total energy, which is close to the mean miss in "
    "percent. The mix error is the part of energy that is given to the wrong fuel group. `of "
    "frozen` is an error over that of frozen intensity, so under 1 is better. Reliable 90% bounds "
    "contain about 90% of the outcomes.",
    "`by energy` weights each forecast by the energy used, and `regions' totals` scores the sum of "
    "a region's cells. A break is a listed change in reporting, which no method can foresee.",
)
_AMOUNTS = ("observed", "predicted", "lower", "upper")
_RIVAL_COLOURS = [colour for colour in charts.PALETTE if colour != charts.BLUE]


def hindcast_report(
    result: HindcastTables, run: RunRecord, notes: Sequence[str], data_credit: str, unit: Unit
) -> Report:
    totals = result.hindcast[result.hindcast["fuel"] == "total"]
    keys, options = cells_of(totals), run.options
    model = models_of(keys, options["model"]) + (", with pooled priors" if options["pool"] else "")
    return Report(
        f"Hindcast of {subject(keys)}",
        f"Origins: {year_ranges(totals['origin'].unique())}. Model: {model}. Energy in {unit}.",
        list(_findings(result.scores, notes, forecast_output=options["forecast_output"])),
        _sections(result, unit.convert(totals, _AMOUNTS), notes, unit),
        keys,
        how_to_read=[*_HOW_TO_READ, data_credit],
    )


def _findings(
    scores: pd.DataFrame, notes: Sequence[str], *, forecast_output: bool
) -> Iterator[str]:
    overall = scores[scores["by"] == "all"].set_index("method")
    own, errors = overall.to_dict("index")[CALIBRATED], overall["error"]
    horizon = scores["group"][scores["by"] == "horizon"].astype(int).max()
    yield (
        f"In {counted(own['forecasts'], 'forecast')} up to {counted(horizon, 'year')} ahead, the "
        f"calibrated model missed total energy by {own['error']:.1%} on average, against "
        f"{errors[FROZEN]:.1%} for holding energy per unit of output frozen."
    )

    better = errors[errors < own["error"]].sort_values()
    names = [f"{str(name).replace('_', ' ')} ({error:.1%})" for name, error in better.items()]
    rank = f"It did worse than {listed(names)}" if names else "No rival beat it overall"
    mix = ""
    if not math.isnan(own["mix_ratio"]):
        frozen = overall["mix_error"][FROZEN]
        mix = f"; on the fuel mix it erred by {own['mix_error']:.1%}, against {frozen:.1%} frozen"
    yield f"{rank}{mix}."

    held = own["coverage"]
    width = ("too narrow", "about right", "on the wide side")[bisect(RELIABLE_COVERAGE, held)]
    is_few = own["forecasts"] < FEW_FORECASTS
    judged = "" if is_few else f", so they were {width}"
    yield f"Its 90% bounds held {held:.0%} of the outcomes{judged}.{_on_breaks(scores)}"

    caveats = []
    if is_few:
        caveats.append("with so few forecasts these results may be chance")
    given = "prices" if forecast_output else "output and prices"
    caveats.append(f"the methods were given the actual {given}, which a real forecast lacks")
    yield on_warnings(notes) or f"Take care: {', and '.join(caveats)}."


def _on_breaks(scores: pd.DataFrame) -> str:
    rows = scores[scores["by"] == BY_BREAKS].set_index(["group", "method"]).to_dict("index")
    if not (across := rows.get((ACROSS_BREAK, CALIBRATED))):
        return ""
    if not (others := rows.get((NO_BREAK, CALIBRATED))):
        return " Every forecast crosses a change in reporting, which no method can foresee."
    part = across["forecasts"] / (across["forecasts"] + others["forecasts"])
    return (
        f" Without the {part:.0%} of forecasts that cross a change in reporting, they held "
        f"{others['coverage']:.0%}, and the error was {others['error']:.1%} against "
        f"{rows[NO_BREAK, FROZEN]['error']:.1%} frozen."
    )


def _sections(
    result: HindcastTables, totals: pd.DataFrame, notes: Sequence[str], unit: Unit
) -> Iterator[Section]:
    scores = _cell_scores(totals)
    forecasts = columns_by_cell(totals[totals["method"].isin([CALIBRATED, FROZEN])])
    rows = dict(zip(cells_of(scores), scores.itertuples(), strict=True))

    def cell_blocks(key: CellKey, own_notes: Notes) -> list[Block]:
        return [_headlines(rows[key]), own_notes, _forecast_chart(forecasts(key), unit)]

    if len(rows) == 1:
        yield Section("Forecasts", cell_blocks(next(iter(rows)), Notes(())))
    else:
        table = DataTable(scores.rename(columns=HEADINGS), FORMATS)
        yield overview_section(_colourings(scores), table, result.skipped)
    yield _against_rivals(result)
    yield from notes_sections(notes)
    if len(rows) > 1:
        others = [note for note in notes if Note.of(note).kind != SKIPPED_ORIGINS]
        yield cell_sections(list(rows), cell_blocks, [*others, *_skips_by_cell(result.skipped)])


def _colourings(scores: pd.DataFrame) -> Iterator[Colouring]:
    meaning = "The calibrated model's error over that of frozen intensity: under 1 is better."
    scale = Scale(".2f", (0.7, 0.95, 1.05, 1.4), DOWN_OR_UP)
    yield Colouring("against frozen", meaning, by_cell(scores, "ratio"), scale)
    meaning = "The mean error of total energy."
    yield Colouring("error", meaning, by_cell(scores, "error"), ERROR_SCALE)
    meaning = "The mean of forecast over outcome: above zero, the forecasts were too high."
    scale = Scale("z.0%", (-0.2, -0.05, 0.05, 0.2), DOWN_OR_UP)
    yield Colouring("bias", meaning, by_cell(scores, "bias"), scale)
    meaning = "The part of the outcomes that fell within the 90% bounds."
    scale = Scale(".0%", (0.3, 0.5, 0.7, 0.85), WORSE[::-1])
    yield Colouring("in bounds", meaning, by_cell(scores, "coverage"), scale)


def _headlines(cell: Any) -> Headlines:
    figures = {
        "error of the calibrated model": f"{cell.error:.1%}",
        "of the error of frozen intensity": format_value(cell.ratio, ".2f") or "n/a",
        f"too {'high' if cell.bias > 0 else 'low'}, on average": f"{abs(cell.bias):.1%}",
        "of outcomes in the 90% bounds": f"{cell.coverage:.0%}",
    }
    return Headlines(figures)


def _against_rivals(result: HindcastTables) -> Section:
    scores = result.scores
    overall = overall_scores(scores)
    overall.insert(1, "meaning", [METHODS.get(method, "") for method in overall["method"]])
    blocks: list[Block] = [DataTable(overall, FORMATS)]
    if len(bands := by_band(scores)) > 1:
        blocks.append(DataTable(bands, FORMATS, "The calibrated model, by horizon"))
    if len(sizes := by_breaks_and_size(scores, result.hindcast)):
        blocks.append(DataTable(sizes, FORMATS, BY_BREAKS_AND_SIZE))
    blocks += _horizon_charts(scores[scores["by"] == "horizon"])
    blocks.append(Notes(loss_sentences(result.losses, scores)))
    for by in ("origin", "region", "industry"):
        if len(errors := _errors_by(scores, by)) > 1:
            formats = dict.fromkeys(errors.select_dtypes("number").columns, ".1%")
            blocks.append(Section(f"Error by {by}", [DataTable(errors, formats)], folded=True))
    return Section("Against simpler methods", blocks)


def _horizon_charts(scores: pd.DataFrame) -> Iterator[Chart]:
    layout = {
        "xaxis": {"dtick": 1 if scores["group"].nunique() <= 10 else 5},
        "yaxis": {"tickformat": ".1~%", "rangemode": "tozero"},
    }
    for title, column in (
        ("Error of total energy", "error"),
        ("Error of the fuel mix", "mix_error"),
        ("Outcomes in the 90% bounds", "coverage"),
    ):
        traces, colours = [], iter(_RIVAL_COLOURS)
        for method, rows in scores.groupby("method", sort=False):
            style = {"color": charts.BLUE, "width": 3.5}
            if method != CALIBRATED:
                style = {"color": next(colours), "width": 1.5}
            years, name = rows["group"].astype(int), str(method).replace("_", " ")
            line = charts.trace(years, rows[column], name, line=style, marker={"size": 4})
            traces.append(line | {"mode": "lines+markers"})
        yield Chart(title, traces, "years ahead", layout=layout, height=360)


def _forecast_chart(rows: Mapping[str, list[Any]], unit: Unit) -> Chart:
    column = {name: np.array(values) for name, values in rows.items()}
    traces, origins = [], np.unique(column["origin"])
    for method, colour, dash in ((FROZEN, charts.GREY, "dash"), (CALIBRATED, charts.BLUE, "solid")):
        for origin in origins:
            own = (column["method"] == method) & (column["origin"] == origin)
            years, predicted, lower, upper = (column[name][own] for name in ("year", *_AMOUNTS[1:]))
            shown = {"legendgroup": method, "showlegend": bool(origin == origins[0])}
            if method == CALIBRATED:
                traces.append(charts.band(years, lower, upper, "90% bounds") | shown)
            line = charts.line(years, predicted, method.replace("_", " "), colour, dash=dash)
            traces.append(line | shown | {"mode": "lines" if len(years) > 1 else "markers"})
    years, first = np.unique(column["year"], return_index=True)
    traces.append(charts.points(years, column["observed"][first], "observed"))
    layout = {**charts.FROM_ZERO, "xaxis": {"tickformat": "d", "dtick": max(1, len(years) // 6)}}
    remark = f"A line for each of {counted(len(origins), 'origin')}." if len(origins) > 1 else ""
    return Chart("Forecasts and outcomes", traces, "", unit.name, layout, wide=True, remark=remark)


def _skips_by_cell(skipped: pd.DataFrame) -> Iterator[Note]:
    origins: dict[tuple[str, str, str], list[int]] = {}
    for region, industry, reason, origin in skipped[[*CELL, "reason", "origin"]].dropna().values:
        origins.setdefault((region, industry, reason), []).append(origin)
    for (region, industry, reason), years in origins.items():
        yield Note(f"No forecast from {year_ranges(years)}: {reason}.").for_cell(region, industry)


def extent(hindcast: pd.DataFrame) -> str:
    origins = year_ranges(hindcast["origin"].unique())
    return f"{counted(len(cells_of(hindcast)), 'cell')} from {origins}"


def overall_scores(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores[scores["by"] == "all"]
    return rows[["method", *_SHOWN]].rename(columns=HEADINGS)


def by_band(scores: pd.DataFrame) -> pd.DataFrame:
    """The calibrated model's scores, by band of horizons."""
    rows = scores[(scores["by"] == "band") & (scores["method"] == CALIBRATED)]
    return rows[["group", *_SHOWN]].rename(columns=HEADINGS | {"group": "years ahead"})


def by_breaks_and_size(scores: pd.DataFrame, hindcast: pd.DataFrame) -> pd.DataFrame:
    """The calibrated model's scores. There are none for one cell that crosses no break."""
    rows = scores[scores["by"].isin(["all", BY_BREAKS]) & (scores["method"] == CALIBRATED)]
    shown = ["group", "forecasts", "ratio", "weighted_ratio", "regional_ratio", "coverage"]
    table = rows[shown].rename(columns=HEADINGS)
    return table if len(table) > 1 or len(cells_of(hindcast)) > 1 else table.head(0)


def _errors_by(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    """The name of the best method, and a column for each."""
    rows = scores[scores["by"] == by]
    errors = rows.pivot_table("error", "group", "method", sort=False)
    errors.insert(0, "best", errors.idxmin(axis=1))
    return errors.rename_axis(by).reset_index()


def _cell_scores(totals: pd.DataFrame) -> pd.DataFrame:
    """By cell, the scores of the calibrated model, from the forecasts of total energy."""
    miss = np.log(totals["predicted"] / totals["observed"])
    inside = totals["observed"].between(totals["lower"], totals["upper"])
    rows = totals.assign(error=abs(miss), bias=miss, coverage=inside)
    own, frozen = (
        rows[rows["method"] == method]
        .groupby(CELL, sort=False)[["error", "bias", "coverage"]]
        .mean()
        for method in (CALIBRATED, FROZEN)
    )
    own.insert(1, "ratio", own["error"] / frozen["error"].where(frozen["error"] > 1e-12))
    return own.reset_index()


def loss_sentences(losses: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """One line for each rival that wins anywhere. Many places are counted and not named."""
    if losses.empty:
        return [
            f"No method beats {CALIBRATED} at any horizon or origin, or in any region or industry."
        ]
    sizes = scores.groupby("by")["group"].nunique()
    sentences = []
    for method, rows in losses.groupby("method", sort=False):
        groups = {by: rows["group"][rows["by"] == by].tolist() for by in _PLURALS}
        places = [_where(by, some, sizes[by]) for by, some in groups.items() if some]
        where = "overall" if (rows["by"] == "all").any() else "; ".join(places)
        sentences.append(f"Calibration loses to {method} {where}.")
    return sentences


def _where(by: str, groups: list[str], among: int) -> str:
    if len(groups) > MOST_NAMED:
        return f"{_PREPOSITIONS[by]} {len(groups)} of {among} {_PLURALS[by]}"
    noun = "" if by in CELL else f"{by if len(groups) == 1 else _PLURALS[by]} "
    return f"{_PREPOSITIONS[by]} {noun}{listed(groups)}"
