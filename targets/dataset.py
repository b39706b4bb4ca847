"""A checked dataset: its tables, in the model's names and units."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Literal

import pandas as pd

from model.notes import Note
from model.vocabulary import REGIONS, same_region

REFERENCE_FOLDER = Path(__file__).with_name("reference")

ENERGY_UNIT = "TBtu"
TONNES_UNIT = "Mt"
INDEX_UNIT = "index"
"""How the unit of an index starts; its base may follow, as in `index 2015=100`."""
WORLD = "World"
"""The region of an outlook for all regions together, and of intensities that serve any."""
PARTS_OF_THE_WORLD = {
    "Americas": ("USA", "CAN", "MXC", "BRZ", "CSA"),
    "Europe and Eurasia": ("EUR", "RUS", "URA"),
    "Asia-Pacific": ("JPN", "ANZ", "SKO", "CHI", "IND", "OAS"),
    "Rest of Asia-Pacific": ("JPN", "ANZ", "SKO", "OAS"),
    "Africa and Middle East": ("MID", "AFR"),
}
"""EIA's groups of regions, for which an outlook may be given too."""

POWER_NUMBERS = {
    "power": ("capacity", "generation"),
    "plant_ages": ("capacity",),
    "load_blocks": ("share_of_year", "load", "solar", "wind", "annual_peak"),
    "technologies": ("capital_per_kW", "fixed_share", "variable_per_MWh", "efficiency", "life"),
    "unit_costs": ("capital_per_kW", "low", "high", "life"),
}
"""The tables of the electricity model, and their columns of figures, whose units are fixed."""

# Each table is the file `<name>.csv`, and has exactly these columns.
COLUMNS = {
    "consumption": ("region", "industry", "fuel", "year", "value", "unit", "use"),
    "output": ("region", "industry", "year", "value", "unit", "basis"),
    "prices": ("region", "fuel", "year", "value", "unit", "basis"),
    "processes": ("region", "industry", "process", "year", "value"),
    "macro": ("region", "variable", "year", "value", "unit"),
    "totals": ("region", "source", "fuel", "year", "value", "unit", "heat_basis"),
    "breaks": ("region", "industry", "year", "reason"),
    "retirements": ("region", "industry", "year", "capacity", "retired", "unit", "plants", "basis"),
    "intensities": ("region", "industry", "product", "plant", "year", "value", "unit", "source"),
    "vehicles": ("region", "variable", "year", "value", "unit"),
    "outlooks": (
        *("source", "case", "region", "industry", "variable"),
        *("fuel", "year", "value", "unit"),
    ),
    "power": ("region", "technology", "year", *POWER_NUMBERS["power"]),
    "plant_ages": ("region", "technology", "year", *POWER_NUMBERS["plant_ages"]),
    "load_blocks": ("region", "block", *POWER_NUMBERS["load_blocks"]),
    "technologies": ("region", "technology", "year", *POWER_NUMBERS["technologies"], "source"),
    "unit_costs": ("region", "asset", *POWER_NUMBERS["unit_costs"], "source"),
}
PUMP_PRICES = ("gasoline_price", "diesel_price")
"""Variables of the table `vehicles`."""
NUMBER_TYPES = {
    "year": "int64",
    **dict.fromkeys(("value", "capacity", "retired", "plants"), "float64"),
    **{column: "float64" for columns in POWER_NUMBERS.values() for column in columns},
}
DRIVERS = ("output", "prices", "processes", "macro")
"""The tables that the model is given, as against those that it is fitted to."""

_TIMELESS = ("plant_ages", "load_blocks", "technologies", "unit_costs")


def empty_table(name: str) -> pd.DataFrame:
    return _empty_table(name).copy()


@cache
def _empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame(
        {key: pd.Series(dtype=NUMBER_TYPES.get(key, "str")) for key in COLUMNS[name]}
    )


def regions_within(name: str) -> frozenset[str]:
    """Of a part of the world; none for any other name."""
    parts = (own for part, own in PARTS_OF_THE_WORLD.items() if same_region(name, part))
    return frozenset(next(parts, ()))


def output_measure(unit: str) -> Literal["tonnes", "money", "index"]:
    """What a checked unit of output measures. An index has no level, so indices cannot be added."""
    if unit == TONNES_UNIT:
        return "tonnes"
    return "index" if unit.startswith(INDEX_UNIT) else "money"


