"""One cell's part of a dataset, as arrays."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers, sum_by_group
from model.cell import Cell, process_mix
from model.errors import InputError
from model.sectors import OUTPUT, SECTOR_OF, Sector
from model.vocabulary import FUELS, FUELS_OF_GROUP, GROUP_OF_FUEL, GROUPS
from targets.dataset import PUMP_PRICES, TONNES_UNIT, WORLD, Dataset

CellKey = tuple[str, str]
"""A region and an industry."""

_WHOLE_SITES = re.compile(r"(?i)^\W*(?:(?:whole|entire)[ _-]*(?:site|plant)s?\b|sites?$)")
_CELL = ("region", "industry")
_CELL_MACRO = ("gdp", "population")


@dataclass(frozen=True, eq=False)
class Series:
    """The known values of a yearly series, in order; there is at least one."""

    years: Integers
    values: Floats

    def at(self, years: Integers) -> Floats:
        """Interpolated linearly between the known years, and held flat outside them."""
        return np.interp(years, self.years, self.values)

    def held_until(self, year: int, *, otherwise: float | None = None) -> "Series":
        """So that no later value changes `year`, which takes the last value before it.

        If there is none, it takes `otherwise`, or else the first after it.
        """
        at = int(np.searchsorted(self.years, year))
        if at == len(self.years) or self.years[at] == year:
            return self
        value = self.values[max(at - 1, 0)] if at or otherwise is None else otherwise
        return Series(np.insert(self.years, at, year), np.insert(self.values, at, value))

    def until(self, year: int) -> "Series | None":
        kept = self.years <= year
        return Series(self.years[kept], self.values[kept]) if kept.any() else None


@dataclass(frozen=True, eq=False)
class Closures:
    """By year, the capacity that stood and that closed; there is at least one year."""

    years: Integers
    capacity: Floats
    retired: Floats
    plants: Floats
    """The number standing; NaN if unknown."""
    whole_sites: bool = False
    """Whether lines that were replaced within a site are missed."""

    @property
    def rate(self) -> float:
        return float(self.retired.sum() / self.capacity.sum())

    @property
    def count(self) -> float:
        """How many plants of average size closed; where plants were not counted, one a year."""
        closed = self.plants * self.retired / self.capacity
        return float(np.where(np.isnan(closed), self.retired > 0, closed).sum())

    def until(self, year: int) -> "Closures | None":
        kept = self.years <= year
        columns = {n: getattr(self, n)[kept] for n in ("years", "capacity", "retired", "plants")}
        return replace(self, **columns) if kept.any() else None


class Intensity(NamedTuple):
    """A row of the table of intensities."""

    region: str
    product: str
    plant: str
    year: int
    value: float
    unit: str
    source: str


@dataclass(frozen=True, eq=False)
class History:
    """What was observed in one cell, and its drivers for any years."""

    region: str
    industry: str
    years: Integers
    """Consecutive, from the first to the last year with a consumption row."""
    use: Floats
    """TBtu by year and fuel, over all uses: zero for an unused fuel, NaN where missing."""
    output: Series | None
    """The first of its sector's drivers."""
    output_unit: str
    prices: Mapping[str, Series]
    """By fuel or group."""
    process_shares: Mapping[str, Series]
    macro: Mapping[str, Series] = field(default_factory=dict)
    """The region's GDP, population and the like, by variable."""
    breaks: tuple[int, ...] = ()
    """The first year after each change in reporting that the dataset lists."""
    closures: tuple[Closures, ...] = ()
    """Those of single units, those of whole sites, or both."""
    intensities: tuple[Intensity, ...] = ()
    """The cell's own, and the world's for its industry."""
    vehicles: Mapping[str, Series] = field(default_factory=dict)
    """The region's, by variable."""
    pump_price_unit: str = ""
    price_unit: str = ""
    default_prices: Mapping[str, float] = field(default_factory=dict)
    """The flat levels of groups that have no price."""
    feedstock_part: Floats | float = 0.0
    """As in a `Cell`."""
    drivers_observed_to: int = 0
    """The last observed year, if later consumption was set aside but its drivers were kept."""

    @property
    def key(self) -> CellKey:
        return self.region, self.industry

    @property
    def label(self) -> str:
        return f"{self.region} {self.industry}"

    @property
    def sector(self) -> Sector:
        return SECTOR_OF[self.industry]

    @property
    def missing_drivers(self) -> list[str]:
        known = {**self.macro, OUTPUT: self.output}
        return [name for name in self.sector.drivers if not known.get(name)]

    def with_default_prices(self, levels: Mapping[str, float]) -> "History":
        """A group's level counts if it is a number, and no price of the group is given."""
        unpriced = (g for g in GROUPS if self.prices.keys().isdisjoint((g, *FUELS_OF_GROUP[g])))
        kept = {group: levels[group] for group in unpriced if levels.get(group, np.nan) > 0}
        return replace(self, default_prices={**self.default_prices, **kept}) if kept else self

    @cached_property
    def observed_years(self) -> Integers:
        """The years with every fuel known, some energy used and some output."""
        if self.output is None or self.missing_drivers:
            return self.years[:0]
        producing = np.isin(self.years, self.output.years[self.output.values > 0])
        return self.years[producing & (self.use.sum(axis=1) > 0)]

    @property
    def _last_observed(self) -> int:
        return int(self.observed_years.max(initial=self.drivers_observed_to))

    def use_in(self, years: Integers | int) -> Floats:
        """TBtu by fuel, for years within the history."""
        return self.use[years - self.years[0]]

    def group_use_in(self, years: Integers | int) -> Floats:
        return sum_by_group(self.use_in(years))

    def output_in(self, years: Integers) -> Floats:
        if self.output is None:
            raise InputError(f"{self.label} has no output series.")
        return self.output.at(years)

    def intensity_in(self, years: Integers) -> Floats:
        return self.use_in(years).sum(axis=1) / self.output_in(years)

    def with_use_until(self, year: int) -> "History":
        """Without the later consumption and evidence on plant, but with all the drivers."""
        kept = self.years <= year
        return replace(
            self,
            years=self.years[kept],
            use=self.use[kept],
            drivers_observed_to=self._last_observed,
            closures=tuple(filter(None, (each.until(year) for each in self.closures))),
            intensities=tuple(row for row in self.intensities if row.year <= year),
            vehicles=_all_until(self.vehicles, year),
        )

    def until(self, year: int) -> "History":
        """The history as it was known at the end of a year, drivers included."""
        return replace(
            self.with_use_until(year),
            output=self.output.until(year) if self.output else None,
            prices=_all_until(self.prices, year),
            process_shares=_all_until(self.process_shares, year),
            macro=_all_until(self.macro, year),
        )

    def cell(self, base_year: int, last_year: int) -> Cell:
        """The model's inputs from a base year, which must have been observed."""
        if base_year not in self.observed_years:
            raise InputError(
                f"{self.label} cannot start from {base_year}: {self.why_unobserved(base_year)}."
            )
        years = np.arange(base_year, last_year + 1)
        last = self._last_observed
        first_priced = min([base_year, *(series.years[0] for series in self.prices.values())])
        priced = np.arange(first_priced, last_year + 1)
        prices = {g: np.full(len(priced), level) for g, level in self.default_prices.items()}
        prices |= {label: self._price(label, last).at(priced) for label in self.prices}
        for group, fuels in FUELS_OF_GROUP.items():
            if len(fuels) == 1 and fuels[0] in prices:
                prices.setdefault(group, prices[fuels[0]])
        unpriced = np.full(len(priced), np.nan)
        group_prices = {group: prices.get(group, unpriced) for group in GROUPS}
        fuel_prices = [prices.get(fuel, group_prices[GROUP_OF_FUEL[fuel]]) for fuel in FUELS]
        by_fuel, by_group = map(np.column_stack, (fuel_prices, list(group_prices.values())))
        return Cell(
            region=self.region,
            industry=self.industry,
            years=years,
            base_use=self.use_in(base_year),
            output=self.output_in(years),
            output_in_tonnes=self.output_unit == TONNES_UNIT,
            fuel_prices=by_fuel[priced >= base_year],
            group_prices=by_group[priced >= base_year],
            earlier_fuel_prices=by_fuel[priced < base_year],
            earlier_group_prices=by_group[priced < base_year],
            process_mix=self._process_mix(years),
            feedstock_part=self.feedstock_part,
            earlier_macro=self._macro_before(base_year),
            **{name: self.macro[name].at(years) for name in _CELL_MACRO if name in self.macro},
        )

    def _macro_before(self, year: int) -> Floats:
        if not all(name in self.macro for name in _CELL_MACRO):
            return np.empty((0, len(_CELL_MACRO)))
        years = np.arange(max(self.macro[name].years[0] for name in _CELL_MACRO), year)
        return np.column_stack([self.macro[name].at(years) for name in _CELL_MACRO])

    def _price(self, label: str, last: int) -> Series:
        """A price that is given only after the `last` year has its group's until then."""
        own, group = self.prices[label], GROUP_OF_FUEL.get(label, label)
        if (
            own.years[0] > last
            and group in self.prices
            and (past := self.prices[group].until(last))
        ):
            own = Series(np.append(past.years, own.years), np.append(past.values, own.values))
        return own.held_until(last, otherwise=self.default_prices.get(group))

    def why_unobserved(self, year: int) -> str:
        if year not in self.years:
            return f"its consumption runs from {self.years[0]} to {self.years[-1]}"
        use = self.use_in(year)
        if missing := [fuel for fuel, value in zip(FUELS, use, strict=True) if np.isnan(value)]:
            return f"consumption of {', '.join(missing)} is missing"
        return "it has no output" if use.sum() > 0 else "it used no energy"

    def driver_gaps(self, first_year: int, last_year: int) -> list[str]:
        """Notes on the drivers that `cell` has to fill in between two years."""
        years = np.arange(first_year, last_year + 1)
        drivers = {f"The price of {label}": series for label, series in self.prices.items()}
        if self.output:
            drivers["Output"] = self.output
        notes = [
            f"{name} is missing in {year_ranges(missing)}: interpolated, or held flat at the ends."
            for name, series in drivers.items()
            if len(missing := np.setdiff1d(years, series.years, assume_unique=True))
        ]
        return notes if self.prices else [*notes, "There are no prices, so they count as flat."]

    def _process_mix(self, years: Integers) -> Floats:
        last, given = self._last_observed, self.process_shares
        # Beside routes that have a history, one that has only a future is not in use yet.
        unused = 0.0 if any(series.years[0] <= last for series in given.values()) else None
        shares = {name: given[name].held_until(last, otherwise=unused).at(years) for name in given}
        none = np.zeros(len(years))
        mix = process_mix(
            self.industry,
            eaf=shares.get("EAF", none),
            dri=shares.get("DRI", none),
            secondary=shares.get("secondary", none),
        )
        return mix if shares else np.zeros_like(mix)


