"""A hindcast's scores, condensed for reading in the terminal and in the report."""

import pandas as pd

from studies.hindcast.methods import CALIBRATED
from targets.history import year_ranges

FORMATS = {
    **dict.fromkeys(("error", "fuel_error", "mix_error"), ".1%"),
    **dict.fromkeys(("in 90% bounds", "fuels in bounds"), ".0%"),
    **dict.fromkeys(("of frozen", "mix of frozen"), ".3f"),
}
_SHOWN = ["error", "ratio", "mix_error", "mix_ratio", "coverage", "fuel_coverage"]
_HEADINGS = {
    "ratio": "of frozen",
    "mix_ratio": "mix of frozen",
    "coverage": "in 90% bounds",
    "fuel_coverage": "fuels in bounds",
}
_WHERE = {"horizon": "at horizon", "origin": "from origin", "region": "in", "industry": "in"}


def extent(hindcast: pd.DataFrame) -> str:
    cells = len(hindcast[["region", "industry"]].drop_duplicates())
    return f"{cells} cell{'s' * (cells > 1)} from {year_ranges(hindcast['origin'].unique())}"


def overall(scores: pd.DataFrame) -> pd.DataFrame:
    rows = scores[scores["by"] == "all"]
    return rows[["method", *_SHOWN]].rename(columns=_HEADINGS)


def by_band(scores: pd.DataFrame) -> pd.DataFrame:
    """The calibrated model's scores, by band of horizons."""
    rows = scores[(scores["by"] == "band") & (scores["method"] == CALIBRATED)]
    return rows[["group", *_SHOWN]].rename(columns=_HEADINGS | {"group": "years ahead"})


def errors_by(scores: pd.DataFrame, by: str) -> pd.DataFrame:
    """A column for each method, and the name of the best."""
    rows = scores[scores["by"] == by]
    errors = rows.pivot_table("error", "group", "method", sort=False)
    return errors.assign(best=errors.idxmin(axis=1)).rename_axis(by).reset_index()


def loss_sentences(losses: pd.DataFrame) -> list[str]:
    if losses.empty:
        return [
            f"No method beats {CALIBRATED} at any horizon or origin, or in any region or industry."
        ]
    sentences = []
    for method, rows in losses.groupby("method", sort=False):
        if (rows["by"] == "all").any():
            sentences.append(f"Calibration loses to {method} overall.")
            continue
        rows = rows[rows["by"] != "band"]  # its horizons say the same
        places = [
            f"{_WHERE[str(by)]} {', '.join(groups)}"
            for by, groups in rows.groupby("by", sort=False)["group"]
        ]
        sentences.append(f"Calibration loses to {method} {'; '.join(places)}.")
    return sentences
