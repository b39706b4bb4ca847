"""The tables that pass between calib and an outside model: drivers in, consumption out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.cell import Cell
from model.countries import place_key
from model.errors import InputError
from model.vocabulary import (
    FUEL_NAMES,
    GROUP_NAMES,
    GROUP_OF_FUEL,
    GROUPS,
    INDUSTRY_NAMES,
    PROCESSES,
    spelling_key,
)
from targets import units
from targets.files import Layout, Row, Sheet, Table, load_table
from targets.history import year_ranges

_TOTAL = "total"
_DOUBLE_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]\d)")


def drivers_of(cell: Cell) -> pd.DataFrame:
    """What the built-in model would be given, by year. Prices are 1 in the base year."""
    group_prices = np.cumprod(cell.group_price_change, axis=0)
    return pd.DataFrame(
        {
            "year": cell.years,
            "output": cell.output,
            "price": np.exp(np.cumsum(cell.log_price_change)),
            **{f"price_{group}": group_prices[:, g] for g, group in enumerate(GROUPS)},
            **{f"base_{group}": cell.base_group_use[g] for g, group in enumerate(GROUPS)},
            **{f"share_{name}": cell.process_mix[:, p] for p, name in enumerate(PROCESSES)},
        }
    )


def _fuel(text: str) -> str | None:
    if spelling_key(text) == _TOTAL:
        return _TOTAL
    return GROUP_NAMES.find(text) or FUEL_NAMES.find(text)


OUTPUT_LAYOUT = Layout(
    ("fuel", "year", "value"),
    ("region", "industry", "unit"),
    across={"fuel": _fuel},
    synonyms={"value": ("consumption", "energy")},
)


def load_output(path: Path) -> Table:
    return load_table(path, OUTPUT_LAYOUT, _from_fortran)


def _from_fortran(sheet: Sheet) -> Sheet:
    """Fortran writes `1.5D+02`, and sets columns apart by spaces."""
    spaced = all(len(row.cells) == 1 for row in sheet.head)

    def tidied(row: Row) -> Row:
        cells = " ".join(row.cells).split() if spaced else row.cells
        return Row(row.number, [_DOUBLE_EXPONENT.sub("E", cell) for cell in cells])

    return replace(sheet, head=list(map(tidied, sheet.head)), rows=map(tidied, sheet.rows))


def use_from(table: Table, cell: Cell, unit: str) -> Floats:
    """TBtu by year and group. A table with any gap or impossible value raises `InputError`."""
    table.check()
    series = _series(table, cell, unit)
    fuels = [fuel for fuel in series if fuel != _TOTAL]
    if table.frame.empty:
        raise InputError(f"{table.source}: there are no values, or all are empty or NaN.")
    if not series:
        raise InputError(f"{table.source}: no rows for {cell.region} {cell.industry}.")
    for fuel in fuels or [_TOTAL]:
        _check_series(series[fuel], fuel, cell, table.source)
    if fuels:
        use = _by_group(series, fuels, cell, table.source)
    else:
        use = np.outer(series[_TOTAL], cell.base_group_use / cell.base_group_use.sum())
    use[0] = np.where(np.isnan(use[0]), cell.base_group_use, use[0])
    return use


def _series(table: Table, cell: Cell, unit: str) -> dict[str, Floats]:
    """The cell's rows, by fuel or group; NaN in the years that are not given."""
    series: dict[str, Floats] = {}
    columns = (table.frame[name].tolist() for name in ("row", *OUTPUT_LAYOUT.columns))
    for row, label, year, value, region, industry, own_unit in zip(*columns, strict=True):
        if not (cell.years[0] <= year <= cell.years[-1] and _is_of(cell, region, industry)):
            continue
        if not (fuel := _fuel(label)):
            hint = FUEL_NAMES.suggestion(label)
            raise InputError(f"{table.where([row])}: unknown fuel '{label}'.{hint}")
        values = series.setdefault(fuel, np.full(len(cell.years), np.nan))
        if not np.isnan(values[year - cell.years[0]]):
            raise InputError(f"{table.where([row])}: {fuel} in {year} is given twice.")
        values[year - cell.years[0]] = value * units.energy(own_unit or unit).factor
    return series


def _is_of(cell: Cell, region: str, industry: str) -> bool:
    in_industry = not industry or INDUSTRY_NAMES.find(industry) == cell.industry
    return in_industry and (not region or place_key(region) == place_key(cell.region))


def _check_series(values: Floats, fuel: str, cell: Cell, source: str) -> None:
    if len(missing := cell.years[1:][np.isnan(values[1:])]):
        years = year_ranges(missing)
        raise InputError(f"{source}: no value for {fuel} in {years} (absent, empty or NaN).")
    if len(wrong := cell.years[(values < 0) | np.isinf(values)]):
        raise InputError(f"{source}: {fuel} is negative or infinite in {year_ranges(wrong)}.")


def _by_group(series: dict[str, Floats], fuels: Sequence[str], cell: Cell, source: str) -> Floats:
    use = np.zeros((len(cell.years), len(GROUPS)))
    for index, group in enumerate(GROUPS):
        members = [fuel for fuel in fuels if GROUP_OF_FUEL.get(fuel, fuel) == group]
        if not members and cell.base_group_use[index] > 0:
            raise InputError(f"{source}: no rows for {group}, which is used in {cell.years[0]}.")
        # Beside its own fuels, a group is their subtotal.
        use[:, index] = series[group] if group in members else sum(series[f] for f in members)
    return use
