"""Jumps in a series that are too large to be real, as when TJ were typed for PJ."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from model.arrays import Flags, Integers
from model.notes import Gravity, Note
from targets.tables import Table

# A thousandfold slip may coincide with a real change of a factor of three.
UNIT_SLIP_RATIO = 300
SMALLEST_SHARE_THAT_MATTERS = 0.05
_MOST_SLIPS_NOTED = 200
_KIND = "Likely unit slips"


def note_unit_slips(name: str, table: Table, keys: Sequence[str]) -> None:
    """One note for each series with a jump, the largest values first; the rows are sorted."""
    frame = table.frame[table.frame["value"] > 0]
    values = frame["value"].to_numpy()
    labels = frame[list(keys)].to_numpy(dtype=object)
    jumps = np.flatnonzero(np.abs(np.diff(np.log(values))) >= np.log(UNIT_SLIP_RATIO))
    jumps = jumps[(labels[jumps] == labels[jumps + 1]).all(axis=1)]
    if name == "consumption" and len(jumps):
        jumps = jumps[_matters_to_cell(frame, jumps)]
    by_series: dict[str, int] = {}
    for at in sorted(jumps, key=lambda at: -max(values[at], values[at + 1])):
        by_series.setdefault(series_name(labels[at]), at)
    for series, at in islice(by_series.items(), _MOST_SLIPS_NOTED):
        before, after = frame.iloc[at], frame.iloc[at + 1]
        text = (
            f"{table.where([before['row'], after['row']])}: {series} jumps from "
            f"{before['value']:.4g} in {before['year']} to {after['value']:.4g} in "
            f"{after['year']}: a likely unit slip."
        )
        # An outlook for the world, or for all industries, concerns every cell.
        cell = {} if name == "outlooks" else {key: after.get(key) for key in ("region", "industry")}
        table.notes.append(Note(text, _KIND, Gravity.WARNING, **cell))
    if (others := len(by_series) - _MOST_SLIPS_NOTED) > 0:
        text = f"{table.source}: {others} smaller series also have a likely unit slip."
        table.notes.append(Note(text, _KIND, Gravity.WARNING))


def _matters_to_cell(consumption: pd.DataFrame, jumps: Integers) -> Flags:
    """Small fuels come and go, so the larger value must be a real part of its year's energy."""
    totals = consumption.groupby(["region", "industry", "year"])["value"].transform("sum")
    values = consumption["value"].to_numpy()
    larger = np.where(values[jumps] > values[jumps + 1], jumps, jumps + 1)
    return values[larger] >= SMALLEST_SHARE_THAT_MATTERS * totals.to_numpy()[larger]


def series_name(labels: Sequence[object]) -> str:
    return " ".join(str(label) for label in labels if label not in ("fuel", ""))
