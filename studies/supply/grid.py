"""What a dataset says of a region's power plant."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers
from model.errors import InputError
from model.notes import Note, Severity, whole_regions
from model.power import FLEET_OF, FLEETS, GROUP_BURNT, MMBTU_PER_MWH, TWH_PER_GW_YEAR
from model.vocabulary import FUELS
from model.wiminput import WimInput
from studies.projection.series import rule_settings
from targets.builtin import read_builtin
from targets.dataset import POWER_NUMBERS, WORLD, Dataset
from targets.heat_basis import NET_OVER_GROSS
from targets.history import Series, series_by
from targets.schemas import OIL_AND_GAS

ASSUMED = "Assumptions for power"
HIGHEST_OUTPUT = 0.9
"""Of fossil plant in any block, as a part of capacity."""
USUAL_FACTORS = {"nuclear": 0.85, "geothermal": 0.75, "hydro": 0.4, "wind": 0.3, "solar": 0.15}
"""Assumed capacity factors, where the region has none of its own; any other is a half."""
POSSIBLE_EFFICIENCY = {"coal": (0.28, 0.47), "gas": (0.3, 0.62), "oil": (0.25, 0.45)}
"""Statistics fall outside where they count fuel for heat, or another's generation."""
ASSUMED_PRICES = {"coal": 5.3, "gas": 4.0, "oil": 13.0}
"""Dollars an MMBtu. The regions of `un` without a price of gas are producers that regulate it."""

_PRICED_AS = {"coal": ("CL", "coal"), "gas": ("NG", "gas"), "oil": ("RS", "petroleum", "DS")}
_PRICE_YEARS = 10
_LENDERS = {"EUR": ("RUS", "URA"), "IND": ("OAS", "MID", "AFR"), "BRZ": ("MXC", "CSA")}
_LENDERS |= {"CHI": ("JPN", "SKO")}
_USUAL_LENDER = "USA"


