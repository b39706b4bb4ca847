"""The numbers of the rules around the core model. A default of NaN means that a rule is off."""

import math

from model.parameters import (
    BY_SWITCHING_GROUP,
    FRACTION,
    GROWTH_RATE,
    NOT_NEGATIVE,
    Assumption,
    Axis,
    Family,
    ParameterTable,
)
from model.vocabulary import (
    FUEL_NAMES,
    FUELS,
    FUELS_OF_GROUP,
    INDUSTRY_OF_PROCESS_SHARE,
    PROCESS_NAMES,
)

# kg of CO2 per MMBtu of gross heat, from the U.S. EPA's Table C-1 (40 CFR 98, subpart C, 2016).
# Sequestered petroleum, electricity, heat and renewables count as zero at the point of use.
_CO2_FACTORS = {
    "MG": 70.22,
    "DS": 73.96,  # No. 2
    "RS": 75.10,  # No. 6
    "KS": 75.20,
    "LG": 61.71,
    "PC": 102.41,
    "OP": 76.22,  # other oil
    "CD": 74.54,
    "NG": 53.06,
    "CL": 94.67,  # the industrial sector's mix
}
# From the 2016 report; its naphtha is among other petroleum.
_CHINA_FEEDSTOCK_SHARES = {"LG": 0.1, "OP": 0.3, "NG": 0.3, "CL": 0.3}
# Round assumptions: dear oil helps the large exporters, and costs everyone else.
_GDP_ELASTICITIES = {"MID": 0.05, "RUS": 0.05, "AFR": 0.0, "CAN": 0.0, "CSA": 0.0}
_IMPORTER_GDP_ELASTICITY = -0.02

TYPICAL_PRICES = {"petroleum": 13.0, "gas": 12.6, "coal": 5.3, "electricity": 26.8}
"""The medians of the regions of `un` for 2013-22."""
TYPICAL_PRICE_UNIT = "2015 USD/MMBtu"

BY_FUEL = Axis("fuel", FUELS, FUEL_NAMES)
BY_FEEDSTOCK = Axis("fuel", tuple(_CHINA_FEEDSTOCK_SHARES), FUEL_NAMES)
BY_LIQUID = Axis("fuel", FUELS_OF_GROUP["petroleum"], FUEL_NAMES)
BY_PROCESS_SHARE = Axis("process", tuple(INDUSTRY_OF_PROCESS_SHARE), PROCESS_NAMES)

CO2_NET_HEAT = "CO2NetHeat"
EXTRA_OUTPUT_GROWTH = "GOExtraGR"

_OFF = Assumption(math.nan)
_SPAN = (1.0, 100.0)


def _off_until_fitted(spread: float, limit: float) -> Assumption:
    return Assumption(math.nan, spread, (-limit, limit), prior_centre=0.0)


def _gdp_elasticity(region: str) -> Assumption:
    return Assumption(_GDP_ELASTICITIES.get(region, _IMPORTER_GDP_ELASTICITY))


def _co2_factor(region: str, fuel: str) -> Assumption:
    return Assumption(_CO2_FACTORS.get(fuel, 0.0))


def _feedstock_share(region: str, fuel: str) -> Assumption:
    return Assumption(_CHINA_FEEDSTOCK_SHARES[fuel]) if region == "CHI" else _OFF


