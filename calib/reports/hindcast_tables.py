"""A hindcast's scores, condensed for reading in the terminal and in the report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from calib.formatting import counted
from calib.reports.cells import cells_of
from calib.reports.wording import listed
from model.notes import Note
from studies.hindcast.methods import APERC_METHOD, CALIBRATED, FROZEN
from studies.tables import CELL
from targets.history import year_ranges

METHODS = {
    CALIBRATED: "The model, fitted up to the origin",
    "defaults": "The model before the fit",
    "priors": "The model at the centres of its priors",
    FROZEN: "Energy per unit of output and the fuel mix stay the same",
    "flat_consumption": "Energy stays the same",
    "intensity_trend": "Energy per unit of output keeps its mean trend",
    APERC_METHOD: "APERC's model, fitted in the same way",
}
FORMATS = {
    **dict.fromkeys(("error", "fuel_error", "mix_error"), ".1%"),
    **dict.fromkeys(("in 90% bounds", "fuels in bounds"), ".0%"),
    **dict.fromkeys(("of frozen", "mix of frozen"), ".3f"),
    "bias": "+z.1%",
}
MOST_NAMED = 3
_SHOWN = ["error", "ratio", "mix_error", "mix_ratio", "coverage", "fuel_coverage"]
HEADINGS = {
    "ratio": "of frozen",
    "mix_ratio": "mix of frozen",
    "coverage": "in 90% bounds",
    "fuel_coverage": "fuels in bounds",
}
_PLURALS = {
    "horizon": "horizons",
    "origin": "origins",
    "region": "regions",
    "industry": "industries",
}
_PREPOSITIONS = {"horizon": "at", "origin": "from", "region": "in", "industry": "in"}


def extent(hindcast: pd.DataFrame) -> str:
    origins = year_ranges(hindcast["origin"].unique())
    return f"{counted(len(cells_of(hindcast)), 'cell')} from {origins}"


def overall(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores[scores["by"] == "all"]
    return rows[["method", *_SHOWN]].rename(columns=HEADINGS)


def by_band(scores: pd.DataFrame) -> pd.DataFrame:
    """The calibrated model's scores, by band of horizons."""
    rows = scores[(scores["by"] == "band") & (scores["method"] == CALIBRATED)]
    return rows[["group", *_SHOWN]].rename(columns=HEADINGS | {"group": "years ahead"})


def errors_by(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    """The name of the best method, and a column for each."""
    rows = scores[scores["by"] == by]
    errors = rows.pivot_table("error", "group", "method", sort=False)
    errors.insert(0, "best", errors.idxmin(axis=1))
    return errors.rename_axis(by).reset_index()


def cell_scores(totals: pd.DataFrame) -> pd.DataFrame:
    """By cell, the scores of the calibrated model, from the forecasts of total energy."""
    miss = np.log(totals["predicted"] / totals["observed"])
    inside = totals["observed"].between(totals["lower"], totals["upper"])
    rows = totals.assign(error=abs(miss), bias=miss, coverage=inside)
    own, frozen = (
        rows[rows["method"] == method]
        .groupby(CELL, sort=False)[["error", "bias", "coverage"]]
        .mean()
        for method in (CALIBRATED, FROZEN)
    )
    own.insert(1, "ratio", own["error"] / frozen["error"].where(frozen["error"] > 1e-12))
    return own.reset_index()


def loss_sentences(losses: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """One line for each rival that wins anywhere. Many places are counted and not named."""
    if losses.empty:
        return [
            f"No method beats {CALIBRATED} at any horizon or origin, or in any region or industry."
        ]
    sizes = scores.groupby("by")["group"].nunique()
    sentences = []
    for method, rows in losses.groupby("method", sort=False):
        groups = {by: rows["group"][rows["by"] == by].tolist() for by in _PLURALS}
        places = [_where(by, some, sizes[by]) for by, some in groups.items() if some]
        where = "overall" if (rows["by"] == "all").any() else "; ".join(places)
        sentences.append(f"Calibration loses to {method} {where}.")
    return sentences


def _where(by: str, groups: list[str], among: int) -> str:
    if len(groups) > MOST_NAMED:
        return f"{_PREPOSITIONS[by]} {len(groups)} of {among} {_PLURALS[by]}"
    noun = "" if by in CELL else f"{by if len(groups) == 1 else _PLURALS[by]} "
    return f"{_PREPOSITIONS[by]} {noun}{listed(groups)}"


def skip_notes(skipped: pd.DataFrame) -> Iterator[Note]:
    """One note for each reason, however many origins and cells share it."""
    for reason, rows in skipped.groupby("reason", sort=False):
        cells, origins = list(map(" ".join, cells_of(rows))), rows["origin"].dropna().unique()
        who = listed(cells, most=MOST_NAMED)
        when = (
            f" the origin{'s' if len(origins) > 1 else ''} {year_ranges(origins)}"
            if len(origins)
            else ""
        )
        yield Note(f"Skipped{when} ({reason}): {who}.", "Skipped origins" if when else "Skipped")
