"""What a reader must know before trusting a study's numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from model.notes import Gravity, Note
from studies.sensitivity.analysis import Analysis
from studies.sensitivity.method import ROUNDING

MOST_LISTED = 6


def study_notes(analyses: Sequence[Analysis]) -> list[str]:
    """Warnings first. A note that several cells share is given once."""
    cells: dict[Note, list[str]] = {}
    for source, gravity in ((_warnings, Gravity.WARNING), (_remarks, Gravity.CAUTION)):
        for analysis in analyses:
            for text in source(analysis):
                note = text if isinstance(text, Note) else Note(text, gravity=gravity)
                cells.setdefault(note, []).append(analysis.study.history.label)
    return [
        note
        if len(labels) == len(analyses)
        else Note(f"{_listed(labels, ', ')}: {note}", note.kind, note.gravity)
        for note, labels in cells.items()
    ]


def _warnings(analysis: Analysis) -> Iterator[str]:
    sampled = analysis.sampled
    if sampled and not sampled.converged:
        yield (
            f"The sample has not converged: after {sampled.samples:,} samples the intervals are "
            f"not tight (some are wider than {sampled.tolerance:g}). Raise --samples."
        )
    if pairs := [f"{one} and {other} ({r:+.2f})" for one, other, r in analysis.study.correlated]:
        yield Note(
            "The fit shows correlated inputs, which this study varies independently: "
            f"{_listed(pairs, '; ')}.",
            "Correlated inputs",
            Gravity.WARNING,
        )
    if sampled and sampled.lost:
        yield (
            f"Runs failed, so up to {sampled.lost:,} of {sampled.samples:,} samples are left out. "
            "The results describe the values at which the model works."
        )
    demand = [(each.short_run, each.long_run) for each in analysis.demand]
    if any(np.isnan(part).any() for part in (analysis.importance, analysis.baseline, demand)):
        yield "Some results are empty, because the runs that they need failed or gave no energy."


def _remarks(analysis: Analysis) -> Iterator[str]:
    importance, factors = analysis.importance, analysis.study.response.factors
    idle = (importance <= ROUNDING * np.fmax.reduce(importance, axis=0)).all(axis=1)
    if names := [factor.name for factor, no in zip(factors, idle, strict=True) if no]:
        where = "in these ranges" if analysis.sampled else "at these values"
        text = f"No effect on any quantity {where}: {_listed(names, ', ')}."
        yield Note(text, "Parameters without effect", Gravity.INFO)
    yield from analysis.study.notes


def _listed(items: Sequence[str], separator: str) -> str:
    more = len(items) - MOST_LISTED
    return separator.join(items[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
