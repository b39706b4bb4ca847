"""What the reader of a fit must know about each cell."""

from collections.abc import Iterable, Iterator

import numpy as np

from model.notes import Gravity, Note
from model.vocabulary import GROUPS
from studies.evidence.elasticities import ElasticityTarget
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Verdict
from targets.history import year_ranges

HISTORY_OBJECTS = 2.0
"""The rise in history's part of the objective that a miss of two standard deviations makes."""
_LARGE_SHARE_MISS = 0.2
_MET_WITHIN = 0.1


def cell_notes(fits: Iterable[CellFit]) -> list[Note]:
    return [note.for_cell(*fit.setup.history.key) for fit in fits for note in notes_on(fit)]


def notes_on(fit: CellFit) -> Iterator[Note]:
    if cause := fit.solution.unconverged:
        text = f"The fit has not converged, and gives no verdicts or intervals. {cause}"
        yield Note(text, "Not converged", Gravity.WARNING)
    yield from _on_targets(fit)
    yield from map(Note.of, fit.setup.notes)
    yield from _on_breaks(fit)
    yield from map(Note.of, fit.solution.notes)
    yield from _on_fuel_mix(fit)
    yield from _on_replaced_values(fit)


def _on_targets(fit: CellFit) -> Iterator[Note]:
    for row in fit.comparisons:
        is_missed = abs(row.modelled - row.asked) > max(_MET_WITHIN * abs(row.asked), 2 * row.sd)
        if row.target == ElasticityTarget.name and is_missed:
            text = (
                f"The {row.item} is {row.modelled:.3f}, not the {row.asked:g} asked for. History, "
                "the priors or the bounds hold it back; see targets.csv."
            )
            yield Note(text, "Elasticities not met", Gravity.WARNING)
    if fit.alone is not None:
        objects = fit.history_cost > HISTORY_OBJECTS
        yield Note(
            f"With the added targets, the error of total energy in history goes from "
            f"{fit.error_alone:.1%} to {fit.error(fit.use):.1%}. History "
            f"{'objects' if objects else 'does not object'}: its part of the objective changes by "
            f"{fit.history_cost:+.1f}, and a rise of over {HISTORY_OBJECTS:g} is more than chance.",
            f"Targets that history {'objects to' if objects else 'allows'}",
            Gravity.CAUTION if objects else Gravity.INFO,
        )


def _on_breaks(fit: CellFit) -> Iterator[Note]:
    for source, lead, gravity in (
        ("detected", "{} is taken as a break", Gravity.CAUTION),
        ("dataset", "The dataset lists a break in {}", Gravity.INFO),
    ):
        if years := [year for year, found in fit.setup.breaks.items() if found == source]:
            text = lead.format(year_ranges(years))
            text += ", a shift in level; not_breaks in a study overrules it."
            yield Note(text, f"Breaks ({source})", gravity)


def _on_fuel_mix(fit: CellFit) -> Iterator[Note]:
    misses = np.nan_to_num(fit.share_errors(fit.shifted_use)[-1])
    if np.abs(misses).max() > _LARGE_SHARE_MISS:
        group = int(np.abs(misses).argmax())
        yield Note(
            f"In {fit.setup.years[-1]} the fitted share of {GROUPS[group]} is "
            f"{100 * abs(misses[group]):.0f} points too {'high' if misses[group] > 0 else 'low'}."
            " A projection starts from the observed mix, but distrust its trends.",
            "Fuel mix missed",
        )


def _on_replaced_values(fit: CellFit) -> Iterator[Note]:
    """A value of the user's may be replaced by a prior that they never chose."""
    problem = fit.setup.problem
    table, industry = problem.model.parameters, problem.cell.industry
    names = [
        estimate.unknown.name
        for estimate, before in zip(fit.estimates, problem.start, strict=True)
        if estimate.verdict == Verdict.PRIOR
        and abs(before - estimate.value) > estimate.unknown.prior.spread / 2
        and before != estimate.unknown.prior.centre
        and before != table[estimate.unknown.name].assumption(industry).default
    ]
    if names:
        yield Note(
            f"The prior, not the data, replaced your {', '.join(names)}. To make your values the "
            "priors, set `priors_from_params = true` under [fit] in a study.",
            "Values replaced by priors",
        )
