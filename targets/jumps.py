"""Jumps in a series: changes of definition, and slips of unit such as TJ typed for PJ."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats, Integers
from model.notes import Note, Severity
from targets.files import Table
from targets.history import History

SMALLEST_JUMP = 1.3
SMALLEST_JUMP_IN_DEVIATIONS = 4.0
FEWEST_CHANGES = 4

# A thousandfold slip may coincide with a real change of a factor of three.
UNIT_SLIP_RATIO = 300
SMALLEST_SHARE_THAT_MATTERS = 0.05
_MOST_SLIPS_NOTED = 200
_UNIT_SLIPS = "Likely unit slips"


@dataclass(frozen=True)
class Break:
    year: int
    """The first year at the new level."""
    factor: float
    """Energy intensity in that year over the year before."""


def find_breaks(history: History, years: Integers | None = None) -> list[Break]:
    """The years in which both energy and its intensity jump, far beyond their usual change.

    Either alone may be real: energy jumps with output, and intensity when output collapses.
    Only the given years are looked at; by default, all that were observed.
    """
    years = history.observed_years if years is None else years
    if len(years) <= FEWEST_CHANGES:
        return []
    energy, intensity = history.use_in(years).sum(axis=1), history.intensity_in(years)
    return [
        Break(int(years[index + 1]), float(intensity[index + 1] / intensity[index]))
        for index in np.flatnonzero(_jumps(years, intensity) & _jumps(years, energy))
    ]


def _jumps(years: Integers, series: Floats) -> Flags:
    changes, steps = np.diff(np.log(series)), np.diff(years)
    residuals = np.abs(changes - steps * np.median(changes / steps)) / np.sqrt(steps)
    deviation = 1.4826 * np.median(residuals)  # from the MAD, which jumps do not inflate
    return residuals > max(np.log(SMALLEST_JUMP), SMALLEST_JUMP_IN_DEVIATIONS * deviation)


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
        cell = (after.get("region"), after.get("industry"))
        cells = [] if name == "outlooks" or cell == (None, None) else [cell]
        table.notes.append(Note(text, _UNIT_SLIPS, Severity.WARNING, cells=cells))
    if (others := len(by_series) - _MOST_SLIPS_NOTED) > 0:
        text = f"{table.source}: {others} smaller series also have a likely unit slip."
        table.notes.append(Note(text, _UNIT_SLIPS, Severity.WARNING))


def _matters_to_cell(consumption: pd.DataFrame, jumps: Integers) -> Flags:
    """Small fuels come and go, so the larger value must be a real part of its year's energy."""
    totals = consumption.groupby(["region", "industry", "year"])["value"].transform("sum")
    values = consumption["value"].to_numpy()
    larger = np.where(values[jumps] > values[jumps + 1], jumps, jumps + 1)
    return values[larger] >= SMALLEST_SHARE_THAT_MATTERS * totals.to_numpy()[larger]


def series_name(labels: Sequence[object]) -> str:
    return " ".join(str(label) for label in labels if label not in ("fuel", ""))
