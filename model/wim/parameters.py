"""The table of the World Industrial Model's parameters. Everything else is derived from it."""

from collections.abc import Callable

from model.parameters import (
    ANY,
    BY_GROUP,
    BY_PRICE,
    BY_PROCESS,
    BY_SWITCHING_GROUP,
    FRACTION,
    GROWTH_RATE,
    NOT_NEGATIVE,
    Assumption,
    Family,
    ParameterTable,
    Prior,
)
from model.vocabulary import PROCESSES_OF_INDUSTRY

# Rounded medians of the NEMS Industrial Demand Module inputs for AEO2025. They are U.S.
# assumptions, so the priors around them are wide. Every other number here is our own assumption.
_NEMS_COLUMNS = ("RetRate", "REINew", "TPCRemGR", "TPCNewGR")
_NEMS = {
    "food": (0.017, 0.945, -0.0041, -0.0023),
    "paper": (0.023, 0.90, -0.0048, -0.0015),
    "basic_chemicals": (0.017, 0.997, -0.0018, -0.0024),
    "refining": (0.017, 0.997, -0.0018, -0.0024),  # borrowed from basic chemicals
    "steel": (0.015, 0.90, -0.003, -0.005),  # the furnaces' rate; the rest blends its steps
    "nonferrous": (0.010, 0.90, -0.0039, -0.0047),
    "minerals": (0.012, 0.90, -0.0034, -0.0036),
    "other_chemicals": (0.013, 0.944, -0.0045, -0.0044),
    "other_manufacturing": (0.013, 0.965, -0.0045, -0.0045),
    "agriculture": (0.010, 0.90, -0.0045, -0.0068),
    "construction": (0.010, 0.90, -0.0045, -0.0068),
    "extraction": (0.010, 0.90, -0.0045, -0.0068),
}

# Round figures in GJ per tonne; only their ratios matter.
_PROCESS_INTENSITY = {
    "BOF": {"coal": 17.0, "gas": 1.0, "electricity": 1.2},
    "EAF": {"gas": 1.3, "electricity": 2.5},
    "DRI": {"gas": 10.0, "electricity": 0.4},
    "primary": {"gas": 10.0, "electricity": 52.0},
    "secondary": {"gas": 5.0, "electricity": 1.0},
}


def _nems(column: str, spread: float, bounds: tuple[float, float]) -> Callable[[str], Assumption]:
    """An industry that NEMS lacks takes the values of other manufacturing."""
    index, usual = _NEMS_COLUMNS.index(column), _NEMS["other_manufacturing"]
    return lambda industry: Assumption(_NEMS.get(industry, usual)[index], spread, bounds)


def _fuel_elasticity(industry: str, fuel: str, price: str) -> Assumption:
    return Assumption(-0.1, 0.1, (-2, 0)) if fuel == price else Assumption(0.0, 0.05, (-1, 1))


def _process_intensity(industry: str, process: str, fuel: str) -> Assumption:
    default = _PROCESS_INTENSITY[process].get(fuel, 0.0)
    return Assumption(default, max(0.25 * default, 0.25), (0, 100))


def _has_process(industry: str, process: str, fuel: str) -> bool:
    return process in PROCESSES_OF_INDUSTRY.get(industry, ())


PRIORS_FOR_TONNES = {"DtoPFrac": Prior(0.85, 0.2)}
"""Tonnes are one product of an industry, and part of its energy does not vary with them."""

LONG_RUN_VALUES = {"TPCRiseKept": 0.8, "DtoPFallKept": 0.9, "FuelElasLog": 1.0}
"""What a fit writes: plant does not worsen for ever, underused plant closes, and spikes pass."""

USUAL_PRICE_LAG = 0.9
"""Of a fit with an elasticity target: plant has adjusted to the prices of about ten years."""

_INTENSITY_ELASTICITY = Assumption(-0.05, 0.1, (-1, 0))
_SHARE_TREND = Assumption(0.0, 0.02, (-0.3, 0.3), heavy_tailed=True)
_POOL_FRACTION = Assumption(0.0, 0.2, (0, 1))
_POOL_ELASTICITY = Assumption(0.0, 0.3, (-2, 0))

