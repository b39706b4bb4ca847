"""The road model, after Annex I to the APEC Outlook, 6th ed., for one class of vehicles.

The fleet is simulated from the first year that has GDP and population, and its energy is scaled to
the base year's. The annex gives the forms alone; docs/methods/sectors.md sources each number.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers, Numbers
from model.cell import Cell, Runs
from model.interface import Model
from model.parameters import (
    ANY,
    FRACTION,
    GROWTH_RATE,
    NOT_NEGATIVE,
    Assumption,
    Family,
    ParameterTable,
)
from model.rules.parameters import TYPICAL_PRICES
from model.vocabulary import FUELS, GROUPS
from model.wim.model import SHARE_TREND_KEPT
from model.wim.parameters import WIM_PARAMETERS

PREFERENCE_YEAR = 2020
USUAL_COSTS = 0.25
"""The cost of running on electricity over that on fuel, at which EVPref holds."""
OLDEST_AGE = 50
FIRST_INCOME_PART = 0.85
"""In the first year, ownership has adjusted to this part of income: the lag at 2% growth a year."""

_ELECTRICITY = GROUPS.index("electricity")
_LAG = (0.0, 0.99)

# fmt: off
ROAD_PARAMETERS = ParameterTable(
    Family("OwnMax", "saturation",
           "Vehicles for 1,000 people at saturation",
           (1.0, 5000.0), Assumption(700, 150, (150, 1200))),
    Family("OwnLogMin", "log_least",
           "Log of the vehicles for 1,000 people at no income",
           (-10.0, 8.0), Assumption(1.5, 1.5, (-4, 5))),
    Family("OwnRate", "approach",
           "How fast ownership nears saturation, for each 1,000 dollars of GDP a head",
           (0.0, 10.0), Assumption(0.1, 0.06, (0.005, 0.5))),
    Family("OwnLag", "ownership_lag",
           "Part of the gap to long-run ownership that is left after a year",
           _LAG, Assumption(0.9, 0.05, (0.5, 0.97))),
    Family("VehLife", "life",
           "Characteristic life: the age by which 63% of vehicles are scrapped",
           (2.0, 40.0), Assumption(18, 3, (8, 35))),
    Family("VehLifeShape", "life_shape",
           "Shape of the Weibull curve of survival",
           (1.0, 10.0), Assumption(3, 0.5, (1.5, 6))),
    Family("VehNewPart", "new_part",
           "Part of the vehicles joining the fleet that count as sales; the rest are used imports",
           FRACTION, Assumption(1, 0.2, (0.02, 1), heavy_tailed=True)),
    Family("VehUseGR", "fuel_use_trend",
           "Yearly growth of new vehicles' energy for a distance",
           GROWTH_RATE, Assumption(-0.01, 0.007, (-0.05, 0.03))),
    Family("EVPref", "preference",
           f"Log odds of buying electric in {PREFERENCE_YEAR}, at the usual costs of running",
           ANY, Assumption(-4.6, 2, (-15, 5))),
    Family("EVPrefTrend", "preference_trend",
           "Yearly rise in those log odds",
           (-2.0, 2.0), Assumption(0.4, 0.2, (0, 1))),
    Family("EVCostElas", "cost_elasticity",
           "Elasticity of the odds of buying electric to its cost of running over combustion's",
           (-10.0, 10.0), Assumption(-1, 0.5, (-4, 0))),
    Family("EVPart", "electric_part",
           "Part of an average vehicle's fuel that an electric one replaces",
           (0.0, 0.99), Assumption(0.7, 0.1, (0.3, 0.99))),
    Family("EVRatio", "electric_ratio",
           "Electricity for a unit of the fuel that it replaces",
           (0.01, 1.0), Assumption(0.3, 0.05, (0.15, 0.6))),
    Family("TravCostElas", "travel_to_cost",
           "Long-run elasticity of a vehicle's travel to the cost of fuel for a distance",
           ANY, Assumption(-0.3, 0.1, (-1, 0))),
    Family("TravIncElas", "travel_to_income",
           "Long-run elasticity of a vehicle's travel to GDP a head",
           ANY, Assumption(0.5, 0.3, (-0.5, 2))),
    Family("TravOwnElas", "travel_to_ownership",
           "Long-run elasticity of a vehicle's travel to vehicles a head",
           ANY, Assumption(-0.5, 0.2, (-1, 0.2))),
    Family("TravLag", "travel_lag",
           "Part of the gap to long-run travel that is left after a year",
           _LAG, Assumption(0.5, 0.2, (0, 0.9))),
    Family("PumpMargin", "pump_margin",
           "Taxes and distribution: the pump price less that of petroleum, in its unit",
           NOT_NEGATIVE, Assumption(18, 12, (0, 200), heavy_tailed=True)),
    *(WIM_PARAMETERS[name].family for name in (SHARE_TREND_KEPT, "FsTrendYear")),
)
# fmt: on


@dataclass(frozen=True, eq=False)
class Fleet:
    """By set and year. Vehicles are in millions, and energy has no scale."""

    years: Integers
    stock: Numbers
    sales: Numbers
    electric_stock: Numbers
    electric_share: Numbers
    """Of sales."""
    pump_price: Numbers
    fuel: Numbers
    electricity: Numbers

    def use(self, cell: Cell) -> Numbers:
        """The fuels keep their base-year mix. Statistics often miss charging, so it is added."""
        rows, base = cell.years - self.years[0], cell.base_group_use
        fuel, charged = self.fuel[:, rows], self.electricity[:, rows]
        use = (fuel / fuel[:, :1])[..., None] * base
        scale = (base.sum() - base[_ELECTRICITY]) / fuel[:, :1]
        use[..., _ELECTRICITY] = _not_negative(
            base[_ELECTRICITY] + scale * (charged - charged[:, :1])
        )
        return use


class RoadModel(Model):
    name = "road"
    parameters = ROAD_PARAMETERS
    has_own_price_response = True
    # Not EVPref, as the countries that count electric vehicles are those that have many; nor
    # VehLife, as their sales cannot tell a longer life from more used imports.
    learnt = (
        *("OwnMax", "OwnLogMin", "OwnRate", "VehUseGR", "EVPrefTrend"),
        *("TravCostElas", "TravIncElas", "TravOwnElas"),
    )

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        return simulate(values, cell).use(cell)

    def run_each(self, values: Numbers, runs: Runs) -> Numbers:
        """Runs within the first share its fleet, unless the trend fades from each one's start."""
        p = self.parameters.records(values.real)
        is_within = all(_is_part(cell, runs.cells[0]) for cell in runs.cells[1:])
        if not is_within or ((p["share_trend_year"] <= 0) & (p["share_trend_kept"] != 1)).any():
            return super().run_each(values, runs)
        fleet = simulate(values, runs.cells[0])
        return np.concatenate([fleet.use(cell) for cell in runs.cells], axis=1)

    def fleet(self, values: Floats, cell: Cell) -> dict[str, Floats]:
        fleet = simulate(values[None], cell)
        counts = {
            "stock": fleet.stock,
            "sales": fleet.sales,
            "electric_stock": fleet.electric_stock,
            "electric_sales": fleet.sales * fleet.electric_share,
        }
        return {name: count[0, -len(cell.years) :] for name, count in counts.items()}

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        return [(name,) for name in (*self.learnt, "OwnLag", "VehLife", "EVPref")]

    def fade(self, last_year: int, kept: float) -> dict[str, float]:
        return {SHARE_TREND_KEPT: kept, "FsTrendYear": float(last_year)}


