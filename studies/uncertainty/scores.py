"""The scores of a hindcast's forecasts, against those of frozen intensity."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.arrays import Integers
from model.vocabulary import GROUP_OF_FUEL
from studies.config import Study
from studies.tables import CELL
from studies.uncertainty.hindcast import CALIBRATED, FROZEN
from targets.history import History

BY_BREAKS, NO_BREAK, ACROSS_BREAK = "breaks", "no break", "across a break"
GROUPINGS = ("all", "horizon", "origin", "region", "industry", "band")
BANDS = {"1-5": 5, "6-10": 10, "11-20": 20, "21+": np.inf}
"""Of horizons, each with its longest."""
_AMOUNTS = ["observed", "predicted"]
_ROUNDING = 1e-12
_FORECAST = [*CELL, "method", "origin", "year"]


@dataclass(frozen=True, eq=False, kw_only=True)
class HindcastTables:
    hindcast: pd.DataFrame
    scores: pd.DataFrame
    losses: pd.DataFrame
    skipped: pd.DataFrame
    breaks: pd.DataFrame


def listed_breaks(histories: Iterable[History], study: Study) -> pd.DataFrame:
    """The dataset's and the study's. A detected one may be a real change that a forecast missed."""
    rows = []
    for history in histories:
        years = set(history.breaks)
        for choice in study.choices_for(*history.key):
            years = years.union(choice.breaks).difference(choice.not_breaks)
        rows += [(*history.key, year) for year in sorted(years)]
    return pd.DataFrame(rows, columns=[*CELL, "year"])


def score_table(hindcast: pd.DataFrame, breaks: pd.DataFrame) -> pd.DataFrame:
    """For each method, by each of `GROUPINGS`, and then by breaks if a forecast crosses one."""
    forecasts = _errors(hindcast)
    crossing = _crossing(forecasts, breaks)
    forecasts[BY_BREAKS] = pd.Categorical.from_codes(crossing, pd.Index([NO_BREAK, ACROSS_BREAK]))
    parts = []
    for by in (*GROUPINGS, BY_BREAKS) if crossing.any() else GROUPINGS:
        scores = forecasts.groupby([by, "method"], sort=False, as_index=False, observed=True).agg(
            forecasts=("error", "size"),
            error=("error", "mean"),
            coverage=("inside", "mean"),
            fuel_error=("fuel_error", "mean"),
            fuel_coverage=("fuel_inside", "mean"),
            mix_error=("mix_error", "mean"),
        )
        scores = scores.join(_errors_by_size(forecasts, by), on=[by, "method"])
        if by in ("horizon", "origin", "band", BY_BREAKS):
            scores = scores.sort_values(by, kind="stable")
        scores.insert(0, "group", scores.pop(by).astype(str))
        scores.insert(4, "ratio", _ratio_to_frozen(scores, "error"))
        for kind in ("mix", "weighted", "regional"):
            scores[f"{kind}_error"] = scores.pop(f"{kind}_error")  # to stand beside its ratio
            scores[f"{kind}_ratio"] = _ratio_to_frozen(scores, f"{kind}_error")
        scores.insert(0, "by", by)
        parts.append(scores)
    return pd.concat(parts, ignore_index=True)


def _crossing(forecasts: pd.DataFrame, breaks: pd.DataFrame) -> Integers:
    """By forecast: 1 if a break lies after its origin and no later than its year, else 0."""
    pairs = forecasts.reset_index().merge(breaks.rename(columns={"year": "at"}), on=CELL)
    between = pairs[(pairs["origin"] < pairs["at"]) & (pairs["at"] <= pairs["year"])]
    return forecasts.index.isin(between["forecast"]).astype(int)


def _errors_by_size(forecasts: pd.DataFrame, by: str) -> pd.DataFrame:
    """The mean error with energy as its weight, and that of the sums of each region's cells."""
    groups = [by, "method"]
    weighted = forecasts.assign(error=forecasts["error"] * forecasts["observed"])
    sums = weighted.groupby(groups, observed=True)[["error", "observed"]].sum()
    each_sum = list(dict.fromkeys([*groups, "region", "origin", "year"]))
    regions = forecasts.groupby(each_sum, observed=True)[_AMOUNTS].sum()
    return pd.DataFrame(
        {
            "weighted_error": sums["error"] / sums["observed"],
            "regional_error": _log_error(regions).groupby(groups, observed=True).mean(),
        }
    )


def _log_error(amounts: pd.DataFrame) -> "pd.Series[float]":
    return (amounts["predicted"] / amounts["observed"]).transform(np.log).abs()


def _ratio_to_frozen(scores: pd.DataFrame, column: str) -> "pd.Series[float]":
    frozen = scores["group"].map(scores[scores["method"] == FROZEN].set_index("group")[column])
    return scores[column] / frozen.where(frozen > _ROUNDING)


def _errors(hindcast: pd.DataFrame) -> pd.DataFrame:
    """One row for each forecast of a cell's total."""
    rows = hindcast.assign(
        inside=hindcast["observed"].between(hindcast["lower"], hindcast["upper"]),
        absolute_error=(hindcast["predicted"] - hindcast["observed"]).abs(),
        forecast=hindcast.groupby(_FORECAST, sort=False).ngroup(),
    )
    is_total = rows["fuel"] == "total"
    totals, fuels = rows[is_total].set_index("forecast"), rows[~is_total]
    by_group = fuels.groupby(["forecast", fuels["fuel"].map(GROUP_OF_FUEL)])[_AMOUNTS].sum()
    shares = by_group.div(totals[_AMOUNTS], level="forecast")
    horizon = totals["year"] - totals["origin"]
    return totals.assign(
        all="all",
        horizon=horizon,
        band=pd.cut(horizon, [0, *BANDS.values()], labels=list(BANDS)),
        error=_log_error(totals),
        fuel_error=fuels.groupby("forecast")["absolute_error"].sum() / totals["observed"],
        fuel_inside=fuels.groupby("forecast")["inside"].mean(),
        mix_error=(shares["predicted"] - shares["observed"]).abs().groupby("forecast").sum() / 2,
    )


def loss_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Each group of forecasts in which another method has the smaller error."""
    errors = scores.loc[scores["by"].isin(GROUPINGS), ["by", "group", "method", "error"]]
    own = errors[errors["method"] == CALIBRATED].drop(columns="method")
    both = errors.merge(own.rename(columns={"error": "calibrated_error"}))
    return both[both["error"] < both["calibrated_error"]].reset_index(drop=True)
