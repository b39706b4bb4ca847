"""The page of an uncertainty study."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from calib.formatting import counted, format_interval
from calib.reports.fit.tables import IN_BOTH_VINTAGES, observed_shares
from calib.reports.parts import charts
from calib.reports.parts.cell_map import EVIDENCE_SCALE, WORSE, Colouring, Scale, by_cell
from calib.reports.parts.cells import (
    cell_sections,
    models_of,
    notes_sections,
    overview_section,
    rows_by_cell,
    subject,
)
from calib.reports.parts.charts import BLUE, GREY, ORANGE, Chart
from calib.reports.parts.page import Block, DataTable, Headlines, Notes, Report, Section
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
from model.notes import name_cells
from studies.fitting.diagnostics import INTERVAL
from studies.tables import CELL
from studies.uncertainty.posterior import CellUncertainty, Profile
from studies.unknowns import Unknown
from targets.history import CellKey

LARGE_DISAGREEMENT = 0.25
"""How far an end of the fit's interval may lie from the samples', as a part of their width."""
WELL_NARROWED = 0.5

_HOW_TO_READ = (
    "Each chart holds one parameter at a value and refits the others. The solid line shows how "
    "well the evidence is then met, relative to the best: where it is flat, the evidence says "
    "nothing. The dashed line includes the parameter's prior. The bars are the samples, which are "
    "sets of parameters drawn in proportion to how well they meet both.",
    "The fit's own interval assumes a normal distribution. Where the three intervals differ, "
    "trust the samples, provided that they have converged. R-hat compares the sampler's chains, "
    "and is near 1 when they agree. `narrowed by` compares the samples' interval with the prior's.",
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
    by_key, table = (
        {cell.fit.setup.history.key: cell for cell in cells},
        _with_comparisons(table, cells),
    )
    keys, unconverged = (
        list(by_key),
        [key for key, cell in by_key.items() if cell.posterior.failed_checks],
    )
    names = name_cells(unconverged, most=5)
    return Report(
        f"Uncertainty of {subject(keys)}",
        f"Model: {models_of(keys, model)}. Intervals are 90%.",
        list(_findings(table, notes, len(cells), len(unconverged))),
        _sections(table, by_key, notes),
        keys,
        f"The samples have not converged for {names}." if names else "",
        [*_HOW_TO_READ, data_credit],
    )


def _with_comparisons(table: pd.DataFrame, cells: Sequence[CellUncertainty]) -> pd.DataFrame:
    """With each parameter's meaning, and its interval against the prior's and the fit's."""
    problems = [cell.fit.setup.problem for cell in cells]
    unknowns = [(problem, unknown) for problem in problems for unknown in problem.unknowns]
    prior = np.array([_prior_width(unknown) for _, unknown in unknowns])
    width = table["upper"] - table["lower"]
    gaps = [(table[f"fit_{end}"] - table[end]).abs() for end in ("lower", "upper")]
    return table.assign(
        meaning=[_meaning(problem.model, unknown) for problem, unknown in unknowns],
        narrowed=(1 - width / prior).clip(lower=0),
        disagrees=np.max(gaps, axis=0) > LARGE_DISAGREEMENT * width,
    )


def _findings(
    table: pd.DataFrame, notes: Sequence[str], cells: int, unconverged: int
) -> Iterator[str]:
    among = f" in {cells - unconverged} of the {cells} cells" if cells > 1 else ""
    if unconverged == cells:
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
        "All these intervals take the model and its priors as right, so they understate the "
        "uncertainty of a forecast."
    )


def _sections(
    table: pd.DataFrame, cells: Mapping[CellKey, CellUncertainty], notes: Sequence[str]
) -> Iterator[Section]:
    rows = rows_by_cell(table)

    def cell_blocks(key: CellKey, own_notes: Notes) -> list[Block]:
        return list(_cell_blocks(cells[key], rows(key), own_notes))

    if len(cells) == 1:
        yield Section("Intervals and profiles", cell_blocks(next(iter(cells)), Notes(notes)))
    else:
        yield _overview(table)
        yield from notes_sections(notes)
        yield cell_sections(list(cells), cell_blocks, notes)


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
        Colouring("evidence", evidence, narrowed, EVIDENCE_SCALE),
        Colouring("fit against samples", fit, differ, Scale(".0f", (1, 2, 4, 8))),
        Colouring("samples", draws, samples, Scale(".0f", (50, 100, 200, 400), WORSE[::-1])),
    ]
    listing = DataTable(cells, {"narrowed_by": ".0%", "independent_samples": ",.0f"})
    return overview_section(colourings, listing)


def _cell_blocks(cell: CellUncertainty, rows: pd.DataFrame, notes: Notes) -> Iterator[Block]:
    posterior, shares = cell.posterior, observed_shares(cell.fit)
    yield Headlines(
        {
            "converged": "no" if posterior.failed_checks else "yes",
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
        return [DataTable(table.iloc[chosen], {"narrowed_by": ".0%"}), *(plots[i] for i in chosen)]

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
