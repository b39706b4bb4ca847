"""The page of an uncertainty study."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from calib.formatting import counted, format_interval
from calib.reports.fit.tables import IN_BOTH_VINTAGES, observed_shares
from calib.reports.parts import charts
from calib.reports.parts.cell_map import MORE, WORSE, CellMap, Colouring, by_cell
from calib.reports.parts.cells import (
    cell_sections,
    notes_by_cell,
    notes_sections,
    rows_by_cell,
    subject,
)
from calib.reports.parts.charts import BLUE, GREY, ORANGE, Chart
from calib.reports.parts.page import Block, Figures, Notes, Report, Section, Table
from calib.reports.parts.wording import (
    MINOR,
    NEGLIGIBLE,
    explained,
    fuel_of,
    largest_fuel_first,
    listed,
    on_warnings,
)
from model.arrays import Floats
from model.interface import Model
from studies.fitting.diagnostics import INTERVAL
from studies.tables import CELL
from studies.uncertainty.posterior import CellUncertainty, Profile
from studies.unknowns import Unknown

DISAGREES = 0.25
"""How far an end of the fit's interval may lie from the samples', as a part of their width."""
WELL_NARROWED = 0.5

_HOW_TO_READ = (
    "Each chart holds one parameter at a value and refits the others. The solid line shows how "
    "well the evidence is then met, relative to the best: where it is flat, the evidence says "
    "nothing. The dashed line includes the parameter's prior. The bars are the samples, which are "
    "sets of parameters drawn in proportion to how well they meet both.",
    "The fit's own interval assumes a bell curve. Where the three intervals differ, trust the "
    "samples, provided that they have converged. R-hat compares separate runs of the sampler, and "
    "is near 1 when they agree. `narrowed by` compares the samples' interval with the prior's.",
    "Adding the same to all the share trends changes nothing, so their intervals here are wider "
    "than those of `calib fit`, which shows each against their mean.",
)


def uncertainty_report(
    table: pd.DataFrame,
    cells: Sequence[CellUncertainty],
    notes: Sequence[str],
    model: str,
    data_credit: str,
) -> Report:
    keys, table = [cell.fit.setup.history.key for cell in cells], _measured(table, cells)
    unsettled = [cell.fit.setup.history.label for cell in cells if cell.posterior.doubts]
    return Report(
        f"Uncertainty of {subject(keys)}",
        f"Model: {model}. Intervals are 90%.",
        list(_findings(table, notes, len(cells), len(unsettled))),
        _sections(table, cells, notes, data_credit),
        keys,
        f"The samples have not converged for {listed(unsettled, most=5)}." if unsettled else "",
    )


def _measured(table: pd.DataFrame, cells: Sequence[CellUncertainty]) -> pd.DataFrame:
    """With each parameter's meaning, and its interval against the prior's and the fit's."""
    problems = [cell.fit.setup.problem for cell in cells]
    unknowns = [(problem, unknown) for problem in problems for unknown in problem.unknowns]
    prior = np.array([_prior_width(unknown) for _, unknown in unknowns])
    width = table["upper"] - table["lower"]
    gaps = [(table[f"fit_{end}"] - table[end]).abs() for end in ("lower", "upper")]
    return table.assign(
        meaning=[_meaning(problem.model, unknown) for problem, unknown in unknowns],
        narrowed=(1 - width / prior).clip(lower=0),
        disagrees=np.max(gaps, axis=0) > DISAGREES * width,
    )


def _findings(
    table: pd.DataFrame, notes: Sequence[str], cells: int, unsettled: int
) -> Iterator[str]:
    among = f" in {cells - unsettled} of the {cells} cells" if cells > 1 else ""
    if unsettled == cells:
        yield "The samples have not converged, so all that follows is rough: raise `--steps`."
    else:
        fewest = table["effective_size"][table["converged"]].min()
        yield f"The samples converged{among}, worth {fewest:,.0f} independent draws or more."
    names = table["parameter"]
    if cells > 1:
        names = names + " of " + table["region"] + " " + table["industry"]
    halved = (table["narrowed"] >= WELL_NARROWED).sum()
    best = table.iloc[at := int(table["narrowed"].argmax())]
    yield (
        f"The evidence at least halves the prior's interval for {halved or 'none'} of the "
        f"{counted(len(table), 'parameter')}; it tells most about "
        f"{explained(names.iloc[at], best['meaning'])}, which lies from "
        f"{format_interval(best['lower'], best['upper'])}."
    )
    if table["fit_lower"].isna().all():
        yield "The fit did not converge, so it has no intervals of its own to compare."
    elif table["disagrees"].any():
        which = listed(names[table["disagrees"]], most=3)
        yield f"The quick intervals of `calib fit` differ from the samples' for {which}."
    else:
        yield "The quick intervals of `calib fit` agree with the samples'."
    yield on_warnings(notes) or (
        "All these intervals take the model and its priors as right, so they understate the doubt "
        "about a forecast."
    )