def simulate(values: Numbers, cell: Cell) -> Fleet:
    assert cell.population is not None
    gdp, population = np.vstack([cell.earlier_macro, np.c_[cell.output, cell.population]]).T
    years, income = cell.years[-1] + np.arange(1 - len(gdp), 1), gdp / population
    # `p` is by set and year, as a scenario's values hold only after the base year.
    yearly = values[:, None] - (years <= cell.years[0])[:, None] * cell.parameter_change
    p = ROAD_PARAMETERS.records(yearly.reshape(-1, values.shape[1])).reshape(len(values), -1)

    wanted = _ownership(p, income) * population / 1000
    pump_price = _price(cell, len(years), ("MG", "DS"), "petroleum") + p["pump_margin"]
    charging_cost = _price(cell, len(years), ("EL",), "electricity") * p["electric_ratio"]
    log_odds = _preference(p, years, cell.years[0])
    log_odds = log_odds + p["cost_elasticity"] * np.log(charging_cost / pump_price / USUAL_COSTS)
    share = (1 + np.tanh(log_odds / 2)) / 2

    log_trend = np.log1p(p["fuel_use_trend"])
    fuel_use = np.exp(np.cumsum(log_trend, axis=1) - log_trend[:, :1])
    electric = share * p["new_part"]  # used imports burn fuel
    carried = np.stack([np.ones_like(share), electric, fuel_use, fuel_use * electric], axis=1)
    added, sums = _turn_over(p, wanted, carried, base=len(cell.earlier_macro))
    stock, electric_stock, all_use, electric_use = sums.swapaxes(0, 1)

    long_run = (
        p["travel_to_cost"] * _log_change(pump_price * all_use / stock)
        + p["travel_to_income"] * _log_change(income[None])
        + p["travel_to_ownership"] * _log_change(stock / population)
    )
    travel = np.exp(_lagged(np.cumsum(long_run, axis=1), p["travel_lag"]))
    replaced = p["electric_part"] * electric_use
    return Fleet(
        years=years,
        stock=stock,
        sales=added * p["new_part"],
        electric_stock=electric_stock,
        electric_share=share,
        pump_price=pump_price,
        fuel=travel * (all_use - replaced),
        electricity=travel * replaced * p["electric_ratio"],
    )


