"""What each table of a dataset holds: its columns, its labels and its units."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from model.errors import InputError
from model.power import ASSET_NAMES, FLEET_NAMES, TECHNOLOGY_NAMES
from model.vocabulary import (
    FUEL_NAMES,
    GROUP_NAMES,
    GROUP_OF_FUEL,
    INDUSTRIES,
    INDUSTRY_NAMES,
    INDUSTRY_OF_PROCESS_SHARE,
    PROCESS_NAMES,
    REGION_NAMES,
    Names,
    region_code,
    spelling_key,
)
from targets import units
from targets.dataset import COLUMNS, POWER_NUMBERS, WORLD
from targets.files import Layout, is_missing
from targets.units import Conversion

ALL = "all"
OIL_AND_GAS = "oil and gas"
SUPPLY_SOURCES = ("power_fuel", "production", "losses", "own_use", "unspecified")
"""The totals that complete the sectors' use, where the others are estimates of all of it."""
USE_NAMES = Names(
    "use", {"fuel": ("energy",), "feedstock": ("feedstocks", "non-energy"), "coking": ()}
)
SOURCE_NAMES = Names("source", dict.fromkeys(("balance", "ies", "steo", *SUPPLY_SOURCES), ()))
HEAT_BASIS_NAMES = Names("heat basis", {"gross": ("GCV", "HHV"), "net": ("NCV", "LHV")})
VARIABLE_NAMES = Names(
    "variable",
    {
        "gdp": ("Gross domestic product", "GDP PPP"),
        "gdp_mer": (),
        "gross_output": (),
        "output_gdp": (),
        "liquids_demand": (),
        "oil_price": ("World oil price",),
        "population": (),
        "capital": ("Capital stock",),
        "employment": ("Persons employed",),
        "investment_share": ("Investment share of GDP",),
    },
)
OUTLOOK_VARIABLE_NAMES = Names(
    "variable",
    {
        "energy": ("consumption", "energy use", "energy consumption"),
        "output": ("gross output", "production"),
    },
)
PLANT_NAMES = Names(
    "kind of plant",
    {
        "new": ("new plant", "new plants", "new build", "newly built", "new capacity"),
        "best": ("best plant", "BAT", "best available", "best available technology",
                 "best practice"),
        "average": ("average plant", "avg", "mean", "fleet", "fleet average", "all", "all plant"),
        "existing": ("existing plant", "existing plants", "existing capacity", "old", "old plant"),
    },
)  # fmt: skip
VEHICLE_VARIABLE_NAMES = Names(
    "variable",
    {
        "stock": ("vehicle stock", "fleet", "vehicles in use"),
        "sales": ("vehicle sales", "new registrations"),
        "electric_stock": ("EV stock", "electric vehicle stock", "electric fleet"),
        "electric_sales": ("EV sales", "electric vehicle sales"),
        "gasoline_price": ("petrol price", "gasoline", "petrol", "MG"),
        "diesel_price": ("diesel", "DS"),
    },
)
_MMBTU_PER_GALLON = {"gasoline_price": 0.1202, "diesel_price": 0.1374}  # EIA's, of gross heat
_MACRO_UNITS = {
    "liquids_demand": units.liquids_or_energy,
    "oil_price": units.oil_price,
    "population": units.population,
    "employment": units.population,
    "investment_share": units.share,
}


@dataclass(frozen=True)
class Schema:
    layout: Layout
    keys: Mapping[str, Callable[[str], str]]
    """The columns that name a series, and how each is read."""
    conversion: Callable[[str, str], Conversion]
    """From the label under `unit_depends_on` and the unit as written."""
    extras: Mapping[str, Callable[[str], str]] = field(default_factory=dict)
    unit_depends_on: str = "unit"


def _region(text: str) -> str:
    if not spelling_key(text):
        raise InputError(f"'{text}' is not the name of a region.")
    return region_code(text)


def _region_or_world(text: str) -> str:
    return WORLD if spelling_key(text) in ("world", "global") else _region(text)


def _product(text: str) -> str:
    if not (name := " ".join(text.split())):
        raise InputError("The product is empty.")
    return name


def _consumed_fuel(text: str) -> str:
    return FUEL_NAMES.find(text) or GROUP_NAMES.find(text) or FUEL_NAMES.parse(text)