def _all_until(series: Mapping[str, Series], year: int) -> dict[str, Series]:
    return {label: known for label, whole in series.items() if (known := whole.until(year))}


def year_ranges(years: Sequence[int] | Integers) -> str:
    """`2001-2003, 2007` for those four years."""
    ordered = np.unique(years)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ", ".join(
        f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs if len(run)
    )


def series_by(table: pd.DataFrame, *columns: str) -> dict[tuple[str, ...], Series]:
    """The known values of a dataset's table, as one series for each set of labels."""
    known = table[table["value"].notna()].sort_values("year", kind="stable")
    years, values = known["year"].to_numpy(np.int64), known["value"].to_numpy(np.float64)
    return {key: Series(years[rows], values[rows]) for key, rows in _rows_by(known, *columns)}


def _labelled_series(
    table: pd.DataFrame, *columns: str
) -> dict[tuple[str, ...], dict[str, Series]]:
    """As `series_by`, with the series that differ only in the last column put together."""
    found: dict[tuple[str, ...], dict[str, Series]] = {}
    for key, series in series_by(table, *columns).items():
        found.setdefault(key[:-1], {})[key[-1]] = series
    return found


def _rows_by(table: pd.DataFrame, *columns: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, rows in table.groupby(list(columns), observed=True).indices.items():
        yield (tuple(map(str, key)) if isinstance(key, tuple) else (str(key),)), rows


def cell_histories(dataset: Dataset) -> dict[CellKey, History]:
    """Every cell that has consumption rows, in the model's order of regions and industries."""
    output: dict[tuple[str, ...], Series | None] = {**series_by(dataset.output, *_CELL)}
    units = _units_by(dataset.output, *_CELL)
    prices = _labelled_series(dataset.prices, "region", "fuel")
    price_units = _units_by(dataset.prices.dropna(subset="value"), "region")
    shares = _labelled_series(dataset.processes, "region", "industry", "process")
    macro = _labelled_series(dataset.macro, "region", "variable")
    years = dataset.breaks["year"].to_numpy()
    breaks = {key: tuple(years[rows].tolist()) for key, rows in _rows_by(dataset.breaks, *_CELL)}
    closures = dict(_closures_by_cell(dataset.retirements))
    intensities = dict(_intensities_by_cell(dataset.intensities))

    vehicles = _labelled_series(dataset.vehicles, "region", "variable")
    pump_prices = dataset.vehicles[dataset.vehicles["variable"].isin(PUMP_PRICES)]
    pump_price_units = _units_by(pump_prices.dropna(subset="value"), "region")

    use = dict(_use_by_cell(dataset.consumption))
    in_order = [key for key in product(dataset.regions, SECTOR_OF) if key in use]
    macro_units = _units_by(dataset.macro, "region", "variable")
    for region, member in in_order:
        if (driver := SECTOR_OF[member].drivers[0]) != OUTPUT:
            output[region, member] = macro.get((region,), {}).get(driver)
            units[region, member] = macro_units.get((region, driver), "")
    return {
        key: History(
            *key,
            *use[key],
            output=output.get(key),
            output_unit=units.get(key, ""),
            prices=prices.get(key[:1], {}),
            process_shares=shares.get(key, {}),
            macro=macro.get(key[:1], {}),
            breaks=breaks.get(key, ()),
            closures=closures.get(key, ()),
            vehicles=vehicles.get(key[:1], {}),
            pump_price_unit=pump_price_units.get(key[0], ""),
            price_unit=price_units.get(key[0], ""),
            intensities=tuple(
                row
                for at in dict.fromkeys([key, (WORLD, key[1])])
                for row in intensities.get(at, ())
            ),
        )
        for key in in_order
    }


def _units_by(table: pd.DataFrame, *columns: str) -> dict[Any, str]:
    return table.groupby(list(columns), observed=True)["unit"].first().to_dict()


def _closures_by_cell(
    table: pd.DataFrame,
) -> Iterator[tuple[tuple[str, ...], tuple[Closures, ...]]]:
    known = table[(table["capacity"] > 0) & table["retired"].notna()].sort_values("year")
    years, capacity, retired, plants = (
        known[name].to_numpy() for name in ("year", "capacity", "retired", "plants")
    )
    of_sites = np.array([bool(_WHOLE_SITES.match(basis)) for basis in known["basis"]], bool)
    for key, rows in _rows_by(known, *_CELL):
        parts = {
            sites: rows[of_sites[rows] == sites] for sites in np.unique(of_sites[rows]).tolist()
        }
        found = (
            Closures(years[at], capacity[at], retired[at], plants[at], whole_sites)
            for whole_sites, at in parts.items()
        )
        yield key, tuple(found)


def _intensities_by_cell(table: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], list[Intensity]]]:
    known = table[table["value"].notna()]
    columns = (known[name].tolist() for name in Intensity._fields)
    figures = list(map(Intensity._make, zip(*columns, strict=True)))
    for key, rows in _rows_by(known, *_CELL):
        yield key, [figures[row] for row in rows]


def _use_by_cell(table: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], tuple[Integers, Floats]]]:
    """A fuel is missing in any of the cell's years where one of its uses has no row."""
    years, values = table["year"].to_numpy(np.int64), table["value"].to_numpy(np.float64)
    uses, use_names = pd.factorize(table["use"])
    fuels = pd.Index(FUELS).get_indexer(pd.Index(table["fuel"]))
    for key, rows in _rows_by(table, *_CELL):
        span = np.arange(years[rows].min(), years[rows].max() + 1)
        by_use = np.zeros((len(span), len(FUELS), len(use_names)))
        by_use[:, fuels[rows], uses[rows]] = np.nan
        by_use[years[rows] - span[0], fuels[rows], uses[rows]] = values[rows]
        yield key, (span, by_use.sum(axis=2))
