"""From the options on prices to a case, and from those on output and GDP to their methods."""

from pathlib import Path

from calib.results.result import PathLike
from model.errors import InputError
from model.vocabulary import Names
from studies.projection import Case
from studies.projection.case import OilLevel, PricePath, read_carbon_path, read_oil_path
from studies.projection.macro import COBB_DOUGLAS, INCOME, TREND, Methods

_OIL_LEVELS: dict[str, OilLevel | None] = {"low": "low", "high": "high", "reference": None}
_OUTPUT_MODELS = Names("output model", dict.fromkeys((INCOME, TREND), ()))
_GDP_MODELS = Names("model of GDP", dict.fromkeys((COBB_DOUGLAS, TREND), ()))


def open_methods(output: str | None, gdp: str | None, *, constant_trend: bool = False) -> Methods:
    return Methods(
        _OUTPUT_MODELS.parse(output) if output else None,
        _GDP_MODELS.parse(gdp) if gdp else None,
        constant_trend,
    )


def open_case(
    carbon_price: float | PathLike | None,
    carbon_from: int | None,
    oil_price: PathLike | None,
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
