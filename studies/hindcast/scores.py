"""Scoring a hindcast, and finding where calibration loses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from studies.hindcast.methods import CALIBRATED, FROZEN
from studies.tables import CELL

GROUPINGS = ("all", "horizon", "origin", "region", "industry")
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
        scores = forecasts.groupby([by, "method"], sort=False, as_index=False).agg(
            forecasts=("error", "size"),
            error=("error", "mean"),
            coverage=("inside", "mean"),
            fuel_error=("fuel_error", "mean"),
            fuel_coverage=("fuel_inside", "mean"),
        )
        if by in ("horizon", "origin"):
            scores = scores.sort_values(by, kind="stable")
        frozen = scores[by].map(scores[scores["method"] == FROZEN].set_index(by)["error"])
        scores.insert(4, "ratio", scores["error"] / frozen.where(frozen > 0))
        scores.insert(0, "group", scores.pop(by).astype(str))
        scores.insert(0, "by", by)
        parts.append(scores)
    return pd.concat(parts, ignore_index=True)


def _errors(hindcast: pd.DataFrame) -> pd.DataFrame:
    """One row for each forecast of a cell's total."""
    rows = hindcast.assign(
        inside=hindcast["observed"].between(hindcast["lower"], hindcast["upper"]),
        miss=(hindcast["predicted"] - hindcast["observed"]).abs(),
    )
    is_total = rows["fuel"] == "total"
    fuels = rows[~is_total].groupby(_FORECAST, sort=False, as_index=False)
    totals = rows[is_total].merge(fuels.agg(misses=("miss", "sum"), fuel_inside=("inside", "mean")))
    return totals.assign(
        all="all",
        horizon=totals["year"] - totals["origin"],
        error=np.abs(np.log(totals["predicted"] / totals["observed"])),
        fuel_error=totals["misses"] / totals["observed"],
    )


def loss_table(scores: pd.DataFrame) -> pd.DataFrame:
    """Each group of forecasts in which another method has the smaller error."""
    errors = scores[["by", "group", "method", "error"]]
    own = errors[errors["method"] == CALIBRATED].drop(columns="method")
    both = errors.merge(own.rename(columns={"error": "calibrated_error"}))
    return both[both["error"] < both["calibrated_error"]].reset_index(drop=True)
