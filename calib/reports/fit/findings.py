"""The sentences that open the report of a fit."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.formatting import counted, format_interval
from calib.reports.fit import tables as fit_tables
from calib.reports.parts.cells import cells_of
from calib.reports.parts.wording import explained, listed, on_warnings, take_care
from model.notes import name_cells
from studies.evidence.elasticities import ElasticityTarget
from studies.evidence.future import OutlookTarget
from studies.fitting.diagnostics import Verdict
from studies.fitting.tables import FitTables

POOR_FIT = 0.2
"""A mean error of total energy."""
_ASSUMED = (ElasticityTarget.name, OutlookTarget.name)
"""Sources of information that are no measurement, however firmly they set an estimate."""
NO_PROOF = "A close fit to history is no proof of a good forecast: `calib hindcast` measures that."


def fit_findings(result: FitTables, notes: Sequence[str]) -> list[str]:
    own = result.parameters[result.parameters["tied_to"] == ""]
    if result.summary.empty:
        found = _on_pooled(own)
    elif len(result.summary) == 1:
        found = _on_one(result, own[own["verdict"] != Verdict.POOLED], notes)
    else:
        found = _on_many(result, own, notes)
    return list(found)


def alert(summary: pd.DataFrame) -> str:
    if summary["converged"].all():
        return ""
    if len(summary) == 1:
        return "This fit has not converged. It gives no verdicts or intervals; the notes say why."
    cells = cells_of(summary[~summary["converged"]])
    return (
        f"The fit has not converged in {len(cells)} of {len(summary)} cells, which have no "
        f"verdicts or intervals: {name_cells(cells, most=5)}."
    )


def _on_pooled(parameters: pd.DataFrame) -> Iterator[str]:
    yield "Nothing was fitted, because no cell that was chosen has enough history."
    yield f"Pooled values stand in for {counted(len(cells_of(parameters)), 'cell')}."
    yield "They say what is usual elsewhere, so treat them as assumptions."


def _on_one(result: FitTables, parameters: pd.DataFrame, notes: Sequence[str]) -> Iterator[str]:
    cell: Any = result.summary.iloc[0]
    before = "" if math.isnan(cell.error_before) else f" ({cell.error_before:.1%} before the fit)"
    restarted = ""
    if cell.error_restarted != cell.error_after:
        restarted = f"; restarted every few years, it misses by {cell.error_restarted:.1%}"
    mix = cell.mix_error_after
    wrong_fuel = f" and gives {mix:.1%} of it to the wrong fuel" if mix > 1e-9 else ""
    yield (
        f"Run from {cell.first_year} to {cell.last_year}, the model misses total energy by "
        f"{cell.error_after:.1%} on average{before}{wrong_fuel}{restarted}."
    )
    if not cell.converged:
        yield "The fit has not converged, so the parameters are only the solver's last values."
        yield "Do not project with them, or quote their elasticities, until a fit has converged."
        return
    free = parameters[parameters["verdict"] != Verdict.FIXED]
    yield _what_the_data_set(free) + _on_assumed(free)
    yield from _on_elasticity(result)
    caveats = []
    if cell.error_restarted > POOR_FIT:
        caveats.append("the model follows this history poorly")
    if cell.error_after > cell.error_before + 0.001:
        caveats.append("the long run misses by more than before, since the fit has other aims too")
    if len(result.breaks):
        years = listed(sorted(result.breaks["year"]), most=4)
        caveats.append(f"the data have breaks ({years}), which one long run cannot follow")
    if cell.starts_agreed < cell.starts:
        caveats.append(f"only {cell.starts_agreed} of {cell.starts} starts reached this answer")
    yield _on_caveats(result, caveats, notes)


def _on_elasticity(result: FitTables) -> Iterator[str]:
    is_asked_for = (result.targets["target"] == ElasticityTarget.name).any()
    for row in fit_tables.total_elasticity(result.elasticities).dropna().to_dict("records"):
        years, value, lower, upper = (row[k] for k in ("years", "elasticity", "lower", "upper"))
        lead = f"The price elasticity of total energy after {years} years is {value:z.3f}"
        if is_asked_for:
            yield f"{lead}; it follows from the elasticity that you asked for, not from the data."
        else:
            caveat = ", which does not rule out zero" if lower < 0 < upper else ""
            yield f"{lead}, with a 90% interval of {format_interval(lower, upper)}{caveat}."


def _on_caveats(result: FitTables, caveats: Sequence[str], notes: Sequence[str]) -> str:
    caution = take_care([*caveats, *_on_cells_not_fitted(result)])
    shifts = result.outlook_shifts
    outlook = "" if shifts is None else fit_tables.outlook_sentence(shifts)
    return " ".join(filter(None, [caution, outlook, on_warnings(notes)])) or NO_PROOF


def _on_cells_not_fitted(result: FitTables) -> Iterator[str]:
    pooled = set(cells_of(result.parameters)) - set(cells_of(result.summary))
    if pooled:
        yield f"pooled values stand in for {counted(len(pooled), 'further cell')}"
    if skipped := set(cells_of(result.skipped)) - pooled:
        yield f"there is no fit for {counted(len(skipped), 'further cell')}"


def _set_by_measurements(parameters: pd.DataFrame) -> pd.DataFrame:
    is_set = parameters["verdict"] == Verdict.DATA
    return parameters[is_set & ~parameters["source"].isin(_ASSUMED)]


def _on_assumed(parameters: pd.DataFrame) -> str:
    rows = parameters[parameters["source"].isin(_ASSUMED)]
    if rows.empty:
        return ""
    sources = listed(f"an {source}" for source in rows["source"].unique())
    names = rows["parameter"].unique()
    return f" {listed(names, most=3)} {'is' if len(names) == 1 else 'are'} set by {sources}."


def _what_the_data_set(free: pd.DataFrame) -> str:
    if free.empty:
        return "Every parameter was fixed, so nothing was estimated."
    found = _set_by_measurements(free)
    names = found["parameter"].tolist()
    if not names:
        return (
            f"Of {counted(len(free), 'parameter')}, none is set by the data alone: each rests on "
            "assumptions or lies at a bound, so do not quote one as measured."
        )
    if len(names) <= 2:
        names = list(map(explained, names, found["meaning"].fillna("")))
    sources = listed(found["source"].unique())
    verb = "is" if len(found) == 1 else "are"
    rest = "; the others rest on assumptions or lie at a bound, so do not quote them as measured"
    return (
        f"Of {counted(len(free), 'parameter')}, {listed(names, most=4)} "
        f"{verb} set by the data (mainly {sources}){rest if len(found) < len(free) else ''}."
    )


def _on_many(result: FitTables, parameters: pd.DataFrame, notes: Sequence[str]) -> Iterator[str]:
    summary = result.summary
    mean = summary[list(fit_tables.ERRORS)].mean()
    restarted = (
        f", and by {mean['error_restarted']:.1%} when restarted from the data every few years"
        if "error_restarted" in fit_tables.error_columns(summary)
        else ""
    )
    yield (
        f"On average over {len(summary)} cells, the model misses total energy by "
        f"{mean['error_after']:.1%} in one run from the first year ({mean['error_before']:.1%} "
        f"before the fit){restarted}."
    )
    ranked = summary.sort_values("error_restarted", ascending=False)
    worst = [
        f"{r} {i} ({e:.0%})" for r, i, e in ranked[["region", "industry", "error_restarted"]].values
    ]
    if poor := int((ranked["error_restarted"] > POOR_FIT).sum()):
        yield (
            f"Distrust {counted(poor, 'cell')}, missed by over {POOR_FIT:.0%}"
            f"{' even when restarted' if restarted else ''}: {listed(worst[:poor], most=3)}."
        )
    else:
        yield f"The largest miss{' when restarted' if restarted else ''} is in {worst[0]}."
    judged = parameters[parameters["verdict"].isin([Verdict.DATA, Verdict.PRIOR, Verdict.BOUND])]
    found = _set_by_measurements(judged)["parameter"]
    if len(judged):
        often = f", most often {explained(found.mode().iloc[0])}" if len(found) else ""
        yield (
            f"The data determine {len(found):,} of the {len(judged):,} estimates{often}; "
            f"do not quote the others as measured.{_on_assumed(judged)}"
        )
    else:
        yield "No parameter has a verdict, so none can be quoted as measured."
    broken = len(cells_of(result.breaks))
    caveats = [f"the data have breaks in {counted(broken, 'cell')}"] if broken else []
    yield _on_caveats(result, caveats, notes)
