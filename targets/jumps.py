"""Jumps in a series: changes of definition, steps in drivers, and slips of unit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats, Integers
from model.notes import Note, Severity
from targets.files import Table
from targets.history import History
from targets.schemas import SCHEMAS

SMALLEST_JUMP = 1.3
SMALLEST_JUMP_IN_DEVIATIONS = 4.0
FEWEST_CHANGES = 4

# A thousandfold slip may coincide with a real change of a factor of three.
UNIT_SLIP_RATIO = 300
SMALLEST_SHARE_THAT_MATTERS = 0.05
_MOST_SLIPS_NOTED = 200
UNIT_SLIPS = "Likely unit slips"


class _Limits(NamedTuple):
    """The factors by which a driver may change in a year without a warning."""

    in_history: float
    ahead: float
    """After the region's last year of consumption, where an outlook may have been pasted on."""
    further_rise: float
    further_fall: float
    """For each further year between two values."""


# Round figures beyond all but wars and oil discoveries in the built-in data.
_ECONOMY = _Limits(1.6, 1.2, 1.1, 1.03)
_PRICE = _Limits(8.0, 5.0, 1.15, 1.15)
_LIMITS = {"macro": _ECONOMY, "output": _Limits(2.2, 1.4, 1.15, 1.15), "prices": _PRICE}
_LIMITS_OF_VARIABLE = {"oil_price": _PRICE, "investment_share": _PRICE}
STEPS = "Steps in drivers"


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
    if name == "vehicles":  # a young market leaps
        frame = frame[~frame["variable"].str.startswith("electric_")]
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
        table.notes.append(Note(text, UNIT_SLIPS, Severity.WARNING, cells=cells))
    if (others := len(by_series) - _MOST_SLIPS_NOTED) > 0:
        text = f"{table.source}: {others} smaller series also have a likely unit slip."
        table.notes.append(Note(text, UNIT_SLIPS, Severity.WARNING))


def _matters_to_cell(consumption: pd.DataFrame, jumps: Integers) -> Flags:
    """Small fuels come and go, so the larger value must be a real part of its year's energy."""
    totals = consumption.groupby(["region", "industry", "year"])["value"].transform("sum")
    values = consumption["value"].to_numpy()
    larger = np.where(values[jumps] > values[jumps + 1], jumps, jumps + 1)
    return values[larger] >= SMALLEST_SHARE_THAT_MATTERS * totals.to_numpy()[larger]


def note_steps(tables: Mapping[str, Table]) -> None:
    """Warn of drivers that leap, or that start only after the history. The rows are sorted."""
    if "consumption" not in tables:
        return
    use = tables["consumption"].frame.dropna(subset="value")
    last_years = use[use["use"] == "fuel"].groupby("region")["year"].max().to_dict()
    for name in [name for name in (*_LIMITS, "processes") if name in tables]:
        table, keys = tables[name], list(SCHEMAS[name].keys)
        frame = table.frame.dropna(subset="value")
        rows, years, values = (frame[column].to_numpy() for column in ("row", "year", "value"))
        labels: Any
        for labels, at in frame.groupby(keys).indices.items():
            if (last := last_years.get(labels[0])) is None:
                continue
            found = None
            if name in ("prices", "processes") and years[at[0]] > last:
                found = (
                    [0],
                    f"starts in {years[at[0]]}, after the history, so the level that it starts "
                    f"from is assumed. Give its value in {last} too.",
                )
            elif name in _LIMITS and (name != "macro" or values[at].all()):  # zeros are noted apart
                limits = _LIMITS_OF_VARIABLE.get(labels[1], _LIMITS[name])
                found = _largest_step(years[at], values[at], last, limits)
            if found:
                text = f"{table.where(rows[at][found[0]])}: {series_name(labels)} {found[1]}"
                cell = (labels[0], labels[1] if "industry" in keys else None)
                table.notes.append(Note(text, STEPS, Severity.WARNING, cells=[cell]))


def _largest_step(
    years: Integers, values: Floats, last: int, limits: _Limits
) -> tuple[list[int], str] | None:
    """Its two positions, and the end of a sentence. A year of history may have no output."""
    kept = np.flatnonzero((values > 0) | (years > last))
    years, values = years[kept], values[kept]
    changes = np.diff(np.log(np.maximum(values, 1e-300)))
    further = np.where(changes > 0, limits.further_rise, limits.further_fall)
    allowed = np.log(np.where(years[1:] > last, limits.ahead, limits.in_history))
    excess = np.abs(changes) - allowed - (np.diff(years) - 1) * np.log(further)
    is_unit_slip = (np.abs(changes) >= np.log(UNIT_SLIP_RATIO)) & (values[1:] * values[:-1] > 0)
    # Output may be phased out, but does not end from one year to the next.
    excess[is_unit_slip | ((values[1:] == 0) & (np.diff(years) > 1))] = 0
    if not (excess > 0).any():
        return None
    at = int(excess.argmax())
    return kept[[at, at + 1]].tolist(), (
        f"steps from {values[at]:.4g} in {years[at]} to {values[at + 1]:.4g} in {years[at + 1]}. "
        "If two sources were joined there, rescale one to the level of the other."
    )


def series_name(labels: Sequence[object]) -> str:
    return " ".join(str(label) for label in labels if label not in ("fuel", ""))
