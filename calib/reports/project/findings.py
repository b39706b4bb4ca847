"""A projection in brief: the sentences and tables for the terminal and the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calib.formatting import format_amount
from calib.reports.parts.cells import subject
from calib.reports.parts.wording import Unit, changed, listed, on_skipped, on_warnings
from calib.reports.power import on_power
from calib.reports.project.published import in_brief
from calib.reports.project.scenarios import against_reference, on_scenario
from model.arrays import Floats, Integers, ratio, sum_by_result_group
from model.sectors import ACTIVITIES, activity_of
from model.vocabulary import RESULT_GROUPS
from studies.projection import REFERENCE, Case
from studies.projection.tables import Cases, Timeline, by_region, chosen, is_the_world
from studies.tables import CELL

FORMATS = {
    **dict.fromkeys(("growth a year", "intensity a year"), "+z.1%"),
    **{f"{activity} a year": "+z.1%" for activity in ACTIVITIES},
    **dict.fromkeys(("energy vs ref", "CO2 vs ref"), "+z.1%"),
    "share": ".1%",
}
_MOST_SCENARIOS = 6


def scope(cases: Cases) -> str:
    """What the totals are of."""
    projections = chosen(cases)
    if is_the_world(projections):
        return f"World {listed(list(dict.fromkeys(p.history.sector.name for p in projections)))}"
    return subject([each.history.key for each in projections])


def overview(cases: Cases, unit: Unit, *, most_rows: int | None = None) -> dict[str, list[Any]]:
    """The first and last years, by the first of region, industry and fuel that has several.

    The largest comes first, and the sum last.
    """
    projections = chosen(cases)
    timelines = [Timeline.of(cells) for cells in (projections, cases[REFERENCE.name])]
    years, regions = timelines[0].years, len(by_region(projections))
    if len(projections) == 1:
        label, names = "fuel", np.array(RESULT_GROUPS)
        sums = [_by_group(timeline) for timeline in timelines]
    else:
        label = "region" if 1 < regions <= (most_rows or regions) else "industry"
        names = np.array([getattr(each.cell, label) for each in projections])
        sums = [(timeline.use.sum(axis=2), timeline.co2) for timeline in timelines]

    shown = list(dict.fromkeys(names[sums[0][0].any(axis=1)].tolist()))
    shown.sort(key=lambda name: -sums[0][0][names == name, 0].sum())
    rows = [*(names == name for name in shown), np.ones(len(names), dtype=bool)]
    (energy, co2), (reference_energy, reference_co2) = (
        [np.array([values[members].sum(axis=0) for members in rows]) for values in pair]
        for pair in (sums[0], sums[-1])
    )
    columns = {
        f"{unit} {years[0]}": unit.of(energy[:, 0]),
        f"{unit} {years[-1]}": unit.of(energy[:, -1]),
        "growth a year": _yearly_growth(energy[:, 0], energy[:, -1], len(years) - 1),
        f"Mt CO2 {years[-1]}": co2[:, -1],
    }
    if len(cases) > 1:
        del columns["growth a year"]
        columns["energy vs ref"] = _relative_change(energy, reference_energy)[:, -1]
        columns["CO2 vs ref"] = _relative_change(co2, reference_co2)[:, -1]
    return {label: [*shown, "sum"]} | {name: column.tolist() for name, column in columns.items()}


def growth_by_cell(cases: Cases, unit: Unit) -> pd.DataFrame:
    """Each cell, from its own base year to the last year."""
    projections = chosen(cases)
    base, last = np.array([each.cell.years[[0, -1]] for each in projections]).T
    output = np.array([each.cell.output[[0, -1]] for each in projections]).T
    energy, reference = (
        np.array([each.outcome.energy[[0, -1]] for each in cells]).T
        for cells in (projections, cases[REFERENCE.name])
    )
    intensity = ratio(energy, output, otherwise=np.nan)
    activity = activity_of(each.cell.industry for each in projections)
    columns = {
        "base year": base,
        f"{unit} {last[0]}": unit.of(energy[1]),
        "share": ratio(energy[1], energy[1].sum(), otherwise=np.nan),
        **{
            f"{name} a year": _yearly_growth(ends[0], ends[1], last - base)
            for name, ends in (("growth", energy), (activity, output), ("intensity", intensity))
        },
    }
    if len(cases) > 1:
        columns["energy vs ref"] = _relative_change(energy[1], reference[1])
    return pd.DataFrame([each.history.key for each in projections], columns=CELL).assign(**columns)


def _yearly_growth(first: Floats, last: Floats, years: int | Integers) -> Floats:
    return np.asarray(ratio(last, first, otherwise=np.nan) ** (1 / np.maximum(years, 1)) - 1)


def _relative_change(values: Floats, reference: Floats) -> Floats:
    return ratio(values, reference, otherwise=np.nan) - 1


def _by_group(timeline: Timeline) -> tuple[Floats, Floats]:
    """One cell's TBtu and Mt of CO2, by group and year."""
    return sum_by_result_group(timeline.use[0]).T, sum_by_result_group(timeline.co2_by_fuel[0]).T


