"""The technologies and parameters of the electricity model."""

import math

from model.parameters import FRACTION, Assumption, Axis, Family, ParameterTable
from model.vocabulary import POWER, Names

TWH_PER_GW_YEAR = 8.76
MMBTU_PER_MWH = 3.412142
"""And TBtu per TWh."""

_FLEETS = {
    "coal": (),
    "gas": ("natural gas",),
    "oil": ("petroleum",),
    "nuclear": (),
    "hydro": ("hydropower",),
    "geothermal": (),
    "bioenergy": ("biomass",),
    "wind": (),
    "solar": ("PV", "solar PV"),
    "pumped_storage": ("pumped hydro",),
    "battery_4h": ("battery", "batteries"),
}
NEW_PLANT = {
    "coal": ("coal", "coal_advanced", "coal_ccs"),
    "gas": ("gas_combined_cycle", "gas_turbine"),
}
"""The technologies among which the programme chooses, by fleet."""
FLEETS = tuple(_FLEETS)
FLEET_NAMES = Names("technology", _FLEETS)
FLEET_OF = {name: fleet for fleet in FLEETS for name in NEW_PLANT.get(fleet, (fleet,))}
TECHNOLOGY_NAMES = Names(
    "technology", {name: _FLEETS.get(name, ()) for name in (*FLEET_OF, "wind_offshore")}
)
GROUP_BURNT = {"coal": "coal", "gas": "gas", "oil": "petroleum"}
RENEWABLES = ("hydro", "geothermal", "bioenergy", "wind", "solar")
STORAGE_HOURS = {"pumped_storage": 8.0, "battery_4h": 4.0}
"""Of output in a day, at most."""

INFRASTRUCTURE = (
    "electricity transmission and distribution",
    *("oil field", "oil refinery", "oil pipeline", "biofuel refinery"),
    *("gas field", "LNG export terminal", "LNG import terminal"),
    *("gas pipeline of 1,000 km", "gas distribution"),
    *("coal mine", "coal railway", "coal port"),
)
ASSET_NAMES = Names("asset", dict.fromkeys((*INFRASTRUCTURE, *FLEET_OF), ()))

_BY_FLEET = Axis("fuel", tuple(NEW_PLANT), FLEET_NAMES)
_BY_NEW_PLANT = Axis("technology", (*NEW_PLANT["coal"], *NEW_PLANT["gas"]), TECHNOLOGY_NAMES)
_OFF = Assumption(math.nan)
_FROM_DATA = Assumption(math.nan)


def _of_power(member: str, *labels: str) -> bool:
    return member == POWER


# fmt: off
POWER_PARAMETERS = ParameterTable(
    Family("Availability", "availability",
           "Highest yearly capacity factor of {0} plant",
           (0.01, 1.0), _FROM_DATA, (_BY_FLEET,), _of_power),
    Family("CostAdder", "cost_adder",
           "Dollars a MWh added to the running cost of the base year's {0} plant",
           (-1e3, 1e3), Assumption(0.0), (_BY_FLEET,), _of_power),
    Family("CapitalFactor", "capital_factor",
           "The region's capital costs of plant over those of the table `technologies`",
           (0.05, 20.0), Assumption(1.0), (), _of_power),
    Family("NewCoalShare", "new_coal_share",
           "Largest part of new fossil capacity that burns coal",
           FRACTION, _FROM_DATA, (), _of_power),
    Family("LastBuildYear", "last_build_year",
           "Last year in which {0} may be built",
           (1900.0, 2200.0), _OFF, (_BY_NEW_PLANT,), _of_power),
    Family("PlantLife", "plant_life",
           "Age by which half of the standing fossil plant has retired",
           (10.0, 200.0), Assumption(50.0), (), _of_power),  # APERC's is 40 to 60
    Family("ReserveMargin", "reserve_margin",
           "Firm capacity beyond the peak, as a part of it; the base year's, if that is less",
           FRACTION, Assumption(0.15), (), _of_power),
    Family("DiscountRate", "discount_rate",
           "Real yearly discount rate of the electricity model",
           (0.001, 0.3), Assumption(0.07), (), _of_power),
    Family("CaptureRate", "capture_rate",
           "Part of its CO2 that coal_ccs captures",
           FRACTION, Assumption(0.9), (), _of_power),
)
# fmt: on
