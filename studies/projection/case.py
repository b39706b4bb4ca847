"""A case: how it departs from the reference case, by prices and by a scenario."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from model.countries import find_region, place_key
from model.errors import InputError
from model.power import MMBTU_PER_MWH
from model.vocabulary import region_code, spelling_key
from studies.scenarios.scenario import Scenario
from studies.scenarios.variables import OIL_PRICE
from targets import units
from targets.checks import LARGEST_VALUE
from targets.files import Layout, load_table
from targets.history import Series, series_by
from targets.units import Conversion

MMBTU_PER_BARREL = 5.8
_EVERYWHERE = ""
_HEADINGS = ("price", "carbon price", "oil price", "usd per tonne", "usd per barrel")
_LAYOUT = Layout(("year", "value"), ("region", "unit"), synonyms={"value": _HEADINGS})


@dataclass(frozen=True, eq=False)
class PricePath:
    """Interpolated between its years and held flat after them."""

    by_region: Mapping[str, Series]
    money: str
    """As the dataset writes it: `2015 USD`."""
    notes: tuple[str, ...] = ()

    @property
    def regions(self) -> list[str]:
        return [name for name in self.by_region if name != _EVERYWHERE]

    def of(self, region: str) -> Series | None:
        return self.by_region.get(find_region(region, self.regions) or _EVERYWHERE)


def region_key(name: str) -> str:
    key = spelling_key(region_code(name))
    return _EVERYWHERE if key in ("world", "all") else key


def read_carbon_path(path: Path) -> PricePath:
    return _read_path(path, units.carbon_price, zero_allowed=True)


def read_oil_path(path: Path) -> PricePath:
    return _read_path(path, lambda unit: units.oil_price(unit or "USD/barrel"), zero_allowed=False)


def _read_path(
    path: Path, conversion: Callable[[str], Conversion], *, zero_allowed: bool
) -> PricePath:
    table = load_table(path, _LAYOUT)
    labels: dict[str, str] = {"": _EVERYWHERE}
    table.convert(
        "region", lambda name: labels.setdefault(place_key(region_key(name)), region_code(name))
    )
    table.convert("unit", conversion, "object")
    values = table.frame["value"]
    lowest = "zero or more" if zero_allowed else "above zero"
    table.reject(
        (values < 0) | (values > LARGEST_VALUE) | ((values == 0) & (not zero_allowed)),
        lambda row: f"the price {row.value:g} is not a real one, {lowest}.",
    )
    monies = {unit.unit.partition("/")[0] for unit in table.frame["unit"]}
    table.frame["value"] *= [unit.factor for unit in table.frame["unit"]]
    table.drop_repeats(["region", "year"])
    table.check()
    by_region = {key[0]: series for key, series in series_by(table.frame, "region").items()}
    if not by_region:
        raise InputError(f"{path}: there are no prices under the header.")
    if len(monies) > 1:
        raise InputError(f"{path}: the prices are in {' and '.join(sorted(monies))}. Use one.")
    return PricePath(by_region, monies.pop(), tuple(table.notes))


FIRST_YEAR, LAST_YEAR = 1900, 2200

OilLevel = Literal["low", "high"]


@dataclass(frozen=True)
class Case:
    carbon_price: float | PricePath | None = None
    """U.S. dollars per tonne of CO2, in the price year of the dataset's prices."""
    carbon_from: int | None = None
    """By default, the year after the region's price history."""
    oil_price: OilLevel | PricePath | None = None
    oil_from: int | None = None
    """By default, the year after the region's price history, or the first year of a path."""
    scenario: Scenario | None = None
    """Where it gives a carbon or an oil price, that takes the place of the one above."""
    electricity_cost: PricePath | None = None
    """What the power sector adds to the price, an MMBtu. It includes the carbon price."""

    def __post_init__(self) -> None:
        if isinstance(self.carbon_price, int | float) and not 0 <= self.carbon_price < math.inf:
            raise InputError(f"--carbon-price is {self.carbon_price:g}; it must be zero or more.")
        for flag, year in (("--carbon-from", self.carbon_from), ("--oil-from", self.oil_from)):
            if year is not None and not FIRST_YEAR <= year <= LAST_YEAR:
                raise InputError(f"{flag} must be a year from {FIRST_YEAR} to {LAST_YEAR}.")
        if self.carbon_from is not None and self.carbon_price is None:
            raise InputError("--carbon-from needs a --carbon-price.")
        if self.oil_from is not None and self.oil_price is None:
            raise InputError("--oil-from needs an --oil-price.")

    @property
    def name(self) -> str:
        return self.scenario.name if self.scenario else self.prices or "reference"

    @property
    def prices(self) -> str:
        """The carbon and oil prices in words; empty if there are none."""
        parts = []
        if isinstance(self.carbon_price, PricePath):
            parts.append("carbon price path")
        elif self.carbon_price is not None:
            parts.append(f"carbon price {self.carbon_price:g}")
        if isinstance(self.oil_price, PricePath):
            parts.append("oil price path")
        elif self.oil_price is not None:
            parts.append(f"{self.oil_price} oil price")
        return " and ".join(parts)

    def linked_as_in(self, electricity: pd.DataFrame) -> "Case":
        """With its `price_change` in the table `electricity`, if it has any."""
        rows = electricity[electricity["case"] == self.name]
        if self == REFERENCE or rows.empty:
            return self
        changes = series_by(rows.assign(value=rows["price_change"] / MMBTU_PER_MWH), "region")
        by_region = {key[0]: series for key, series in changes.items()}
        return replace(self, electricity_cost=PricePath(by_region, "2015 USD"))

    def without_oil_price(self) -> "Case":
        scenario = self.scenario and self.scenario.without(OIL_PRICE)
        return replace(self, oil_price=None, oil_from=None, scenario=scenario)

    @property
    def notes(self) -> list[str]:
        paths = (self.carbon_price, self.oil_price)
        return [note for path in paths if isinstance(path, PricePath) for note in path.notes]


REFERENCE = Case()

_OIL_LEVELS: dict[str, OilLevel | None] = {"low": "low", "high": "high", "reference": None}


def open_case(
    carbon_price: float | str | os.PathLike[str] | None,
    carbon_from: int | None,
    oil_price: str | os.PathLike[str] | None,
    oil_from: int | None,
) -> tuple[Case, dict[str, Path]]:
    """The case, and the files that it was read from."""
    files = {}
    carbon: float | PricePath | None = None
    if carbon_price is not None:
        try:
            carbon = float(carbon_price)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            files["carbon_price"] = _file(carbon_price, "--carbon-price", "a number")
            carbon = read_carbon_path(files["carbon_price"])
    oil: OilLevel | PricePath | None = None
    if isinstance(oil_price, str) and oil_price.strip().casefold() in _OIL_LEVELS:
        oil = _OIL_LEVELS[oil_price.strip().casefold()]
    elif oil_price is not None:
        files["oil_price"] = _file(oil_price, "--oil-price", "low, high")
        oil = read_oil_path(files["oil_price"])
    return Case(carbon, carbon_from, oil, oil_from), files


def _file(given: object, flag: str, alternatives: str) -> Path:
    if not Path(str(given)).is_file():
        raise InputError(f"{flag} takes {alternatives} or a file, and there is no file '{given}'.")
    return Path(str(given))