@dataclass(frozen=True, eq=False)
class Grid:
    region: str
    year: int
    """The base year."""
    dataset: Dataset
    params: WimInput

    def rows(self, table: str) -> pd.DataFrame:
        frame: pd.DataFrame = getattr(self.dataset, table)
        return frame[frame["region"] == self.region]

    def _series(self, table: str, column: str) -> dict[str, Series]:
        rows = self.rows(table).assign(value=lambda rows: rows[column])
        return {key[0]: series for key, series in series_by(rows, "technology").items()}

    @cached_property
    def generation(self) -> Mapping[str, Series]:
        """TWh by fleet, in all the years that have any; a missing figure is zero."""
        rows = self.rows("power").dropna(subset="generation")
        table = rows.pivot_table("generation", "year", "technology").reindex(columns=FLEETS)
        years = table.index.to_numpy()
        return {name: Series(years, table[name].fillna(0).to_numpy()) for name in FLEETS}

    def generated(self, fleet: str) -> float:
        return float(self.generation[fleet].at(np.array(self.year)))

    def total(self, years: Integers) -> Floats:
        return np.sum([series.at(years) for series in self.generation.values()], axis=0)

    @cached_property
    def _given_capacity(self) -> Mapping[str, Series]:
        return self._series("power", "capacity")

    @cached_property
    def capacity(self) -> Mapping[str, Series]:
        """GW by fleet, raised where it could not have generated what it did."""
        found = {}
        for fleet, made in self.generation.items():
            given = self._given_capacity.get(fleet, Series(made.years, 0 * made.values))
            years = np.union1d(given.years, made.years)
            most = HIGHEST_OUTPUT if fleet in GROUP_BURNT else 1.0
            factor = np.where(given.at(years) > 0, most, USUAL_FACTORS.get(fleet, 0.5))
            needed = made.at(years) * (years <= made.years[-1]) / TWH_PER_GW_YEAR / factor
            found[fleet] = Series(years, np.maximum(given.at(years), needed))
        return found

    def standing(self, fleet: str, years_before: int = 0) -> float:
        return float(self.capacity[fleet].at(np.array(self.year - years_before)))

    @cached_property
    def _ages(self) -> Mapping[str, Series]:
        ages = self._series("plant_ages", "capacity")
        if both := ages.get(OIL_AND_GAS):
            ages = {"oil": both, "gas": both} | ages
        return ages

    def ages(self, fleet: str) -> tuple[Integers, Floats]:
        """Ages in the base year, and the part of the fleet that has each."""
        if (given := self._ages.get(fleet)) is not None:
            ages = (self.year - given.years[:, None] + np.arange(10)).ravel()
            weights = given.values.repeat(10) * (ages >= 0)
            if weights.any():
                return np.maximum(ages, 0), weights / weights.sum()
        return np.arange(40), np.full(40, 1 / 40)

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """The region's own, or those of a like region."""
        lender = next((k for k, own in _LENDERS.items() if self.region in own), _USUAL_LENDER)
        tables = (self.dataset.load_blocks, _shipped().load_blocks)
        choices = ((table, name) for name in (self.region, lender) for table in tables)
        return next(rows for table, name in choices if len(rows := table[table["region"] == name]))

    def _world_or_own(self, table: str, label: str) -> dict[str, pd.DataFrame]:
        """By label: the region's rows, else the world's, else those that come with the package."""
        frame: pd.DataFrame = getattr(self.dataset, table)
        layers = [frame[frame["region"] == name] for name in (WORLD, self.region)]
        layers.insert(0, getattr(_shipped(), table))
        return {str(name): rows for layer in layers for name, rows in layer.groupby(label)}

    @cached_property
    def _costs(self) -> Mapping[str, Mapping[str, Series]]:
        costs = {
            name: {
                column: Series(rows["year"].to_numpy(), rows[column].to_numpy())
                for column in POWER_NUMBERS["technologies"]
            }
            for name, rows in self._world_or_own("technologies", "technology").items()
        }
        for name, fleet in FLEET_OF.items():
            if fleet not in USUAL_FACTORS and np.isnan(costs[name]["efficiency"].values).any():
                raise InputError(f"The table `technologies` needs the efficiency of {name}.")
        return costs

    def cost(self, technology: str, column: str, years: Integers | None = None) -> Floats:
        """A column of the table `technologies`, by default in the base year."""
        return self._costs[technology][column].at(np.array(self.year) if years is None else years)

    @cached_property
    def unit_costs(self) -> Mapping[str, pd.DataFrame]:
        return self._world_or_own("unit_costs", "asset")

    @cached_property
    def totals(self) -> Mapping[tuple[str, ...], Series]:
        """TBtu of net heat, by source and fuel group."""
        rows = self.rows("totals")
        to_net = rows["fuel"].map(NET_OVER_GROSS).where(rows["heat_basis"] == "gross").fillna(1)
        return series_by(rows.assign(value=rows["value"] * to_net), "source", "fuel")

    @property
    def has_production(self) -> bool:
        return any(source == "production" for source, _ in self.totals)

    def in_base_year(self, source: str, group: str) -> float:
        """One of the `totals`; NaN if there is none for that year."""
        series = self.totals.get((source, group))
        is_known = series is not None and self.year in series.years
        return float(series.at(np.array(self.year))) if series and is_known else np.nan

    def _efficiency_observed(self, fleet: str) -> float:
        burnt = self.in_base_year("power_fuel", GROUP_BURNT[fleet]) or np.nan
        return (self.generated(fleet) or np.nan) * MMBTU_PER_MWH / burnt

    def efficiency(self, fleet: str) -> float:
        """Of a fossil fleet; without its fuel input, the middle of what is possible."""
        least, most = POSSIBLE_EFFICIENCY[fleet]
        observed = self._efficiency_observed(fleet)
        return (least + most) / 2 if np.isnan(observed) else min(max(observed, least), most)

    @cached_property
    def co2_factors(self) -> Mapping[str, float]:
        """Tonnes for an MMBtu of net heat, by fossil fleet."""
        factors = rule_settings(self.params, self.region).co2_factor
        return {
            fleet: factors[FUELS.index(_PRICED_AS[fleet][0])] / 1e3 / NET_OVER_GROSS[group]
            for fleet, group in GROUP_BURNT.items()
        }

    @property
    def delivered(self) -> float:
        """The part of generation that is left after losses and the plants' own use."""
        lost = np.nansum([self.in_base_year(s, "electricity") for s in ("losses", "own_use")])
        return float(max(1 - lost / MMBTU_PER_MWH / self.total(np.array(self.year)), 0.5))

    @property
    def intensity(self) -> float:
        """Mt of CO2 for a TBtu delivered in the base year."""
        co2 = sum(self.generated(f) / self.efficiency(f) * self.co2_factors[f] for f in GROUP_BURNT)
        return float(co2 / self.total(np.array(self.year)) / self.delivered)

    @cached_property
    def _prices(self) -> Mapping[str, Series]:
        rows = self.rows("prices")
        given = series_by(rows[rows["unit"].str.contains("USD")], "fuel")
        return {
            fleet: given[label,]
            for fleet, labels in _PRICED_AS.items()
            for label in reversed(labels)
            if (label,) in given
        }

    def price(self, fleet: str, years: Integers) -> Floats:
        """The mean of the last ten years given, so that a spike does not set the mix for good."""
        if (given := self._prices.get(fleet)) is None:
            return np.full(len(years), ASSUMED_PRICES[fleet])
        last = np.minimum(years, given.years[-1])
        return given.at(last[:, None] - np.arange(_PRICE_YEARS)).mean(axis=1)

    def assumptions(self) -> Iterator[str]:
        if self.rows("load_blocks").empty:
            yield f"The load blocks are borrowed from {self.blocks['region'].iloc[0]}"
        if not set(FLEET_OF) <= set(self.dataset.technologies["technology"]):
            yield "Technologies that the dataset lacks have the costs of `un`"
        rows = self.rows("power").dropna(subset="generation")
        reported = set(rows.loc[rows["year"] == self.year, "technology"])
        for fleet in FLEETS:
            given = self._given_capacity.get(fleet)
            if self.standing(fleet) > (given.at(np.array(self.year)) if given else 0):
                yield f"The capacity of {fleet} is raised to what its generation needs"
            if fleet not in reported and self.generation[fleet].at(np.array(self.year - 1)):
                yield f"`power` has no generation of {fleet} in {self.year}, so it counts as zero"
        for fleet in GROUP_BURNT:
            if fleet not in self._prices:
                yield f"Without a price in dollars, {fleet} costs {ASSUMED_PRICES[fleet]} an MMBtu"
            if self.standing(fleet) and fleet not in self._ages:
                yield f"Without `plant_ages`, {fleet} plant is evenly from 0 to 40 years old"
            if self.capacity[fleet].years[-1] > self.generation[fleet].years[-1]:
                yield f"Capacities of {fleet} after the last year of generation are not used"
            if self.generated(fleet) and self.efficiency(fleet) != self._efficiency_observed(fleet):
                yield (
                    f"The fuel input of {fleet} plant is missing or implausible, so its efficiency "
                    f"is taken as {self.efficiency(fleet):.0%}"
                )


