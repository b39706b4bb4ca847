"""Finished analyses as the tables and notes that users get."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers
from model.notes import Note, Severity, gather_notes, most_severe_first
from studies.sensitivity.analysis import Analysis
from studies.sensitivity.overall import Overall
from studies.sensitivity.response import OBJECTIVE
from studies.sensitivity.sampling import ROUNDING, Sampled
from studies.tables import CELL, stack

MOST_LISTED = 6


def sensitivity_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    """For each quantity the most important parameter comes first."""
    parts = []
    for analysis in analyses:
        response = analysis.study.response
        for output in range(len(response.outputs))[response.main_outputs]:
            rank = _ranks(analysis.importance[:, output])
            order = np.argsort(rank, kind="stable")
            parts.append(_rows(analysis, output, order) | {"rank": rank[order]})
    return stack(parts)


def overall_table(overall: Overall) -> pd.DataFrame:
    parts = []
    for output, (region, quantity) in enumerate(overall.outputs):
        rank = _ranks(overall.importance[:, output])
        order = np.argsort(rank, kind="stable")
        parts.append(
            {
                "region": region,
                "quantity": quantity,
                "parameter": np.array(overall.parameters)[order],
                "baseline": overall.baseline[output],
                **{name: column[order, output] for name, column in overall.columns.items()},
                "rank": rank[order],
            }
        )
    return stack(parts)


def _ranks(importance: Floats) -> Integers:
    """Parameters without effect share the last rank, in place of an order made by rounding."""
    known = np.nan_to_num(importance)
    known[known <= ROUNDING * known.max()] = 0
    return 1 + (known[None, :] > known[:, None]).sum(axis=1)


def over_time_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    parts = [
        _rows(analysis, output, slice(None), year=year)
        for analysis in analyses
        for output, (quantity, year) in enumerate(analysis.study.response.outputs)
        if quantity != OBJECTIVE
    ]
    return stack(parts)


def _rows(
    analysis: Analysis, output: int, order: Integers | slice, **labels: object
) -> dict[str, Any]:
    response = analysis.study.response
    return {
        **_cell(analysis),
        "quantity": response.outputs[output][0],
        "parameter": np.array([factor.name for factor in response.factors])[order],
        **labels,
        **{name: column[order, output] for name, column in analysis.columns.items()},
        "baseline": analysis.baseline[output],
    }


def range_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    rows = [
        (*analysis.study.history.key, f.name, f.value, f.lower, f.upper, f.source)
        for analysis in analyses
        for f in analysis.study.response.factors
    ]
    return pd.DataFrame(rows, columns=[*CELL, "parameter", "value", "lower", "upper", "source"])


def elasticity_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    return pd.DataFrame(_cell(one) | asdict(each) for one in analyses for each in one.demand)


def correlation_table(analyses: Sequence[Analysis]) -> pd.DataFrame:
    rows = [(*one.study.history.key, *pair) for one in analyses for pair in one.study.correlated]
    return pd.DataFrame(rows, columns=[*CELL, "parameter", "other", "correlation"])


def summary_table(analyses: Sequence[Analysis], case: str) -> pd.DataFrame:
    rows = []
    for analysis in analyses:
        years = analysis.study.response.cell.years
        row = _cell(analysis) | {"base_year": int(years[0]), "year": int(years[-1]), "case": case}
        if sampled := analysis.sampled:
            row |= {
                "samples": sampled.samples,
                "runs": sampled.runs,
                "samples_lost": sampled.lost,
                "widest_interval": sampled.widest_interval,
                "tolerance": sampled.tolerance,
                "converged": sampled.converged,
            }
        rows.append(row)
    return pd.DataFrame(rows)


def _cell(analysis: Analysis) -> dict[str, Any]:
    return dict(zip(CELL, analysis.study.history.key, strict=True))


def study_notes(analyses: Sequence[Analysis], overall: Overall) -> tuple[str, ...]:
    """Warnings first. A note that several cells share is given once."""
    notes = {each.study.history.key: [*_warnings(each), *_remarks(each)] for each in analyses}
    on_sums = _on_sample(overall.sampled, "The sample for whole regions")
    return most_severe_first([*gather_notes(notes), *on_sums])


def _on_sample(sampled: Sampled | None, subject: str) -> Iterator[Note]:
    if sampled and not sampled.converged:
        yield Note(
            f"{subject} has not converged: after {sampled.samples:,} samples the intervals are "
            f"not tight (some are wider than {sampled.tolerance:g}). Raise --samples.",
            severity=Severity.WARNING,
        )


def _warnings(analysis: Analysis) -> Iterator[Note]:
    sampled = analysis.sampled
    yield from _on_sample(sampled, "The sample")
    if pairs := [f"{one} and {other} ({r:+.2f})" for one, other, r in analysis.study.correlated]:
        yield Note(
            "The fit shows correlated inputs, which this study varies independently: "
            f"{_listed(pairs, '; ')}.",
            "Correlated inputs",
            Severity.WARNING,
        )
    if sampled and sampled.lost:
        yield Note(
            f"Runs failed, so up to {sampled.lost:,} of {sampled.samples:,} samples are left out. "
            "The results describe the values at which the model works.",
            severity=Severity.WARNING,
        )
    demand = [(each.short_run, each.long_run) for each in analysis.demand]
    results = (analysis.importance, analysis.baseline, demand, *analysis.changes)
    if any(np.isnan(part).any() for part in results):
        text = "Some results are empty, because the runs that they need failed or gave no energy."
        yield Note(text, severity=Severity.WARNING)


def _remarks(analysis: Analysis) -> Iterator[str]:
    importance, factors = analysis.importance, analysis.study.response.factors
    no_effect = (importance <= ROUNDING * np.fmax.reduce(importance, axis=0)).all(axis=1)
    if names := [factor.name for factor, no in zip(factors, no_effect, strict=True) if no]:
        where = "in these ranges" if analysis.sampled else "at these values"
        text = f"No effect on any quantity {where}: {_listed(names, ', ')}."
        yield Note(text, "Parameters without effect", Severity.INFO)
    yield from analysis.study.notes


def _listed(items: Sequence[str], separator: str) -> str:
    more = len(items) - MOST_LISTED
    return separator.join(items[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
