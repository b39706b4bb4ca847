"""Scoring a hindcast, and finding where another method forecasts better than calibration."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.vocabulary import GROUP_OF_FUEL
from studies.tables import CELL
from studies.uncertainty.hindcast import CALIBRATED, FROZEN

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


def score_table(hindcast: pd.DataFrame) -> pd.DataFrame:
    """For each method, over all forecasts and then by each of `GROUPINGS`."""
    forecasts = _errors(hindcast)
    parts = []
    for by in GROUPINGS:
        scores = forecasts.groupby([by, "method"], sort=False, as_index=False, observed=True).agg(
            forecasts=("error", "size"),
            error=("error", "mean"),
            coverage=("inside", "mean"),
            fuel_error=("fuel_error", "mean"),
            fuel_coverage=("fuel_inside", "mean"),
            mix_error=("mix_error", "mean"),
        )
        if by in ("horizon", "origin", "band"):
            scores = scores.sort_values(by, kind="stable")
        scores.insert(0, "group", scores.pop(by).astype(str))
        scores.insert(4, "ratio", _ratio_to_frozen(scores, "error"))
        scores["mix_ratio"] = _ratio_to_frozen(scores, "mix_error")
        scores.insert(0, "by", by)
        parts.append(scores)
    return pd.concat(parts, ignore_index=True)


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
        error=np.abs(np.log(totals["predicted"] / totals["observed"])),
        fuel_error=fuels.groupby("forecast")["absolute_error"].sum() / totals["observed"],
        fuel_inside=fuels.groupby("forecast")["inside"].mean(),
        mix_error=(shares["predicted"] - shares["observed"]).abs().groupby("forecast").sum() / 2,
    )


def loss_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Each group of forecasts in which another method has the smaller error."""
    errors = scores[["by", "group", "method", "error"]]
    own = errors[errors["method"] == CALIBRATED].drop(columns="method")
    both = errors.merge(own.rename(columns={"error": "calibrated_error"}))
    return both[both["error"] < both["calibrated_error"]].reset_index(drop=True)
