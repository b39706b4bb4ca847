"""A cell's inputs for any years: its given drivers, their extension, and a case laid over them."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.cell import Cell
from model.notes import Note, Severity
from model.rules.fuels import COAL, carbon_increments, scale_petroleum, with_coke
from model.rules.output import IncomeRule, gdp_at_oil_price, with_extra_growth
from model.rules.parameters import BY_PROCESS_SHARE
from model.rules.trends import linear_share, ramp
from model.sectors import FINAL_DEMAND, OUTPUT, SECTOR_OF
from model.vocabulary import (
    FUELS,
    GROUPS,
    INDUSTRY_OF_PROCESS_SHARE,
    SWITCHING_GROUPS,
    TYPICAL_FUEL,
)
from model.wiminput import WimInput
from studies.projection.case import Case, region_key
from studies.projection.coefficients import Coefficients, shipped_coefficients
from studies.projection.economy import LIQUIDS, REFINING, Economy, OutputPath, yearly_swing
from studies.projection.macro import Macro, Methods
from studies.projection.market import Market, PriceChange, notes_on_default_prices, price_unit
from studies.projection.series import (
    EXTENDED,
    Measured,
    Rules,
    appended,
    measured_by_region,
    rule_settings,
)
from studies.projection.special import UseRows
from studies.scenarios.departures import NO_DEPARTURES, Departures
from studies.scenarios.variables import CARBON_PRICE, OIL_PRICE
from targets.dataset import ENERGY_UNIT, TONNES_UNIT, Dataset
from targets.heat_basis import groups_in_net_heat
from targets.history import CellKey, History, Series, cell_histories, series_by
from targets.sectors import members_in

# The price of a group takes the carbon increment of its typical fuel.
_TYPICAL_FUELS = [FUELS.index(TYPICAL_FUEL[group]) for group in GROUPS]
_ELECTRICITY = FUELS.index("EL")


@dataclass(frozen=True, eq=False)
class Drivers:
    cell: Cell
    extended: History
    """The history with its drivers extended, before any case but for a scenario's routes."""
    substituted: Floats
    """By year, the part of the petroleum lost to a dearer oil that returns as other fuels."""
    output_error: Floats
    """By year, the standard deviation of log output; zero where it is given."""
    case_notes: tuple[str, ...]
    notes: tuple[str, ...]
    departures: Departures