@dataclass(frozen=True, eq=False)
class Dataset:
    """Checked tables, one value a row. Any function takes a dataset as `data=`.

    Get one from `calib.data` or `calib.dataset_from_frames`; calling `Dataset` checks nothing.
    Labels are codes, `year` is an integer, a missing number is NaN, a series has one unit, and a
    table that was not given is empty.

    Attributes:
        consumption: region, industry, fuel, year, value, unit (TBtu), use (`fuel`, `feedstock` or
            `coking`).
        output: region, industry, year, value, unit (Mt, billions of real money, or an index),
            basis (the source of the figure, in any words).
        prices: region, fuel (or group), year, value, unit (real money per MMBtu), basis.
        processes: region, industry, process, year, value (a share, from 0 to 1).
        macro: region, variable (such as `gdp` or `population`), year, value, unit.
        totals: region, source (`balance`, `ies` or `steo`), fuel (a group), year, value, unit
            (TBtu, or million b/d for `steo`), heat_basis. They cover all sectors. The sources
            `power_fuel`, `production`, `losses`, `own_use` and `unspecified` describe the rest of
            the energy system.
        notes: What every result passes on, such as likely unit slips and borrowed series.
        files: The files that were read, by table.
        breaks: region, industry, year (the first after a change in reporting), reason.
        retirements: region, industry, year, capacity (standing on 1 January), retired (during the
            year), unit, plants (the number standing), basis (`whole sites` for a lower bound).
        intensities: region (or `World`), industry, product, plant (`new`, `best`, `average` or
            `existing`), year, value, unit (GJ for a unit of product, or an index), source.
        vehicles: region, variable (`stock`, `sales`, `electric_stock`, `electric_sales`,
            `gasoline_price` or `diesel_price`), year, value, unit (million vehicles, or real money
            per MMBtu at the pump).
        outlooks: source, case, region (or `World`), industry (or `all`), variable (`energy` or
            `output`), fuel (a fuel, a group or `all`; empty for output), year, value, unit.
        power: region, technology, year, capacity (GW), generation (TWh).
        plant_ages: region, technology, year, capacity (GW standing, built in the ten years to it).
        load_blocks: region, block, share_of_year, load (1 is the mean), solar and wind (output for
            a unit of capacity), annual_peak.
        technologies: region (or `World`), technology, year, capital_per_kW, fixed_share,
            variable_per_MWh, efficiency, life, source. Money is in dollars of 2015.
        unit_costs: region (or `World`), asset, capital_per_kW, low, high, life, source.

    Example:
        >>> china = calib.data(region="China", industry="steel").dataset
        >>> china.regions
        ('CHI',)
        >>> int(china.until(2010).consumption["year"].max())
        2010
    """

    consumption: pd.DataFrame
    output: pd.DataFrame
    prices: pd.DataFrame
    processes: pd.DataFrame
    macro: pd.DataFrame
    totals: pd.DataFrame
    notes: tuple[str, ...] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    _: KW_ONLY
    breaks: pd.DataFrame = field(default_factory=lambda: empty_table("breaks"))
    retirements: pd.DataFrame = field(default_factory=lambda: empty_table("retirements"))
    intensities: pd.DataFrame = field(default_factory=lambda: empty_table("intensities"))
    vehicles: pd.DataFrame = field(default_factory=lambda: empty_table("vehicles"))
    outlooks: pd.DataFrame = field(default_factory=lambda: empty_table("outlooks"))
    power: pd.DataFrame = field(default_factory=lambda: empty_table("power"))
    plant_ages: pd.DataFrame = field(default_factory=lambda: empty_table("plant_ages"))
    load_blocks: pd.DataFrame = field(default_factory=lambda: empty_table("load_blocks"))
    technologies: pd.DataFrame = field(default_factory=lambda: empty_table("technologies"))
    unit_costs: pd.DataFrame = field(default_factory=lambda: empty_table("unit_costs"))

    def __post_init__(self) -> None:
        for name in ("output", "retirements"):
            if "basis" not in (table := getattr(self, name)):
                basis = pd.Series("", index=table.index, dtype="str")
                object.__setattr__(self, name, table.assign(basis=basis))

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions with consumption rows: the model's own in order, then any others."""
        present = set(self.consumption["region"].unique())
        return (*(code for code in REGIONS if code in present), *sorted(present - set(REGIONS)))

    @property
    def location(self) -> Path | None:
        """The folder or the workbook that it was read from."""
        if (file := self.files.get("consumption")) is None:
            return None
        has_file_of_its_own = file.name.strip().casefold().startswith("consumption.")
        is_workbook = not has_file_of_its_own or list(self.files.values()).count(file) > 1
        return file if is_workbook else file.parent

    def notes_about(self, regions: Collection[str], industries: Collection[str]) -> tuple[str, ...]:
        """The notes, without those that concern only other `regions` or `industries`."""
        return tuple(note for note in self.notes if Note.of(note).concerns(regions, industries))

    def until(self, year: int, *, keep_drivers: bool = False) -> "Dataset":
        """The dataset without what came after `year`.

        No outlook is kept, since the table does not say when one was published.

        Args:
            year: The last year that is known.
            keep_drivers: Keep output, prices, processes and macro whole, for a hindcast that is
                given the drivers as they turned out.
        """
        tables = {name: getattr(self, name) for name in COLUMNS}
        known = {
            name: table[table["year"] <= year].reset_index(drop=True)
            for name, table in tables.items()
            if not (keep_drivers and name in DRIVERS) and name not in _TIMELESS
        }
        return replace(self, **{**known, "outlooks": empty_table("outlooks")})