# fmt: off
REGION_RULE_PARAMETERS = ParameterTable(
    Family("GOTrendYears", "trend_years",
           "Years over which the recent growth of output is measured",
           _SPAN, Assumption(5.0)),
    Family("GOTrendKept", "money_trend_kept",
           "Part of the recent growth of a series in money that is kept each year",
           FRACTION, Assumption(0.8)),
    Family("TonnesTrendKept", "tonnes_trend_kept",
           "Part of the recent growth of a physical series that is kept each year",
           FRACTION, Assumption(0.7)),
    Family("PopTrendKept", "population_trend_kept",
           "Part of the recent growth of population that is kept each year",
           FRACTION, Assumption(0.98)),
    Family("GOOddYear", "odd_year_leap",
           "Smallest leap, in logs, that keeps a year from setting a trend",
           NOT_NEGATIVE, _OFF),
    Family("PrcMeanYears", "price_mean_years",
           "Years in the mean that prices return to",
           _SPAN, Assumption(10.0)),
    Family("PrcReturnYears", "price_return_years",
           "Years that prices take to return to their mean",
           _SPAN, Assumption(5.0)),
    Family("WOPLow", "low_oil_price",
           "World oil price in the low case, relative to the reference case",
           (0.01, 1.0), Assumption(0.5)),
    Family("WOPHigh", "high_oil_price",
           "World oil price in the high case, relative to the reference case",
           (1.0, 100.0), Assumption(2.0)),
    Family("WOPYears", "oil_price_years",
           "Years that the low and high oil prices take to arrive",
           _SPAN, Assumption(5.0)),
    Family("WOPElas", "gdp_elasticity",
           "Elasticity of GDP to the world oil price",
           (-1.0, 1.0), _gdp_elasticity),
    Family("HWOPFrac", "substituted_fraction",
           "Part of the petroleum lost to a high oil price that returns as other fuels",
           FRACTION, Assumption(0.5)),
    Family("HWOPYears", "substitution_years",
           "Years that this substitution takes to ramp in",
           _SPAN, Assumption(4.0)),
    Family("STEOYears", "steo_return_years",
           "Years that the STEO factor takes to return to 1",
           _SPAN, Assumption(10.0)),
    Family("CO2Factor", "co2_factor",
           "CO2 from {0}, kg per MMBtu",
           NOT_NEGATIVE, _co2_factor, (BY_FUEL,)),
    Family("CokeCO2Factor", "coke_co2_factor",
           "CO2 from the coal that is marked as coking, kg per MMBtu",
           NOT_NEGATIVE, Assumption(113.67)),  # the EPA's for coal coke
    Family("FeedShr", "feedstock_share",
           "Share of {0} in the growth of chemical feedstocks",
           FRACTION, _feedstock_share, (BY_FEEDSTOCK,)),
    Family("LNGYear", "lng_year",
           "Year of the gap between diesel and gas prices beyond which diesel gives way to LNG",
           (1900.0, 2200.0), _OFF),
    Family("LNGElas", "lng_elasticity",
           "Part of new diesel demand that goes to LNG, per relative widening of that gap",
           NOT_NEGATIVE, Assumption(0.5)),
)
INDUSTRY_RULE_PARAMETERS = ParameterTable(
    Family("ProcessTrend", "process_trend",
           "Yearly change in the share of {0}, after its last given year",
           (-1.0, 1.0), _off_until_fitted(0.01, 0.05), (BY_PROCESS_SHARE,)),
    Family(EXTRA_OUTPUT_GROWTH, "extra_output_growth",
           "Extra yearly growth of output, after its last given year",
           GROWTH_RATE, _off_until_fitted(0.015, 0.15)),
    Family("GOIncElas", "income_elasticity",
           "Elasticity of output a head to GDP a head, at an income of 30,000 dollars",
           (-5.0, 5.0), _OFF),
    Family("GOIncSlope", "income_slope",
           "Change in that elasticity per unit of log income",
           (-5.0, 5.0), _OFF),
    Family("GODrift", "income_drift",
           "Yearly change in log output a head at a constant income",
           (-1.0, 1.0), _OFF),
    Family("UnspecLiq", "unspecified_liquids",
           "TBtu of {0} that the statistics miss in the last year of history",
           NOT_NEGATIVE, _OFF, (BY_LIQUID,)),
    Family(CO2_NET_HEAT, "restates_net_heat",
           "1 to restate net heat as gross for CO2, where the data are marked as net",
           FRACTION, _OFF),
    Family("PrcDefault", "default_price",
           "Flat price of {0} where the data have none, in the money of the others per MMBtu",
           (1e-6, math.inf), _OFF, (BY_SWITCHING_GROUP,)),
    Family("FeedPart", "feedstock_part",
           "Part of {0} that is feedstock, and so is left out of the cost of fuel",
           FRACTION, _OFF, (BY_FUEL,)),
)
# fmt: on
