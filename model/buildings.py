"""The top-down model of buildings and other transport, after Annex I to the APEC Outlook, 6th ed.

Useful energy a head follows GDP a head, by an elasticity that is linear in income. The annex gives
the form alone: the coefficients, the trends and the response to prices are our own.
"""

import numpy as np

from model.arrays import Numbers
from model.cell import Cell
from model.interface import Model
from model.parameters import (
    ANY,
    BY_GROUP,
    GROWTH_RATE,
    Assumption,
    Family,
    ParameterTable,
)
from model.vocabulary import GROUPS, SWITCHING_GROUPS
from model.wim.model import SHARE_TREND_KEPT
from model.wim.parameters import WIM_PARAMETERS

REFERENCE_INCOME, HIGHEST_INCOME = 30.0, 60.0
"""Thousand dollars a head. Few economies are richer, so the elasticity changes no further."""

# Round assumptions, beside 1 for electricity and heat. Households' renewables are mostly firewood.
_USEFUL_IN_BUILDINGS = {"petroleum": 0.7, "gas": 0.8, "coal": 0.4, "renewables": 0.2}
_USEFUL_IN_ENGINES = {"petroleum": 0.4, "gas": 0.4, "coal": 0.1, "renewables": 0.4}
_SHARED_WITH_WIM = (SHARE_TREND_KEPT, "FsTrendYear", "FsLastingGr", "FuelElas", "PrcLag")


def _useful_part(member: str, group: str) -> Assumption:
    useful = _USEFUL_IN_ENGINES if member == "other_transport" else _USEFUL_IN_BUILDINGS
    return Assumption(useful.get(group, 1.0), 0.1, (0.05, 4))


# fmt: off
TOP_DOWN_PARAMETERS = ParameterTable(
    Family("IncElas", "income_elasticity",
           "Elasticity of useful energy a head to GDP a head, at an income of 30,000 dollars",
           ANY, Assumption(0.5, 0.3, (-0.5, 2))),
    Family("IncSlope", "income_slope",
           "Change in that elasticity for each 10,000 dollars of income",
           ANY, Assumption(0.0, 0.1, (-0.5, 0.5))),
    Family("UseGR", "trend",
           "Yearly growth of useful energy a head at a constant income",
           GROWTH_RATE, Assumption(0.0, 0.01, (-0.1, 0.1))),
    Family("UsePrcElas", "price_elasticity",
           "Elasticity of useful energy to the perceived cost of the base year's fuels",
           ANY, Assumption(0.0, 0.1, (-1.5, 0))),
    Family("ShareGr", "share_trend",
           "Yearly growth of the share of {0} in useful energy",
           GROWTH_RATE, Assumption(0.0, 0.02, (-0.3, 0.3), heavy_tailed=True), (BY_GROUP,)),
    Family("UsefulCoef", "useful_part",
           "Useful energy from a unit of {0}",
           (0.01, 10.0), _useful_part, (BY_GROUP,)),
    *(family for family in WIM_PARAMETERS.families if family.element in _SHARED_WITH_WIM),
)
# fmt: on


class TopDownModel(Model):
    name = "top-down"
    parameters = TOP_DOWN_PARAMETERS
    learnt = ("IncElas", "IncSlope", *(f"ShareGr[{group}]" for group in GROUPS))
    share_trends = ("ShareGr",)

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        assert cell.population is not None
        p = self.parameters.records(values)[:, None]
        income = cell.output / cell.population  # GDP is these sectors' measure of activity
        prices = _perceived_prices(p["price_lag"], cell)
        log_income = np.log(income / income[0])
        # The integral over log income of its excess over the reference, in 10,000 dollars.
        capped = np.minimum(income, HIGHEST_INCOME)
        beyond = HIGHEST_INCOME * np.log(income / capped)
        excess = (capped + beyond - capped[0] - beyond[0] - REFERENCE_INCOME * log_income) / 10
        log_growth = (
            np.log(cell.population / cell.population[0])
            + p["income_elasticity"] * log_income
            + p["income_slope"] * excess
            + np.log1p(p["trend"]) * (cell.years - cell.years[0])
            + p["price_elasticity"] * prices[..., -1]
        )
        log_shift, switching = _log_share_trends(p, cell), slice(len(SWITCHING_GROUPS))
        elasticity = p["fuel_elasticity"][:, 0].swapaxes(1, 2)
        log_shift[..., switching] += prices[..., switching] @ elasticity
        use = cell.base_group_use * np.exp(log_shift)
        useful = (use * p["useful_part"]).sum(axis=-1)
        scaled: Numbers = use * (useful[:, :1] * np.exp(log_growth) / useful)[..., None]
        return scaled

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        """Not UseGR, which the annex lacks too: a past trend made buildings' forecasts worse."""
        used = [group for group, use in zip(GROUPS, cell.base_group_use, strict=True) if use > 0]
        trends = [f"ShareGr[{group}]" for group in used if len(used) > 1]
        return [(name,) for name in ("IncElas", "IncSlope", *trends)]

    def fade(self, last_year: int, kept: float) -> dict[str, float]:
        return {SHARE_TREND_KEPT: kept, "FsTrendYear": float(last_year)}


def _log_share_trends(p: Numbers, cell: Cell) -> Numbers:
    """Since the base year, by set, year and group. After FsTrendYear they fade to FsLastingGr."""
    last = p["share_trend_year"].real
    faded = np.maximum(cell.years - np.where(last > 0, last, cell.years[0]), 0)
    strength = (p["share_trend_kept"] ** faded)[..., None]
    growth = np.log1p(strength * p["share_trend"] + (1 - strength) * p["lasting_share_trend"])
    return np.cumsum(growth * (cell.years > cell.years[0])[:, None], axis=1)


def _perceived_prices(lag: Numbers, cell: Cell) -> Numbers:
    """Logs over the base year's, by set and year: of each group, then of the base year's fuels."""
    actual = np.cumsum(cell.log_price_changes, axis=0)
    perceived = [actual[0] * np.ones_like(lag)]
    for prices in actual[1:]:
        perceived.append(lag * perceived[-1] + (1 - lag) * prices)
    since_base = np.stack(perceived[-len(cell.years) :], axis=1)
    return since_base - since_base[:, :1]