def _is_part(cell: Cell, whole: Cell) -> bool:
    rows = slice(cell.years[0] - whole.years[0], cell.years[-1] - whole.years[0] + 1)
    return all(
        np.array_equal(getattr(cell, name), getattr(whole, name)[rows], equal_nan=True)
        for name in ("years", "fuel_prices", "output", "population")
    )


def _ownership(p: Numbers, income: Floats) -> Numbers:
    """Vehicles for 1,000 people: a Gompertz curve in income, with a lag."""
    income = np.append(FIRST_INCOME_PART * income[0], income[1:])
    distance = (p["log_least"] - np.log(p["saturation"])) * np.exp(-p["approach"] * income)
    return _lagged(p["saturation"] * np.exp(distance), p["ownership_lag"])


def _preference(p: Numbers, years: Integers, base_year: int) -> Numbers:
    """Its trend fades after FsTrendYear, or else after the base year."""
    last = np.where(p["share_trend_year"].real > 0, p["share_trend_year"].real, base_year)
    rise = p["preference_trend"] * p["share_trend_kept"] ** np.maximum(years - last, 0)
    first = p["preference_trend"][:, :1] * (years[0] - PREFERENCE_YEAR) - rise[:, :1]
    return p["preference"] + first + np.cumsum(rise, axis=1)


def _turn_over(p: Numbers, wanted: Numbers, carried: Numbers, base: int) -> tuple[Numbers, Numbers]:
    """The vehicles that fill the gap each year, and the fleet's sums of what its vintages carry.

    `carried` and the sums are by set, quantity and year. Until the first year, sales were steady.
    """
    ages, (sets, length) = np.arange(OLDEST_AGE, -1, -1), wanted.shape
    # By set and age, oldest first: until the base year and after it, as a scenario may differ.
    life, shape = (p[name][:, [0, -1], None] for name in ("life", "life_shape"))
    hazard = np.exp(shape * np.log(np.maximum(ages, 1e-9) / life))
    kept = np.exp(np.diff(hazard, axis=-1))

    before = np.broadcast_to(carried[..., :1], (*carried.shape[:2], OLDEST_AGE)).copy()
    before[:, 1] = before[:, 3] = 0
    before[:, 2] *= (1 + p["fuel_use_trend"][:, :1]) ** -ages[:-1]
    by_vintage = np.concatenate([before, carried], axis=-1)
    standing = np.zeros((sets, OLDEST_AGE + length), wanted.dtype)
    first = np.exp(-hazard[:, 0])
    standing[:, : len(ages)] = first * wanted[:, :1] / first.sum(axis=1, keepdims=True)
    added, sums = np.empty_like(wanted), np.empty_like(carried)
    for year in range(length):
        fleet = standing[:, year : year + len(ages)]
        if year:
            fleet[:, :-1] *= kept[:, int(year > base)]
            fleet[:, -1] = _not_negative(wanted[:, year] - fleet.sum(axis=1))
        added[:, year] = fleet[:, -1]
        sums[..., year] = (by_vintage[..., year : year + len(ages)] @ fleet[..., None])[..., 0]
    return added, sums


def _price(cell: Cell, years: int, fuels: tuple[str, ...], group: str) -> Floats:
    """The mean of these fuels', for the last so many years; flat where it is not known."""
    columns = [FUELS.index(fuel) for fuel in fuels]
    prices = np.vstack([cell.earlier_fuel_prices, cell.fuel_prices])[-years:, columns]
    if not (known := ~np.isnan(prices[0])).any():
        return np.full(years, TYPICAL_PRICES[group])
    return np.pad(prices[:, known].mean(axis=1), (years - len(prices), 0), mode="edge")


def _lagged(long_run: Numbers, lag: Numbers) -> Numbers:
    path = (1 - lag) * long_run
    path[:, 0] = long_run[:, 0]
    for year in range(1, path.shape[1]):
        path[:, year] += lag[:, year] * path[:, year - 1]
    return path


def _log_change(series: Numbers) -> Numbers:
    return np.diff(np.log(series), axis=1, prepend=np.log(series[:, :1]))


def _not_negative(values: Numbers) -> Numbers:
    return np.where(values.real < 0, 0, values)