@dataclass(frozen=True, eq=False)
class Extrapolator:
    """The drivers that a dataset and a WIMInput.xml give to each cell."""

    dataset: Dataset
    params: WimInput
    methods: Methods = field(default_factory=Methods)
    coefficients: Coefficients = field(default_factory=shipped_coefficients)

    def with_output(self, history: History, to_year: int) -> History:
        """The history with its output extended to a year, and nothing else changed."""
        own = rule_settings(self.params, *history.key)
        return replace(history, output=self._output_path(history, to_year, own).series)

    def output_error(self, history: History, years: Integers) -> Floats:
        """The standard deviation of log output in these years. What is given counts as certain."""
        assert history.output is not None
        swing = yearly_swing(history.output, int(history.observed_years[-1]))
        return self.coefficients.error.at(swing, years - history.output.years[-1])

    def income_rule(self, history: History, own: Rules) -> IncomeRule:
        """As it was learnt, but for any coefficient that the cell's own settings give."""
        in_tonnes = history.output_unit == TONNES_UNIT
        learnt = astuple(self.coefficients.income_rule(history.industry, in_tonnes=in_tonnes))
        given = np.array([own.income_elasticity, own.income_slope, own.income_drift])
        return IncomeRule(*np.where(np.isnan(given), learnt, given).tolist())

    def drivers(
        self,
        history: History,
        base_year: int,
        to_year: int,
        case: Case,
        own: Rules,
        departures: Departures = NO_DEPARTURES,
        liquids: Series | None = None,
    ) -> Drivers:
        """In years that have drivers, the reference case is `history.cell`.

        `liquids` stands for a `liquids_demand`, and is that of this case.
        """
        history.cell(base_year, base_year)  # refuses a base year that was not observed
        last_observed = int(history.observed_years[-1])
        levels = dict(zip(SWITCHING_GROUPS, own.default_price.tolist(), strict=True))
        part = np.where(np.isnan(own.feedstock_part), history.feedstock_part, own.feedstock_part)
        history = replace(history.with_default_prices(levels), feedstock_part=part)
        market = self.market(history)
        rules = market.rules
        economy = self.macro(history.region, to_year)
        if liquids:
            economy = replace(
                economy, given={**economy.given, LIQUIDS: Measured(liquids, ENERGY_UNIT)}
            )
        output = self._output_path(history, to_year, own, economy)
        prices = {
            label: market.extended(series, last_observed, to_year)
            for label, series in history.prices.items()
        }
        shares, route_notes = _routes(history, to_year, own.process_trend)
        shares = departures.with_routes(shares, np.arange(base_year, to_year + 1))
        macro = {**history.macro, **economy.projected}
        extended = replace(
            history, output=output.series, prices=prices, process_shares=shares, macro=macro
        )
        cell = reference = extended.cell(base_year, to_year)
        notes = [*output.notes, *route_notes, *extended.driver_gaps(base_year, to_year)]
        notes += market.extension_notes(last_observed, to_year)
        notes += notes_on_default_prices(history)

        substituted, case_notes = np.zeros(len(cell.years)), [*departures.notes]
        if (factors := departures.macro) and not liquids:
            cell = self._at_macro(cell, history, own, factors)
            is_unmoved = np.allclose(cell.output, reference.output) and np.ptp([*factors.values()])
            if is_unmoved and OUTPUT in history.sector.drivers:
                case_notes.append(f"Output does not follow a scenario's {' or '.join(factors)}.")
        oil = PriceChange.of(departures.of(OIL_PRICE), cell.years, unchanged=1.0)
        if oil is None and case.oil_price is not None:
            oil = market.relative_oil_price(case, cell.years, last_observed)
        if oil:
            to_gdp = output.gdp_elasticity.at(cell.years)
            to_oil = rules.gdp_elasticity * ("gdp" not in factors)
            cell = _at_oil_price(cell, oil.values, to_oil, to_gdp)
            arrival = ramp(cell.years, after=oil.first_year - 1, span=rules.substitution_years)
            substituted = rules.substituted_fraction * arrival * (oil.values > 1)
            case_notes += oil.notes
        cell = departures.with_output_and_prices(cell, reference)
        carbon = PriceChange.of(departures.of(CARBON_PRICE), cell.years, unchanged=0.0)
        if carbon is None and case.carbon_price is not None:
            carbon = market.carbon_price(case, cell.years, last_observed)
        of_power = case.electricity_cost.of(cell.region) if case.electricity_cost else None
        if carbon:
            coke = np.zeros(len(FUELS))
            if rows := self.use_rows(history.key).get("coking", {}).get("CL"):
                coke[COAL] = rows.at(cell.years)[0]
            emitted = with_coke(rules.co2_factor, rules.coke_co2_factor, coke, cell.base_use)
            if of_power:
                emitted[_ELECTRICITY] = 0
            cell = _with_increments(cell, carbon_increments(carbon.values, emitted))
            case_notes += [*carbon.notes, *_unpriced(cell, rules.co2_factor)]
        case_notes += market.unlikely_prices(carbon, oil)
        if of_power:
            cell = _with_cost_of_electricity(cell, of_power.at(cell.years))
        error = self.output_error(history, cell.years)
        return Drivers(
            cell, extended, substituted, error, tuple(case_notes), tuple(notes), departures
        )

    @cached_property
    def net_heat(self) -> Mapping[str, tuple[str, ...]]:
        return groups_in_net_heat(self.dataset.totals)

    def users_of_liquids(self, region: str) -> list[History]:
        """The region's other cells, if they cover all final demand and no path replaces them."""
        found = [
            h for key, h in self._of_all_sectors.items() if key[0] == region and key[1] != REFINING
        ]
        found = [history for history in found if len(history.observed_years)]
        members = {history.industry for history in found}
        is_whole = all(members >= set(sector.models) for sector in FINAL_DEMAND)
        return found if is_whole and LIQUIDS not in self._given_macro.get(region, {}) else []

    @cached_property
    def _of_all_sectors(self) -> Mapping[CellKey, History]:
        """None unless the dataset has all final demand, so that other runs lose no time."""
        if {SECTOR_OF[member] for member in members_in(self.dataset)} < set(FINAL_DEMAND):
            return {}
        histories = cell_histories(self.dataset)
        return {key: each for key, each in histories.items() if each.sector in FINAL_DEMAND}

    def use_rows(self, key: CellKey) -> UseRows:
        return self._use_rows.get(key, {})

    def macro(self, region: str, to_year: int) -> Macro:
        """The cells of a region share one, so that its GDP is projected once."""
        if (region, to_year) not in self._macros:
            given, rules = self._given_macro.get(region, {}), rule_settings(self.params, region)
            last_observed = self._last_years.get(region, to_year)
            macro = Macro(given, rules, self.methods, self.coefficients, last_observed, to_year)
            self._macros[region, to_year] = macro
        return self._macros[region, to_year]

    def _at_macro(
        self, cell: Cell, history: History, own: Rules, factors: Mapping[str, Floats]
    ) -> Cell:
        """With GDP or population at these multiples, by year.

        Output moves as its extension from the base year would, also in years for which it is given.
        """
        assert history.output is not None
        base_year, to_year = cell.years[[0, -1]].tolist()
        macro = self.macro(cell.region, to_year)
        known = replace(history, output=history.output.until(base_year))
        macros = macro.scaled({}, cell.years), macro.scaled(factors, cell.years)
        before, after = (
            self._output_path(known, to_year, own, m).series.at(cell.years) for m in macros
        )
        moved = {name: getattr(cell, name) * factor for name, factor in factors.items()}
        return replace(cell, output=cell.output * ratio(after, before, otherwise=1.0), **moved)

    def _output_path(
        self, history: History, to_year: int, own: Rules, macro: Macro | None = None
    ) -> OutputPath:
        assert history.output is not None
        macro = macro or self.macro(history.region, to_year)
        economy = Economy(self._output.get(history.region, {}), macro)
        if (driver := history.sector.drivers[0]) != OUTPUT:
            return economy.macro_path(driver)
        given, last = Measured(history.output, history.output_unit), int(history.output.years[-1])
        last_observed, rule = int(history.observed_years[-1]), self.income_rule(history, own)
        path = economy.output_path(history.industry, given, last_observed, rule)
        if last >= to_year or not (rate := np.nan_to_num(own.extra_output_growth)):
            return path
        years = path.series.years
        series = Series(years, with_extra_growth(path.series.values, years, rate, after=last))
        note = Note("Extended output grows by GOExtraGR as well.", EXTENDED, Severity.INFO)
        return replace(path, series=series, notes=[*path.notes, note])

    def market(self, history: History) -> Market:
        region = history.region
        sources = [region, *(name for name in self._given_macro if not region_key(name))]
        oil_prices = (self._given_macro.get(name, {}).get("oil_price") for name in sources)
        return Market(
            region,
            history.prices,
            price_unit(history),
            next(filter(None, oil_prices), None),
            rule_settings(self.params, region),
        )

    @cached_property
    def price_units(self) -> dict[str, str]:
        first = self.dataset.prices.dropna(subset="value").drop_duplicates("region")
        return dict(zip(first["region"], first["unit"], strict=True))

    @cached_property
    def _macros(self) -> dict[tuple[str, int], Macro]:
        return {}

    @cached_property
    def _use_rows(self) -> Mapping[CellKey, UseRows]:
        table = self.dataset.consumption
        found = series_by(table[table["use"] != "fuel"], "region", "industry", "use", "fuel")
        rows: dict[CellKey, dict[str, dict[str, Series]]] = {}
        for (region, industry, use, fuel), series in found.items():
            rows.setdefault((region, industry), {}).setdefault(use, {})[fuel] = series
        return rows

    @cached_property
    def _last_years(self) -> dict[str, int]:
        """Of each region's consumption as fuel; rows of feedstock may be a path."""
        table = self.dataset.consumption
        known = table[table["value"].notna() & (table["use"] == "fuel")]
        last = known.groupby("region", observed=True)["year"].max()
        return {str(region): int(year) for region, year in last.items()}

    @cached_property
    def _output(self) -> dict[str, dict[str, Measured]]:
        return measured_by_region(self.dataset.output, "industry")

    @cached_property
    def _given_macro(self) -> dict[str, dict[str, Measured]]:
        return measured_by_region(self.dataset.macro, "variable")