def _is_group_without_fuels(heading: str, headings: Collection[str]) -> bool:
    """Beside a column of one of its fuels, a group's column is a subtotal."""
    group = GROUP_NAMES.find(heading)
    fuels = filter(None, map(FUEL_NAMES.find, headings))
    return group is not None and all(GROUP_OF_FUEL[fuel] != group for fuel in fuels)


def _is_industry(heading: str) -> bool:
    return INDUSTRY_NAMES.find(heading) in INDUSTRIES


def _is_of_another_sector(heading: str, _: Collection[str]) -> bool:
    """Between the industries and these, a balance has totals, which are no misspelt industry."""
    return INDUSTRY_NAMES.find(heading) not in (None, *INDUSTRIES)


def _priced_fuel(text: str) -> str:
    """A code stays a fuel; a name that a fuel and its group share, such as Coal, is the group."""
    fuel = FUEL_NAMES.find(text)
    if fuel == text.upper():
        return fuel
    if code := GROUP_NAMES.find(text) or fuel:
        return code
    raise InputError(f"Unknown fuel or fuel group '{text}'.{FUEL_NAMES.suggestion(text)}")


def _process(text: str) -> str:
    process = PROCESS_NAMES.parse(text)
    if process not in INDUSTRY_OF_PROCESS_SHARE:
        given = ", ".join(INDUSTRY_OF_PROCESS_SHARE)
        raise InputError(f"The share of {process} is what remains. Give only those of {given}.")
    return process


def _or_all(parse: Callable[[str], str]) -> Callable[[str], str]:
    spellings = (ALL, "total", "allindustries", "allfuels")
    return lambda text: ALL if spelling_key(text) in spellings else parse(text)


def _outlook_unit(variable: str, unit: str) -> Conversion:
    if variable == "output":
        return units.output_or_index(unit)
    return units.index(unit) or units.amount_of_fuel(unit) or units.energy(unit)


def _vehicle_unit(variable: str, unit: str) -> Conversion:
    heat = _MMBTU_PER_GALLON.get(variable)
    return units.pump_price(unit, heat) if heat else units.vehicles(unit)


def _optional(names: Names, default: str) -> Callable[[str], str]:
    return lambda text: default if is_missing(text) else names.parse(text)


def _aged_fleet(text: str) -> str:
    return OIL_AND_GAS if spelling_key(text) in ("oilgas", "gasoil") else FLEET_NAMES.parse(text)


def _of_power(
    name: str, label: str, parse: Callable[[str], str], *, optional: tuple[str, ...] = ()
) -> Schema:
    """A table whose `region` is optional holds the world's figures, and may name their source."""
    is_worlds = "region" in optional
    columns = [column for column in COLUMNS[name] if column not in (*optional, "source")]
    layout = Layout(
        columns,
        (*optional, "source") if is_worlds else optional,
        numbers=POWER_NUMBERS[name],
        synonyms={"capacity": ("capacity GW",), "generation": ("generation TWh",)}
        | ({"year": ("built by",)} if name == "plant_ages" else {}),
        free_text=("source",) if is_worlds else (),
    )
    region = (lambda text: _region_or_world(text or WORLD)) if is_worlds else _region
    return Schema(layout, {"region": region, label: parse}, lambda _, unit: Conversion(1.0, unit))


