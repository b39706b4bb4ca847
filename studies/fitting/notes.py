"""What the reader of a fit must know about each cell."""

from collections.abc import Iterator, Sequence

import numpy as np

from model.notes import Note, Severity, gather_notes
from model.vocabulary import GROUPS
from studies.evidence.elasticities import ElasticityTarget
from studies.evidence.history import HistoryTarget
from studies.evidence.priors import PriorTarget
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, Verdict
from studies.fitting.problem import Comparison
from studies.fitting.refits import WIDER
from studies.projection.market import notes_on_default_prices
from studies.projection.shock import PriceShock
from targets.history import year_ranges

SIGNIFICANT_COST = 2.0
"""The rise in history's part of the objective that a miss of two standard deviations makes."""
_LARGE_SHARE_MISS = 0.2
_MET_WITHIN = 0.1
_CLEAR_MISS = 3  # standard deviations
_REPORTED_ELSEWHERE = (HistoryTarget.name, PriorTarget.name)
_LARGE_CHANGE = 0.05


def cell_notes(fits: Sequence[CellFit]) -> list[Note]:
    own = [note.for_cell(*fit.setup.history.key) for fit in fits for note in notes_on(fit)]
    histories = (fit.setup.history for fit in fits)
    return [*own, *gather_notes({each.key: notes_on_default_prices(each) for each in histories})]


def notes_on(fit: CellFit) -> Iterator[Note]:
    if cause := fit.solution.unconverged:
        text = f"The fit has not converged, and gives no verdicts or intervals. {cause}"
        yield Note(text, "Not converged", Severity.WARNING)
    yield from _on_missed_targets(fit)
    yield from _on_conflicts(fit)
    yield from _on_cost_of_targets(fit)
    yield from _on_reference_case(fit)
    yield from map(Note.of, fit.setup.notes)
    yield from _on_breaks(fit)
    yield from map(Note.of, fit.solution.notes)
    yield from _on_fuel_mix(fit)
    yield from _on_replaced_values(fit)


def _on_missed_targets(fit: CellFit) -> Iterator[Note]:
    for row in fit.comparisons:
        if row.target == ElasticityTarget.name:
            if abs(row.modelled - row.asked) > max(_MET_WITHIN * abs(row.asked), 2 * row.sd):
                yield _missed(f"The {row.item}", row, "Elasticities not met")
        elif row.target not in _REPORTED_ELSEWHERE and abs(row.miss) > _CLEAR_MISS:
            yield _missed(f"For the {row.target} target, '{row.item}'", row, "Targets not met")


def _missed(subject: str, row: Comparison, kind: str) -> Note:
    text = (
        f"{subject} is {row.modelled:.3g}, not the {row.asked:.3g} asked for. History, the priors, "
        "the bounds or a parameter that is not fitted hold it back; see targets.csv."
    )
    return Note(text, kind, Severity.WARNING)


def _on_conflicts(fit: CellFit) -> Iterator[Note]:
    for each in fit.cross_checks:
        if each.conflict:
            yield Note(
                f"The {each.target} conflict with {each.conflict}: they put {each.parameter} at "
                f"{each.asked:z.3g} (sd {each.sd:.2g}), and without them it is {each.without:z.3g} "
                f"(sd {each.without_sd:.2g}). The estimate is a compromise; check that the figures "
                "stand for the whole industry.",
                f"Figures on plant that conflict with {each.conflict}",
                Severity.WARNING,
            )
    if fit.wide and fit.wide.conflicts:
        first, *others = sorted(fit.estimates, key=lambda each: -each.wide_move)[:3]
        moved = [first, *(each for each in others if each.wide_move > HALF_WIDTH)]
        named = [each.describe_wide_move() for each in moved]
        yield Note(
            f"The evidence conflicts with the priors: {WIDER} times wider ones move "
            f"{', '.join(named)}. The intervals may be too narrow. Check the data for breaks, or "
            "give your own priors in a study.",
            "Evidence that conflicts with the priors",
            Severity.WARNING,
        )


def _on_reference_case(fit: CellFit) -> Iterator[Note]:
    """A larger elasticity acts on the reference case's own prices too, as after a peak."""
    for target in fit.setup.added:
        if isinstance(target, ElasticityTarget) and fit.alone is not None:
            usual, alone = target.projection, fit.setup.without_added.full_values(fit.alone)
            change, at_flat_prices = (
                each.run(fit.values).use[-1].sum() / (each.run(alone).use[-1].sum() or np.nan) - 1
                for each in (usual, PriceShock({}).apply(usual))
            )
            if abs(change) > _LARGE_CHANGE:
                first, last = usual.cell.years[[0, -1]]
                yield Note(
                    f"The added targets change the reference case's energy in {last} by "
                    f"{change:+.0%}, or by {at_flat_prices:+z.0%} if prices stay as in {first}.",
                    "Reference case moved by targets",
                )


def _on_cost_of_targets(fit: CellFit) -> Iterator[Note]:
    if fit.alone is not None:
        conflicts = fit.history_cost > SIGNIFICANT_COST
        yield Note(
            f"With the added targets, the error of total energy in history goes from "
            f"{fit.error_alone:.1%} to {fit.error(fit.use):.1%}. They "
            f"{'conflict' if conflicts else 'do not conflict'} with history: its part of the "
            f"objective changes by {fit.history_cost:+z.1f}, and a rise of over "
            f"{SIGNIFICANT_COST:g} is significant.",
            f"Targets that {'conflict' if conflicts else 'agree'} with history",
            Severity.CAUTION if conflicts else Severity.INFO,
        )


def _on_breaks(fit: CellFit) -> Iterator[Note]:
    for source, lead, severity in (
        ("detected", "{} is taken as a break", Severity.CAUTION),
        ("dataset", "The dataset lists a break in {}", Severity.INFO),
    ):
        if years := [year for year, found in fit.setup.breaks.items() if found == source]:
            text = lead.format(year_ranges(years))
            text += ", a shift in level; not_breaks in a study overrules it."
            yield Note(text, f"Breaks ({source})", severity)


def _on_fuel_mix(fit: CellFit) -> Iterator[Note]:
    # Only a restart can take in the fuels that a change in reporting brings.
    has_restarts = len(fit.setup.observed.runs.cells) > 1
    use = fit.restarted_use if fit.setup.shifts and has_restarts else fit.shifted_use
    misses = np.nan_to_num(fit.share_errors(use)[-1])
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
