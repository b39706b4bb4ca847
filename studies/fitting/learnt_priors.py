"""The priors that were learnt from other countries; `python -m studies.learnt` rebuilds them."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from model.parameters import Prior
from model.registry import WIM

TABLE_FILE = Path(__file__).with_suffix(".csv")
SPREAD_KEPT = 0.5
"""Of the assumed prior's."""


@cache
def learnt_priors(industry: str, last_year: int | None) -> dict[str, Prior]:
    """From the countries' history up to a year, or from all of it; none for too early a year."""
    table = _read_table()
    known = table[(table["industry"] == industry) & (table["through"] <= (last_year or 9999))]
    if known.empty:
        return {}
    priors: dict[str, Prior] = {}
    for name, centre in known.iloc[-1, 2:].items():
        assumed = WIM.parameters[str(name)].assumption(industry)
        prior = replace(assumed.prior, centre=float(centre), spread=SPREAD_KEPT * assumed.spread)
        priors |= dict.fromkeys((str(name), str(name).replace("RFsNGr", "NFsNGr")), prior)
    return priors


@cache
def _read_table() -> pd.DataFrame:
    return pd.read_csv(TABLE_FILE)
