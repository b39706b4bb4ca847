"""What a dataset covers, where it has gaps, and where its series seem to break."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from model.vocabulary import FUELS, GROUP_OF_FUEL, SWITCHING_GROUPS
from targets.dataset import COLUMNS, PARTS_OF_THE_WORLD, WORLD, Dataset
from targets.history import History, Series, year_ranges
from targets.jumps import find_breaks
from targets.schemas import ALL


def subset(dataset: Dataset, regions: Collection[str], industries: Collection[str]) -> Dataset:
    """Only these cells, and the series of their regions."""
    tables = {}
    for name in COLUMNS:
        table: pd.DataFrame = getattr(dataset, name)
        kept = table["region"].isin(regions)
        if name in ("outlooks", "intensities"):
            kept |= table["region"] == WORLD
            whole = [part for part, own in PARTS_OF_THE_WORLD.items() if set(own) <= set(regions)]
            kept |= table["region"].isin(whole)
            kept &= table["industry"].isin([*industries, ALL])
        elif "industry" in table:
            kept &= table["industry"].isin(industries)
        if name in ("load_blocks", "technologies", "unit_costs"):
            kept |= (table["region"] == WORLD) | (name == "load_blocks")
        if name == "macro":
            kept |= table["variable"] == "oil_price"  # the world's, whatever its region
        tables[name] = table[kept].reset_index(drop=True)
    return replace(dataset, notes=dataset.notes_about(regions, industries), **tables)  # type: ignore[arg-type]


def coverage_table(histories: Sequence[History]) -> pd.DataFrame:
    rows = [
        (
            *history.key,
            int(history.years[0]),
            int(history.years[-1]),
            len(history.observed_years),
            " ".join(_fuels_used(history)),
            history.output_unit,
        )
        for history in histories
    ]
    columns = ["first_year", "last_year", "usable_years", "fuels", "output_unit"]
    return pd.DataFrame(rows, columns=["region", "industry", *columns])


def list_gaps(histories: Sequence[History]) -> pd.DataFrame:
    """The series that lack a value in some year of a cell's history."""
    rows = [
        (*history.key, series, year_ranges(years))
        for history in histories
        for series, years in _gaps(history)
        if len(years)
    ]
    return pd.DataFrame(rows, columns=["region", "industry", "series", "years"])


def list_breaks(histories: Sequence[History]) -> pd.DataFrame:
    """The suspected breaks, the largest first."""
    rows = [
        (*history.key, found.year, found.factor)
        for history in histories
        for found in find_breaks(history)
    ]
    rows.sort(key=lambda row: -abs(np.log(row[-1])))
    return pd.DataFrame(rows, columns=["region", "industry", "year", "factor"])


def _fuels_used(history: History) -> list[str]:
    used = (history.use != 0).any(axis=0)
    return [fuel for fuel, is_used in zip(FUELS, used, strict=True) if is_used]


def _gaps(history: History) -> Iterator[tuple[str, list[int]]]:
    def lacking(series: Series | None) -> list[int]:
        known = set(series.years.tolist()) if series else set()
        return [year for year in history.years.tolist() if year not in known]

    for fuel, use in zip(FUELS, history.use.T, strict=True):
        yield f"consumption of {fuel}", history.years[np.isnan(use)].tolist()
    activity, *others = history.sector.drivers
    yield activity, lacking(history.output)
    for name in others:
        yield name, lacking(history.macro.get(name))
    priced = {
        fuel if fuel in history.prices else GROUP_OF_FUEL[fuel]: None
        for fuel in _fuels_used(history)
    }
    for label in priced:
        # Heat and renewables seldom have a price, so having none is no gap.
        if label in history.prices or label in SWITCHING_GROUPS:
            yield f"price of {label}", lacking(history.prices.get(label))