SCHEMAS = {
    "consumption": Schema(
        Layout(
            ("region", "industry", "fuel", "year", "value", "unit"),
            ("use",),
            across={"fuel": FUEL_NAMES.find, "industry": _is_industry},
            synonyms={"value": ("consumption",)},
            also_across={"fuel": _is_group_without_fuels, "industry": _is_of_another_sector},
        ),
        {
            "region": _region,
            "industry": INDUSTRY_NAMES.parse,
            "fuel": _consumed_fuel,
            "use": _optional(USE_NAMES, "fuel"),
        },
        lambda _, unit: units.energy(unit),
    ),
    "output": Schema(
        Layout(
            ("region", "industry", "year", "value", "unit"),
            ("basis",),
            free_text=("basis",),
            across={"industry": _is_industry, "region": REGION_NAMES.find},
            synonyms={"value": ("output", "gross output", "production")},
        ),
        {"region": _region, "industry": INDUSTRY_NAMES.parse},
        lambda _, unit: units.output_or_index(unit),
    ),
    "prices": Schema(
        Layout(
            ("region", "fuel", "year", "value", "unit"),
            ("basis",),
            across={"fuel": lambda text: GROUP_NAMES.find(text) or FUEL_NAMES.find(text)},
            synonyms={"value": ("price",)},
        ),
        {"region": _region, "fuel": _priced_fuel},
        lambda _, unit: units.price(unit),
        {"basis": str.lower},
    ),
    "processes": Schema(
        Layout(
            ("region", "industry", "process", "year", "value"),
            ("unit",),
            across={"process": PROCESS_NAMES.find},
            synonyms={"value": ("share",)},
        ),
        {"region": _region, "industry": INDUSTRY_NAMES.parse, "process": _process},
        lambda _, unit: units.share(unit),
    ),
    "macro": Schema(
        Layout(
            ("region", "variable", "year", "value", "unit"),
            across={"variable": VARIABLE_NAMES.find, "region": REGION_NAMES.find},
        ),
        {"region": _region, "variable": VARIABLE_NAMES.parse},
        lambda variable, unit: _MACRO_UNITS.get(variable, units.money)(unit),
        unit_depends_on="variable",
    ),
    "totals": Schema(
        Layout(
            ("region", "source", "fuel", "year", "value", "unit"),
            ("heat_basis",),
            across={"fuel": GROUP_NAMES.find},
        ),
        {"region": _region, "source": SOURCE_NAMES.parse, "fuel": GROUP_NAMES.parse},
        lambda source, unit: (units.liquids if source == "steo" else units.energy)(unit),
        {"heat_basis": _optional(HEAT_BASIS_NAMES, "")},
        unit_depends_on="source",
    ),
    "breaks": Schema(
        Layout(
            ("region", "industry", "year"),
            ("reason",),
            numbers=(),
            synonyms={"year": ("break year", "first year"), "reason": ("cause", "why")},
            free_text=("reason",),
        ),
        {"region": _region, "industry": _or_all(INDUSTRY_NAMES.parse)},
        lambda _, unit: Conversion(1.0, unit),
    ),
    "retirements": Schema(
        Layout(
            ("region", "industry", "year", "capacity", "retired"),
            ("unit", "plants", "basis"),
            free_text=("basis",),
            numbers=("capacity", "retired", "plants"),
            synonyms={
                "capacity": ("standing capacity",),
                "retired": ("retired capacity", "closed", "retirements"),
                "plants": ("number of plants",),
            },
        ),
        {"region": _region, "industry": INDUSTRY_NAMES.parse},
        lambda _, unit: units.capacity(unit),
    ),
    "intensities": Schema(
        Layout(
            ("region", "industry", "product", "plant", "year", "value", "unit"),
            ("source",),
            free_text=("source",),
            across={"plant": PLANT_NAMES.find},
            synonyms={
                "product": ("products", "process"),
                "plant": ("plant type", "kind of plant", "vintage", "kind", "type"),
                "value": ("intensity", "energy intensity", "SEC"),
                "source": ("sources", "reference"),
            },
        ),
        {
            "region": _region_or_world,
            "industry": INDUSTRY_NAMES.parse,
            "product": _product,
            "plant": PLANT_NAMES.parse,
            "source": str,
        },
        lambda _, unit: units.intensity(unit),
    ),
    "vehicles": Schema(
        Layout(
            ("region", "variable", "year", "value"),
            ("unit",),
            across={"variable": VEHICLE_VARIABLE_NAMES.find},
        ),
        {"region": _region, "variable": VEHICLE_VARIABLE_NAMES.parse},
        _vehicle_unit,
        unit_depends_on="variable",
    ),
    "outlooks": Schema(
        Layout(
            ("region", "industry", "variable", "year", "value", "unit"),
            ("source", "case", "fuel"),
            synonyms={"case": ("scenario",)},
        ),
        {
            "source": str,
            "case": str,
            "region": lambda text: WORLD if spelling_key(text) == "world" else _region(text),
            "industry": _or_all(INDUSTRY_NAMES.parse),
            "variable": OUTLOOK_VARIABLE_NAMES.parse,
            "fuel": lambda text: ALL if is_missing(text) else _or_all(_priced_fuel)(text),
        },
        _outlook_unit,
        unit_depends_on="variable",
    ),
    "power": _of_power("power", "technology", FLEET_NAMES.parse),
    "plant_ages": _of_power("plant_ages", "technology", _aged_fleet),
    "load_blocks": _of_power("load_blocks", "block", str),
    "technologies": _of_power(
        "technologies", "technology", TECHNOLOGY_NAMES.parse, optional=("region",)
    ),
    "unit_costs": _of_power(
        "unit_costs", "asset", ASSET_NAMES.parse, optional=("region", "low", "high", "life")
    ),
}
