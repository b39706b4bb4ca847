"""What a model needs to know about one industry in one region."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from model.arrays import GROUP_INDEX, Floats, Integers, ratio, sum_by_group
from model.vocabulary import FUELS, GROUPS, PROCESSES, PROCESSES_OF_INDUSTRY, TYPICAL_FUEL

_YEARLY = ("years", "output", "fuel_prices", "group_prices", "process_mix", "gdp", "population")
_IS_TYPICAL = np.isin(FUELS, list(TYPICAL_FUEL.values()))


@dataclass(frozen=True, eq=False)
class Cell:
    """Base-year consumption, and the drivers for consecutive years from the base year."""

    region: str
    industry: str
    years: Integers
    base_use: Floats
    """TBtu by fuel."""
    output: Floats
    """By year: gross output, or whatever else measures the activity of the cell's sector."""
    output_in_tonnes: bool
    fuel_prices: Floats
    """By year and fuel: the fuel's own price, else its group's, else NaN."""
    group_prices: Floats
    """By year and group: the price given for the group itself, else NaN."""
    process_mix: Floats
    """By year and process: tonnes through the process per tonne of output; zero if unknown."""
    gdp: Floats | None = None
    """The region's, by year, if the dataset has it. A projection extends it, as it does output."""
    population: Floats | None = None
    earlier_fuel_prices: Floats = field(default_factory=lambda: np.empty((0, len(FUELS))))
    """From the first year with a price until the base year, which they leave out."""
    earlier_group_prices: Floats = field(default_factory=lambda: np.empty((0, len(GROUPS))))
    feedstock_part: Floats | float = 0.0
    """By fuel, the part of its use that WaPrc leaves out, as dear feedstock saves no fuel."""
    earlier_macro: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """GDP and population by year, likewise from the first year that has both."""
    parameter_change: Floats | float = 0.0
    """What a scenario has added to the model's values, for a model that also runs earlier years."""

    @cached_property
    def base_group_use(self) -> Floats:
        return sum_by_group(self.base_use)

    @cached_property
    def log_price_change(self) -> Floats:
        """By year, the log change in the cost of the base year's fuels (WaPrc)."""
        return self.log_price_changes[-len(self.years) :, -1] * (self.years > self.years[0])

    @cached_property
    def group_price_change(self) -> Floats:
        """By year and group, the price over last year's; 1 where there is no price."""
        later = (self.years > self.years[0])[:, None]
        return np.exp(self.log_price_changes[-len(self.years) :, :-1] * later)

    @cached_property
    def log_price_changes(self) -> Floats:
        """By year from the first earlier price: of each group's price, and then of WaPrc."""
        fuel_prices = np.concatenate([self.earlier_fuel_prices, self.fuel_prices])
        group_prices = np.concatenate([self.earlier_group_prices, self.group_prices])
        by_fuel = np.nan_to_num(fuel_prices) * self.base_use
        by_group = np.where(self.base_group_use > 0, sum_by_group(by_fuel), group_prices)
        of_fuel = sum_by_group(by_fuel * (1 - self.feedstock_part)).sum(axis=1)
        return _log_change(np.column_stack([by_group, of_fuel]))

    @cached_property
    def as_runs(self) -> "Runs":
        return Runs((self,))

    def between(self, years: Integers, base_use: Floats) -> "Cell":
        """The same drivers from the first to the last of some years, with another base."""
        rows = slice(years[0] - self.years[0], years[-1] - self.years[0] + 1)
        yearly = {name: getattr(self, name) for name in _YEARLY}
        kept = {name: series[rows] for name, series in yearly.items() if series is not None}
        for name in ("fuel_prices", "group_prices"):
            earlier = getattr(self, f"earlier_{name}"), yearly[name][: rows.start]
            kept[f"earlier_{name}"] = np.concatenate(earlier)
        if self.gdp is not None and self.population is not None:
            passed = np.column_stack([self.gdp, self.population])[: rows.start]
            kept["earlier_macro"] = np.concatenate([self.earlier_macro, passed])
        return replace(self, base_use=base_use, **kept)

    @cached_property
    def fuel_shares(self) -> Floats:
        """Each fuel's part of its group in the base year. An unused group is its typical fuel."""
        unused = self.base_group_use[GROUP_INDEX] == 0
        weights = np.where(unused, _IS_TYPICAL, self.base_use)
        return weights / sum_by_group(weights)[GROUP_INDEX]

    def split_by_fuel(self, group_use: Floats) -> Floats:
        """Share the last axis from groups to fuels, in their base-year proportions."""
        return group_use[..., GROUP_INDEX] * self.fuel_shares


@dataclass(frozen=True, eq=False)
class Runs:
    """One cell from several base years, to be run at once. Results have their years end to end."""

    cells: tuple[Cell, ...]

    @cached_property
    def limits(self) -> Integers:
        """Where each run's years start, and where the last one's end."""
        return np.cumsum([0, *(len(cell.years) for cell in self.cells)])

    @cached_property
    def arrays(self) -> tuple[Integers, Integers, Floats, Floats, Integers, Floats, Floats]:
        """The cells in the form that the compiled model takes."""
        with np.errstate(divide="ignore"):  # a year may have no output
            log_growth = [np.log(cell.output / cell.output[0]) for cell in self.cells]
        return (
            self.limits,
            np.array([cell.years[0] for cell in self.cells]),
            np.array([cell.base_group_use for cell in self.cells]),
            np.concatenate(log_growth),
            np.cumsum([0, *(len(cell.log_price_changes) for cell in self.cells)]),
            # Another layout in memory would make the model compile again.
            np.ascontiguousarray(np.concatenate([cell.log_price_changes for cell in self.cells])),
            np.ascontiguousarray(np.concatenate([cell.process_mix for cell in self.cells])),
        )


def _log_change(series: Floats) -> Floats:
    last_year = np.concatenate([series[:1], series[:-1]])
    return np.log(ratio(series, last_year, otherwise=1.0))


def process_mix(industry: str, *, eaf: Floats, dri: Floats, secondary: Floats) -> Floats:
    """The solution of the PRODFLOW system for one tonne, by year and process, from the shares."""
    flows = {
        "EAF": eaf,
        "BOF": 1 - eaf,
        "DRI": eaf * dri,
        "primary": 1 - secondary,
        "secondary": secondary,
    }
    own = PROCESSES_OF_INDUSTRY.get(industry, ())
    return np.column_stack([flows[process] * (process in own) for process in PROCESSES])
