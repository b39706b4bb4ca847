"""Finished fits as the tables that users get."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from model.vocabulary import FUELS
from model.wim.literature import TOTAL_ELASTICITY_SOURCE, total_elasticity
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import LONG_RUN, ElasticitySettings, Study
from studies.evidence.elasticities import QUANTITIES, PriceResponse
from studies.evidence.history import HistoryTarget
from studies.evidence.priors import PriorTarget
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, Estimate, Verdict, trade_offs, values_of
from studies.fitting.problem import Comparison
from studies.fitting.setup import FitPlan
from studies.tables import CELL, stack
from targets.history import CellKey

_FAR = 2  # standard deviations
_OTHER_PLACES = "other countries"
_SOURCES = ("history", "targets", "countries", "assumption")
_PARAMETER_COLUMNS = [
    *CELL,
    *("parameter", "prior", "prior_sd", "before", "estimate", "sd", "lower", "upper"),
    *("verdict", "tied_to", "source", *(f"from_{source}" for source in _SOURCES)),
    *("follows_priors", "without_prior", "without_prior_sd"),
    *("relative", "relative_lower", "relative_upper", "meaning", "with_wide_priors"),
]
_SUMMARY_COLUMNS = [
    *CELL,
    *("first_year", "last_year", "error_before", "error_after", "error_shifted"),
    *("objective", "starts", "starts_agreed", "converged"),
    *("error_restarted", "mix_error_before", "mix_error_after", "mix_error_restarted"),
    *("error_without_targets", "history_cost"),
]
_FITTED_COLUMNS = [*CELL, "fuel", "year", "observed", "fitted", "shift"]
_FITTED_COLUMNS += ["restarted", "restart_year"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FitTables:
    parameters: pd.DataFrame
    fitted: pd.DataFrame
    summary: pd.DataFrame
    targets: pd.DataFrame
    elasticities: pd.DataFrame
    tradeoffs: pd.DataFrame
    breaks: pd.DataFrame
    skipped: pd.DataFrame
    steo: pd.DataFrame | None
    trials: pd.DataFrame | None
    outlook: pd.DataFrame | None
    outlook_shifts: pd.DataFrame | None
    power_fit: pd.DataFrame | None = None


def parameter_table(
    fits: Sequence[CellFit], borrowed: Mapping[CellKey, Sequence[Estimate]]
) -> pd.DataFrame:
    """`borrowed` holds the pooled values of cells that have no history."""
    rows = [row for fit in fits for row in _parameter_rows(fit)]
    for key, estimates in borrowed.items():
        rows += [
            row | {"source": _OTHER_PLACES} for e in estimates for row in _estimate_rows(key, e)
        ]
    table = pd.DataFrame(rows, columns=_PARAMETER_COLUMNS)
    of_model = fits[0].setup.problem.model.parameters if fits else ()
    meanings = {each.name: each.meaning for each in (*INDUSTRY_ELEMENTS, *of_model)}
    source = table["source"].astype("str").where(table["source"].notna(), "")
    return table.assign(meaning=table["parameter"].map(meanings), source=source)


def _parameter_rows(fit: CellFit) -> Iterator[dict[str, Any]]:
    key, problem = fit.setup.history.key, fit.setup.problem
    before = {name: value for (_, name), value in zip(problem.inputs, problem.values, strict=True)}
    moved = _moved_by_added_targets(fit)
    for estimate in (*fit.estimates, *fit.freed):
        sources = _sources(estimate, fit.setup.borrowed.get(estimate.unknown.name, 0.0))
        if estimate.unknown.name in moved:
            sources["source"] = " and ".join(dict.fromkeys(each.name for each in fit.setup.added))
        for row in _estimate_rows(key, estimate):
            yield row | sources | {"before": before.get(row["parameter"], np.nan)}
    freed = values_of(fit.freed)
    for name, value in fit.setup.settled.items():
        fixed = {"parameter": name, "estimate": value, "verdict": str(Verdict.FIXED), "tied_to": ""}
        if name in fit.setup.assumed:
            fixed["source"] = "assumption"
        if name not in freed:
            yield dict(zip(CELL, key, strict=True)) | fixed


def _moved_by_added_targets(fit: CellFit) -> set[str]:
    """The estimates that added targets moved far, which shares of information can understate."""
    if fit.alone is None or not fit.setup.added:
        return set()
    alone = fit.setup.without_added.full_values(fit.alone)
    pairs = zip(fit.estimates, alone[fit.setup.problem.directions.argmax(axis=1)], strict=True)
    return {e.unknown.name for e, value in pairs if abs(e.value - value) > _FAR * e.deviation}


def _sources(estimate: Estimate, borrowed: float) -> dict[str, Any]:
    """The shares of the information on an estimate, and the name of the largest."""
    if not (others := dict(estimate.shares)):
        return {}
    history, prior = others.pop(HistoryTarget.name), others.pop(PriorTarget.name)
    from_priors = {_OTHER_PLACES: prior * borrowed, "assumption": prior * (1 - borrowed)}
    shares = (history, sum(others.values()), *from_priors.values())
    named = {HistoryTarget.name: history, **others, **from_priors}
    columns = {f"from_{name}": share for name, share in zip(_SOURCES, shares, strict=True)}
    return {"source": max(named, key=named.__getitem__), **columns}


def _estimate_rows(key: CellKey, estimate: Estimate) -> Iterator[dict[str, Any]]:
    unknown, reach = estimate.unknown, HALF_WIDTH * estimate.relative_deviation
    for name in unknown.names:
        yield {
            "region": key[0],
            "industry": key[1],
            "parameter": name,
            "prior": unknown.prior.centre,
            "prior_sd": unknown.prior.spread,
            "estimate": estimate.value,
            "sd": estimate.deviation,
            "lower": estimate.lower,
            "upper": estimate.upper,
            "verdict": str(estimate.verdict),
            "tied_to": "" if name == unknown.name else unknown.name,
            "follows_priors": estimate.follows_priors,
            "without_prior": estimate.without_prior,
            "without_prior_sd": estimate.without_prior_deviation,
            "with_wide_priors": estimate.with_wide_priors,
            "relative": estimate.relative,
            "relative_lower": estimate.relative - reach,
            "relative_upper": estimate.relative + reach,
        }


def fitted_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    if not fits:
        return pd.DataFrame(columns=_FITTED_COLUMNS)
    return stack([_fitted_columns(fit) for fit in fits])


def _fitted_columns(fit: CellFit) -> dict[str, Any]:
    history, cell = fit.setup.history, fit.setup.problem.cell
    observed, fitted = history.use_in(cell.years), cell.split_by_fuel(fit.use)
    used = (observed != 0).any(axis=0)
    bases = np.unique([each.years[0] for each in fit.setup.observed.runs.cells])
    restarts = bases[np.maximum(np.searchsorted(bases, cell.years) - 1, 0)]
    return {
        "region": cell.region,
        "industry": cell.industry,
        "fuel": np.repeat(np.array(FUELS)[used], len(cell.years)),
        "year": np.tile(cell.years, used.sum()),
        "observed": observed.T[used].ravel(),
        "fitted": fitted.T[used].ravel(),
        "shift": (cell.split_by_fuel(fit.shifted_use) - fitted).T[used].ravel(),
        "restarted": fit.restarted_by_fuel.T[used].ravel(),
        "restart_year": np.tile(restarts, used.sum()),
    }


def summary_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = [
        (
            *fit.setup.history.key,
            *fit.setup.years[[0, -1]].tolist(),
            *(fit.error(use) for use in (fit.use_before, fit.use, fit.shifted_use)),
            *(fit.solution.objective, fit.solution.starts, fit.solution.starts_agreed),
            not fit.solution.unconverged,
            fit.error(fit.restarted_use),
            *(fit.mix_error(use) for use in (fit.use_before, fit.use, fit.restarted_use)),
            *(fit.error_alone, fit.history_cost),
        )
        for fit in fits
    ]
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)


def target_table(
    fits: Sequence[CellFit], shared: Sequence[Comparison], study: Study
) -> pd.DataFrame:
    rows = [*(row for fit in fits for row in fit.comparisons), *shared]
    sources = [TOTAL_ELASTICITY_SOURCE if _is_published(row, study) else "" for row in rows]
    return pd.DataFrame(rows, columns=Comparison._fields).assign(source=sources)


def _is_published(row: Comparison, study: Study) -> bool:
    key, published = row[:2], ElasticitySettings(value=total_elasticity(row.industry))
    is_asked = row.item == str(published) and published in study.elasticities_for(*key)
    return is_asked and study.takes_published(*key)


def trade_off_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = [
        (*fit.setup.history.key, *pair)
        for fit in fits
        if not fit.solution.unconverged
        for pair in trade_offs(fit.setup.problem.unknowns, fit.covariance)
    ]
    return pd.DataFrame(rows, columns=[*CELL, "parameter", "other", "correlation"])


def break_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        history, years = fit.setup.history, fit.setup.years
        for year, source in fit.setup.breaks.items():
            before, after = history.intensity_in(np.array([years[years < year][-1], year]))
            rows.append((*history.key, year, after / before, source))
    return pd.DataFrame(rows, columns=[*CELL, "year", "factor", "source"])


HORIZONS = (1, LONG_RUN)
_COLUMNS = [*CELL, "fuel", "price", "years", "elasticity", "sd", "lower", "upper"]


def elasticity_table(fits: Sequence[CellFit], plan: FitPlan) -> pd.DataFrame:
    """Empty for a slow model, whose response `calib sensitivity` measures."""
    if plan.model.slow or not fits:
        return pd.DataFrame(columns=_COLUMNS)
    return stack([_columns(fit, plan) for fit in fits])


def _columns(fit: CellFit, plan: FitPlan) -> dict[str, Any]:
    projection = plan.projection(fit.setup.history, LONG_RUN)
    response, values = PriceResponse(projection), fit.values
    used = np.flatnonzero([True, *projection.cell.base_group_use])
    with np.errstate(all="ignore"):  # a run that overflows gives empty values
        value, slopes = response.with_slopes(values, fit.setup.problem.directions)
        value, slopes = (each[..., HORIZONS, :][..., used] for each in (value, slopes))
        variance = np.einsum("piyq,ij,pjyq->pyq", slopes, fit.covariance, slopes)
    sd = np.sqrt(np.maximum(variance, 0)) * (np.nan if fit.solution.unconverged else 1)
    fuel, price, years = np.meshgrid(
        np.array(QUANTITIES)[used], response.prices, HORIZONS, indexing="ij"
    )
    numbers = (value, sd, value - HALF_WIDTH * sd, value + HALF_WIDTH * sd)
    columns = (fuel, price, years, *(each.transpose(2, 0, 1) for each in numbers))
    return dict(zip(_COLUMNS, [*fit.setup.history.key, *map(np.ravel, columns)], strict=True))
