"""What the reader must know of the response to prices: what was assumed, and when it is weak."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model.arrays import ratio, sum_by_group
from model.notes import Note, Severity
from model.sectors import model_for
from model.vocabulary import GROUPS, INDUSTRIES, SWITCHING_GROUPS
from model.wim.literature import DESCRIPTION
from studies.config import LONG_RUN, Study
from studies.evidence.elasticities import PriceResponse
from studies.external import OutsideModel
from studies.projection import REFERENCE
from studies.projection.plan import Projection, ProjectionPlan
from targets.history import CellKey
from targets.selection import ALL

_NEAR_ZERO = -0.15  # half the smallest published value
_LARGE_PART = 0.25  # of the energy that a case's prices reach
_LARGE_FALL = 0.05


def notes_on_published(study: Study, cells: Sequence[CellKey]) -> list[Note]:
    if not any(study.takes_published(*key) for key in cells):
        return []
    notes = [Note(DESCRIPTION, "Published elasticities", Severity.INFO)]
    taking = (member for _, member in cells if not model_for(member).has_own_price_response)
    if others := dict.fromkeys(member for member in taking if member not in INDUSTRIES):
        text = (
            f"The published elasticities are industry's; for {', '.join(others)} they are assumed."
        )
        notes.append(Note(text, "Assumed elasticities"))
    return notes


def notes_on_weak_response(
    plan: ProjectionPlan, cases: Mapping[str, Sequence[Projection]]
) -> list[Note]:
    """A warning if a case changes prices, and the parameters make demand all but ignore them."""
    if isinstance(plan.model, OutsideModel):
        return []
    repriced = [
        reference
        for reference, *others in zip(cases[REFERENCE.name], *cases.values(), strict=True)
        if any((o.cell.log_price_change != reference.cell.log_price_change).any() for o in others)
    ]
    elasticity = np.array([_long_run_elasticity(plan, each) for each in repriced])
    energy, weak = np.array([e.cell.base_use.sum() for e in repriced]), elasticity > _NEAR_ZERO
    if energy[weak].sum() <= _LARGE_PART * energy.sum():
        return []
    where = "" if weak.all() else f" in {weak.sum()} of {len(weak)} cells"
    text = (
        f"The price elasticities are near zero{where}: that of total energy after {LONG_RUN} years "
        f"is {np.average(elasticity[weak], weights=energy[weak]):z.2f}, so prices change little. "
        "For a price case, use a file from `calib fit --elasticity published`."
    )
    return [Note(text, "Weak response to prices", Severity.WARNING)]


def notes_on_unpriced_fuels(cases: Mapping[str, Sequence[Projection]]) -> list[Note]:
    """Where dearer petroleum cuts heat or renewables much, though they should gain on it."""
    for case in cases.values():
        pairs = [(each.without_oil_case, each) for each in case if each.without_oil_case]
        before, after = (
            sum((sum_by_group(pair[side].outcome.use[-1]) for pair in pairs), np.zeros(len(GROUPS)))
            for side in (0, 1)
        )
        changes = dict(zip(GROUPS, ratio(after, before, otherwise=1.0) - 1, strict=True))
        unpriced = (group for group in GROUPS if group not in SWITCHING_GROUPS)
        if falls := [f"{g} by {-changes[g]:.0%}" for g in unpriced if changes[g] < -_LARGE_FALL]:
            text = (
                f"Dearer oil cuts {' and '.join(falls)}. Distrust that: the model saves all of a "
                "cell's fuels alike, and nothing switches to these."
            )
            return [Note(text, "Fuels with no price")]
    return []


def _long_run_elasticity(plan: ProjectionPlan, projection: Projection) -> float:
    base_year = int(projection.cell.years[0])
    with np.errstate(all="ignore"):
        if len(projection.cell.years) <= LONG_RUN:
            longer = replace(plan, to_year=base_year + LONG_RUN)
            projection = longer.set_up(projection.history, base_year, REFERENCE)
        response = PriceResponse(projection, [ALL]).elasticities(projection.values)
    return float(response[0, LONG_RUN, 0])