def _sections(
    table: pd.DataFrame, cells: Sequence[CellUncertainty], notes: Sequence[str], data_credit: str
) -> Iterator[Section]:
    rows, own_notes = rows_by_cell(table), notes_by_cell(notes)
    blocks = {}
    for cell in cells:
        key = cell.fit.setup.history.key
        shown = Notes(notes) if len(cells) == 1 else own_notes(key)
        blocks[key] = list(_cell_blocks(cell, rows(key), shown))
    if len(cells) == 1:
        yield Section("Intervals and profiles", blocks[key])
    else:
        yield _overview(table)
        yield from notes_sections(notes)
        yield cell_sections(blocks)
    yield Section("How to read this page", [*_HOW_TO_READ, data_credit])


def _overview(table: pd.DataFrame) -> Section:
    cells = table.groupby(CELL, sort=False, as_index=False).agg(
        narrowed_by=("narrowed", "mean"),
        intervals_that_differ=("disagrees", "sum"),
        independent_samples=("effective_size", "min"),
        converged=("converged", "all"),
    )
    narrowed, differ, samples = (by_cell(cells, column) for column in cells.columns[2:5])
    evidence = "How much the evidence narrows the priors' intervals, on average."
    fit = "The parameters whose interval from the fit differs from that of the samples."
    draws = "The fewest independent samples that any parameter has."
    colourings = [
        Colouring("evidence", evidence, narrowed, ".0%", (0.05, 0.1, 0.2, 0.4), MORE),
        Colouring("fit against samples", fit, differ, ".0f", (1, 2, 4, 8)),
        Colouring("samples", draws, samples, ".0f", (50, 100, 200, 400), WORSE[::-1]),
    ]
    listing = Table(cells, {"narrowed_by": ".0%", "independent_samples": ",.0f"})
    return Section(
        "Overview", [CellMap(colourings), Section("Table of all cells", [listing], True)]
    )


def _cell_blocks(cell: CellUncertainty, rows: pd.DataFrame, notes: Notes) -> Iterator[Block]:
    posterior, shares = cell.posterior, observed_shares(cell.fit)
    yield Figures(
        {
            "converged": "no" if posterior.doubts else "yes",
            "steps": f"{posterior.steps:,}",
            "fewest independent samples": f"{posterior.effective_size.min():,.0f}",
            "largest R-hat": f"{posterior.rhat.max():.3f}",
            "of moves accepted": f"{posterior.acceptance:.0%}",
        }
    )
    yield notes
    table = intervals_side_by_side(rows).assign(narrowed_by=rows["narrowed"])
    table.insert(1, "meaning", rows["meaning"])
    plots = list(map(_chart, cell.names, rows["meaning"], cell.profiles, posterior.samples.T))

    def blocks(chosen: list[int]) -> list[Block]:
        return [Table(table.iloc[chosen], {"narrowed_by": ".0%"}), *(plots[i] for i in chosen)]

    order = largest_fuel_first(cell.names, shares)
    minor = [i for i in order if shares.get(fuel_of(cell.names[i]), 1) < NEGLIGIBLE]
    yield from blocks([i for i in order if i not in minor])
    if minor:
        yield Section(f"Of a fuel {MINOR} ({len(minor)})", blocks(minor), folded=True)


def intervals_side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    prefixes = {"from samples": "", "from the profile": "profile_", "from the fit": "fit_"}
    intervals = {
        heading: list(map(format_interval, rows[f"{prefix}lower"], rows[f"{prefix}upper"]))
        for heading, prefix in prefixes.items()
    }
    return rows[["parameter", "estimate"]].assign(**intervals)


def _chart(name: str, meaning: str, profile: Profile, samples: Floats) -> Chart:
    counts, edges = np.histogram(samples, bins=25)
    traces = [
        charts.bars((edges[1:] + edges[:-1]) / 2, counts / counts.max(), "samples", f"{GREY}80"),
        charts.line(profile.values, np.exp(-profile.likelihood), "evidence alone", BLUE),
        charts.line(profile.values, np.exp(-profile.posterior), "with prior", ORANGE, dash="dash"),
    ]
    layout = {"bargap": 0.05, **charts.FROM_ZERO}
    return Chart(name, traces, "", "relative to the best", layout, height=220, remark=meaning)


def _meaning(model: Model, unknown: Unknown) -> str:
    meaning = model.parameters[unknown.name].meaning
    return meaning.replace(*IN_BOTH_VINTAGES) if len(unknown.names) > 1 else meaning


def _prior_width(unknown: Unknown) -> float:
    """Of the prior's own 90% interval, within the bounds."""
    prior = unknown.prior
    shape = (
        stats.t(4, prior.centre, prior.spread)
        if prior.heavy_tailed
        else stats.norm(prior.centre, prior.spread)
    )
    below, within = shape.cdf(unknown.bounds)
    return float(np.ptp(shape.ppf(below + np.array(INTERVAL) * (within - below))))
