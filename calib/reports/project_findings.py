"""The sentences that open the report of a projection."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from calib.formatting import format_amount
from calib.reports.project_published import in_brief
from calib.reports.project_tables import chosen
from calib.reports.unit import Unit
from calib.reports.wording import changed, on_skipped, on_warnings
from model.arrays import ratio, sum_by_group
from model.vocabulary import GROUPS
from studies.outlook import REFERENCE
from studies.outlook.tables import Cases
from studies.outlook.totals import Timeline


def project_findings(
    cases: Cases,
    frames: Mapping[str, pd.DataFrame | None],
    notes: Sequence[str],
    unit: Unit,
    *,
    is_calibrated: bool,
) -> Iterator[str]:
    intervals, published, skipped = (frames[name] for name in ("intervals", "published", "skipped"))
    case = Timeline.of(chosen(cases))
    (first, last), energy = case.years[[0, -1]], case.use.sum(axis=(0, 2))
    co2 = case.co2.sum(axis=0)
    lead = "Energy" if len(case.projections) == 1 else "Summed over these cells, energy"
    emitted = f", and CO2 from the fuel burnt {changed(co2[-1] / co2[0])}" if co2[0] else ""
    yield (
        f"{lead} {changed(energy[-1] / energy[0])}, from {unit.text(energy[0])} in {first} to "
        f"{unit.text(energy[-1])} in {last}{emitted}."
        + on_skipped(0 if skipped is None else len(skipped))
    )
    yield _on_fuels(case)
    if len(cases) > 1:
        yield _against_reference(case, Timeline.of(cases[REFERENCE.name]))
    else:
        yield _on_causes(case, unit)

    doubt = "Past their given years, output and prices are assumptions, not forecasts."
    if intervals is not None and len(case.projections) == 1:
        for row in intervals.query("fuel == 'total'").tail(1).to_dict("records"):
            lower = format_amount(unit.of(row["lower"]))
            doubt = f"The 90% bounds for {last} run from {lower} to {unit.text(row['upper'])}."
    if not is_calibrated:
        doubt = "The parameters are not calibrated, so this shows only what the defaults imply."
    yield " ".join(filter(None, [doubt, _on_published(published), on_warnings(notes)]))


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
    use = sum_by_group(case.use).sum(axis=0)[[0, -1]]
    was, now = ratio(use, use.sum(axis=1, keepdims=True), otherwise=0.0)
    largest, gainer = int(was.argmax()), int((now - was).argmax())

    decimals = int(np.abs(now - was)[[largest, gainer]].min() < 0.01)

    def move(group: int) -> str:
        return f"from {was[group]:.{decimals}%} to {now[group]:.{decimals}%}"

    if np.abs(now - was).max() < 0.01:
        return (
            f"The fuel mix hardly moves: {GROUPS[largest]} stays at {now[largest]:.0%} of energy."
        )
    other = (
        f", and that of {GROUPS[gainer]} gains most, {move(gainer)}" if gainer != largest else ""
    )
    leader = f"{GROUPS[largest]}, the largest fuel in {case.years[0]}"
    return f"The share of {leader}, goes {move(largest)}{other}."


def _against_reference(case: Timeline, reference: Timeline) -> str:
    pairs = {
        "energy": (case.use[:, -1].sum(), reference.use[:, -1].sum()),
        "CO2": (case.co2[:, -1].sum(), reference.co2[:, -1].sum()),
    }
    parts = [
        f"{name} is {_relative(own / other - 1)}" for name, (own, other) in pairs.items() if other
    ]
    return (
        f"Against the reference case, in {case.years[-1]} {' and '.join(parts) or 'nothing moves'}."
    )


def _relative(change: float) -> str:
    if abs(change) < 0.0005:
        return "almost the same" if change else "the same"
    return f"{abs(change):.1%} {'higher' if change > 0 else 'lower'}"


def _on_causes(case: Timeline, unit: Unit) -> str:
    energy = case.use.sum(axis=2)
    if len(case.projections) == 1:
        growth = (output := case.projections[0].cell.output)[-1] / output[0]
        if not growth:
            return "Output falls to zero."
        intensity = energy[0, -1] / energy[0, 0] / growth
        return f"Output {changed(growth)}, and energy per unit of output {changed(intensity)}."
    change = energy[:, -1] - energy[:, 0]
    moves = [
        f"{case.projections[at].history.label} {word} most, by {unit.text(abs(change[at]))}"
        for word, at, sign in (("rises", change.argmax(), 1), ("falls", change.argmin(), -1))
        if sign * change[at] > 0
    ]
    return f"Among the cells, {', and '.join(moves) or 'none moves'}."