def _routes(history: History, to_year: int, trends: Floats) -> tuple[dict[str, Series], list[str]]:
    shares, notes = dict(history.process_shares), list[str]()
    last_observed = int(history.observed_years[-1])
    for process, trend in zip(BY_PROCESS_SHARE.labels, trends, strict=True):
        given = shares.get(process)
        after = max(int(given.years[-1]) if given else 0, last_observed)
        if np.isnan(trend):
            if given and given.years[-1] < to_year:
                text = f"The share of {process} is held flat after its last year."
                notes.append(Note(text, EXTENDED, Severity.INFO))
        elif not shares or INDUSTRY_OF_PROCESS_SHARE[process] != history.industry:
            notes.append(f"ProcessTrend[{process}] has no effect without the routes' shares.")
        elif after < to_year:
            years = np.arange(after, to_year + 1)
            given = given or Series(years[:1], np.zeros(1))
            path = linear_share(given.values[-1], trend, years, after=after)
            shares[process] = appended(given, years, path)
            text = f"The share of {process} changes by {trend:.3g} a year after {after}."
            notes.append(Note(text, EXTENDED, Severity.INFO))
    return shares, notes


def _at_oil_price(cell: Cell, relative: Floats, elasticity: Floats, output_to_gdp: Floats) -> Cell:
    """Petroleum prices move in proportion, GDP by its elasticity, and output with GDP."""
    gdp = None if cell.gdp is None else gdp_at_oil_price(cell.gdp, relative, elasticity)
    output = gdp_at_oil_price(cell.output, relative, elasticity * output_to_gdp)
    group_prices = cell.group_prices.copy()
    group_prices[:, GROUPS.index("petroleum")] *= relative
    fuel_prices = scale_petroleum(cell.fuel_prices, relative)
    return replace(cell, output=output, gdp=gdp, fuel_prices=fuel_prices, group_prices=group_prices)


def _with_increments(cell: Cell, increments: Floats) -> Cell:
    return replace(
        cell,
        fuel_prices=cell.fuel_prices + increments,
        group_prices=cell.group_prices + increments[:, _TYPICAL_FUELS],
    )


def _with_cost_of_electricity(cell: Cell, change: Floats) -> Cell:
    """A fall never takes more than half of the price."""
    increments = np.zeros_like(cell.fuel_prices)
    increments[1:, _ELECTRICITY] = np.fmax(change, -cell.fuel_prices[:, _ELECTRICITY] / 2)[1:]
    return _with_increments(cell, increments)


def _unpriced(cell: Cell, co2_factors: Floats) -> list[str]:
    missed = np.array(FUELS)[np.isnan(cell.fuel_prices[0]) & (cell.base_use * co2_factors > 0)]
    return [f"The carbon price misses {fuel}, which has no price." for fuel in missed]