# fmt: off
WIM_PARAMETERS = ParameterTable(
    Family("RetRate", "retirement_rate",
           "Part of the existing capacity that retires each year",
           FRACTION, _nems("RetRate", 0.01, (0, 0.15))),
    Family("RetElas", "retirement_elasticity",
           "Price elasticity of the retirement rate",
           ANY, Assumption(0.3, 0.3, (0, 2))),
    Family("REINew", "new_relative_intensity",
           "Intensity of new plant relative to existing plant, in the base year",
           NOT_NEGATIVE, _nems("REINew", 0.15, (0.2, 1.3))),
    Family("TPCRemGR", "existing_intensity_trend",
           "Yearly growth of the intensity of existing plant",
           GROWTH_RATE, _nems("TPCRemGR", 0.01, (-0.1, 0.05))),
    Family("TPCNewGR", "new_intensity_trend",
           "Yearly growth of the intensity of new plant",
           GROWTH_RATE, _nems("TPCNewGR", 0.015, (-0.15, 0.05))),
    Family("TPCRemElas", "existing_intensity_elasticity",
           "Price elasticity of the intensity of existing plant",
           ANY, _INTENSITY_ELASTICITY),
    Family("TPCAddElas", "added_intensity_elasticity",
           "Price elasticity of the intensity of added and new plant",
           ANY, _INTENSITY_ELASTICITY),
    Family("DtoPGR", "physical_output_trend",
           "Yearly growth of physical output per unit of gross output",
           GROWTH_RATE, Assumption(0.0, 0.01, (-0.1, 0.1))),
    Family("DtoPFrac", "physical_output_fraction",
           "Part of the growth in gross output that is physical",
           NOT_NEGATIVE, Assumption(1.0, 0.25, (0, 1.3), prior_centre=0.7)),
    Family("RFsNGr", "existing_share_trend",
           "Yearly growth of the share of {0} in existing plant",
           GROWTH_RATE, _SHARE_TREND, (BY_GROUP,)),
    Family("NFsNGr", "added_share_trend",
           "Yearly growth of the share of {0} in added plant",
           GROWTH_RATE, _SHARE_TREND, (BY_GROUP,)),
    Family("FsTrendKept", "share_trend_kept",
           "Part of last year's share trends that is kept, in each year after FsTrendYear",
           FRACTION, Assumption(1.0, 0.05, (0.5, 1), prior_centre=0.9)),
    Family("FsTrendYear", "share_trend_year",
           "Last year before anything fades; 0 means the base year",
           (0.0, 2300.0), Assumption(0.0)),
    Family("FsLastingGr", "lasting_share_trend",
           "Yearly growth of the share of {0} that its trends fade to",
           GROWTH_RATE, Assumption(0.0, bounds=(-0.3, 0.3)), (BY_GROUP,)),
    Family("TPCRiseKept", "intensity_rise_kept",
           "Part of a TPC above zero that is kept, in each year after FsTrendYear",
           FRACTION, Assumption(1.0, bounds=FRACTION)),
    Family("DtoPFallKept", "fall_damping_kept",
           "Part of 1 - DtoPFrac that is kept each year, for a fall in output after FsTrendYear",
           FRACTION, Assumption(1.0, bounds=FRACTION)),
    Family("NFsFac", "added_share_factor",
           "First share of {0} in added plant, relative to existing plant",
           NOT_NEGATIVE, Assumption(1.0, 0.25, (0.05, 5)), (BY_GROUP,)),
    Family("RFsSFr", "existing_pool_fraction",
           "Part of {0} in existing plant that can switch",
           FRACTION, _POOL_FRACTION, (BY_GROUP,)),
    Family("NFsSFr", "added_pool_fraction",
           "Part of {0} in added plant that can switch",
           FRACTION, _POOL_FRACTION, (BY_GROUP,)),
    Family("RFsSEl", "existing_pool_elasticity",
           "Price elasticity of the {0} that can switch in existing plant",
           ANY, _POOL_ELASTICITY, (BY_GROUP,)),
    Family("NFsSEl", "added_pool_elasticity",
           "Price elasticity of the {0} that can switch in added plant",
           ANY, _POOL_ELASTICITY, (BY_GROUP,)),
    Family("FuelElas", "fuel_elasticity",
           "Elasticity of the share of {0} to the price of {1}",
           ANY, _fuel_elasticity, (BY_SWITCHING_GROUP, BY_PRICE)),
    Family("FuelElasLog", "log_price_response",
           "1 if FuelElas acts on the log of a price change after FsTrendYear; 0 if linearly",
           FRACTION, Assumption(0.0, bounds=FRACTION)),
    Family("PrcLag", "price_lag",
           "Weight of last year's perceived price in this year's; 0 means actual prices",
           (0.0, 0.99), Assumption(0.0, 0.15, (0, 0.95), prior_centre=USUAL_PRICE_LAG)),
    Family("ProcessIntensity", "process_intensity",
           "Use of {1} in the {0} process, GJ per tonne",
           NOT_NEGATIVE, _process_intensity, (BY_PROCESS, BY_GROUP), applies=_has_process),
)
# fmt: on