@cache
def _shipped() -> Dataset:
    return read_builtin("un", sectors=True)


def open_grids(
    dataset: Dataset,
    params: WimInput,
    regions: Iterable[str],
    last_year: int | None,
    *,
    is_needed: bool,
) -> tuple[dict[str, Grid], list[Note]]:
    """Each from its last year of generation up to `last_year`; and a note on those without."""
    rows = dataset.power[dataset.power["generation"] > 0]
    years = rows[rows["year"] <= (last_year or np.inf)].groupby("region")["year"].max()
    regions = list(dict.fromkeys(regions))
    grids = {r: Grid(r, int(years[r]), dataset, params) for r in regions if r in years}
    if not (lacking := [region for region in regions if region not in grids]):
        return grids, []
    by = f" by {last_year}" if last_year else ""
    text = f"The table `power` has no generation{by} for {', '.join(lacking)}"
    if is_needed and not grids:
        raise InputError(f"{text}. Add it, or use --data un.")
    return grids, [Note(f"{text}, so power is left out there.", "Skipped", Severity.WARNING)]


def notes_on_assumptions(grids: Iterable[Grid]) -> list[Note]:
    regions: dict[str, list[str]] = {}
    for grid in grids:
        for text in grid.assumptions():
            regions.setdefault(text, []).append(grid.region)
    return [
        Note(f"{text} ({', '.join(own)}).", ASSUMED, cells=whole_regions(own))
        for text, own in regions.items()
    ]