def project_findings(
    cases: Cases,
    scenarios: Sequence[Case],
    frames: Mapping[str, pd.DataFrame | None],
    notes: Sequence[str],
    unit: Unit,
    *,
    is_calibrated: bool,
) -> Iterator[str]:
    intervals, published, skipped = (frames[name] for name in ("intervals", "published", "skipped"))
    case = Timeline.of(cases[REFERENCE.name] if scenarios else chosen(cases))
    (first, last), energy = case.years[[0, -1]], case.use.sum(axis=(0, 2))
    co2 = case.co2.sum(axis=0)
    lead = "Energy" if len(case.projections) == 1 else "Summed over these cells, energy"
    lead = f"In the reference case, {lead[0].lower()}{lead[1:]}" if scenarios else lead
    emitted = f", and CO2 from the fuel burnt {changed(co2[-1] / co2[0])}" if co2[0] else ""
    yield (
        f"{lead} {changed(energy[-1] / energy[0])}, from {unit.text(energy[0])} in {first} to "
        f"{unit.text(energy[-1])} in {last}{emitted}."
        + on_skipped(0 if skipped is None else len(skipped))
    )
    if scenarios and (table := frames["cases"]) is not None:
        yield from (on_scenario(each, table, unit) for each in scenarios[:_MOST_SCENARIOS])
    elif len(cases) > 1:
        own, reference = (
            np.array([each.use[:, -1].sum(), each.co2[:, -1].sum()])
            for each in (case, Timeline.of(cases[REFERENCE.name]))
        )
        yield from (_on_fuels(case), f"{against_reference(own, reference, last)}.")
    else:
        yield from (_on_fuels(case), _on_causes(case, unit))
    if (electricity := frames["electricity"]) is not None:
        yield on_power(electricity)

    activity = activity_of(each.cell.industry for each in case.projections)
    caveat = f"Past their given years, {activity} and prices are assumptions, not forecasts."
    if scenarios and electricity is None:
        caveat = "CO2 leaves out the making of electricity, heat and hydrogen."
    elif intervals is not None and len(case.projections) == 1:
        for row in intervals.query("fuel == 'total'").tail(1).to_dict("records"):
            lower = format_amount(unit.of(row["lower"]))
            caveat = f"The 90% bounds for {last} run from {lower} to {unit.text(row['upper'])}."
    if not is_calibrated:
        caveat = "The parameters are not calibrated, so this shows only what the defaults imply."
    published = None if scenarios else published
    yield " ".join(filter(None, [caveat, _on_published(published), on_warnings(notes)]))


def _on_published(published: pd.DataFrame | None) -> str:
    if published is None:
        return ""
    brief = in_brief(published).query("lowest < highest")
    outside = brief["series"][~brief["ours"].between(brief["lowest"], brief["highest"])].tolist()
    if not outside:
        return ""
    more = f" (and {len(outside) - 1} more series)" if len(outside) > 1 else ""
    return f"Growth lies outside the published cases for {outside[0]}{more}."


def _on_fuels(case: Timeline) -> str:
    use = sum_by_result_group(case.use).sum(axis=0)[[0, -1]]
    was, now = ratio(use, use.sum(axis=1, keepdims=True), otherwise=0.0)
    names, largest, gainer = RESULT_GROUPS, int(was.argmax()), int((now - was).argmax())

    decimals = int(np.abs(now - was)[[largest, gainer]].min() < 0.01)

    def move(group: int) -> str:
        return f"from {was[group]:.{decimals}%} to {now[group]:.{decimals}%}"

    if np.abs(now - was).max() < 0.01:
        return f"The fuel mix hardly moves: {names[largest]} stays at {now[largest]:.0%} of energy."
    other = f", and that of {names[gainer]} gains most, {move(gainer)}" if gainer != largest else ""
    leader = f"{names[largest]}, the largest fuel in {case.years[0]}"
    return f"The share of {leader}, goes {move(largest)}{other}."


def _on_causes(case: Timeline, unit: Unit) -> str:
    energy = case.use.sum(axis=2)
    if len(case.projections) == 1:
        growth = (output := case.projections[0].cell.output)[-1] / output[0]
        members = [case.projections[0].cell.industry]
        name, opening = activity_of(members), activity_of(members, capital=True)
        if not growth:
            return f"{opening} falls to zero."
        intensity = energy[0, -1] / energy[0, 0] / growth
        return f"{opening} {changed(growth)}, and energy per unit of {name} {changed(intensity)}."
    change = energy[:, -1] - energy[:, 0]
    moves = [
        f"{case.projections[at].history.label} {word} most, by {unit.text(abs(change[at]))}"
        for word, at, sign in (("rises", change.argmax(), 1), ("falls", change.argmin(), -1))
        if sign * change[at] > 0
    ]
    return f"Among the cells, {', and '.join(moves) or 'none moves'}."
