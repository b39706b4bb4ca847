"""Units as people write them, converted to the dataset's own.

Letter case is ignored, except where that would be a guess: `mWh` and `MBtu` are refused.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from model.errors import InputError
from targets.dataset import ENERGY_UNIT, INDEX_UNIT, TONNES_UNIT

LIQUIDS_UNIT = "million b/d"
JOULES_PER_BTU = 1055.05585262  # International Table
_TBTU = 1e12 * JOULES_PER_BTU
_MMBTU = 1e6 * JOULES_PER_BTU


class Conversion(NamedTuple):
    """Multiply a value by `factor` to have it in `unit`."""

    factor: float
    unit: str


def _by_spelling(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split("|")}


_SCALES = _by_spelling(
    {
        "thousand|thousands|thous|ths|000|000s|k|kilo": 1e3,
        "million|millions|mn|mln|mio|mil|mill|mm|m|mega": 1e6,
        "billion|billions|bn|bln|bil|bill|giga": 1e9,
        "trillion|trillions|tn|trn|tera": 1e12,
        "quadrillion|peta": 1e15,
        "exa": 1e18,
    }
)
_PREFIXES = {**_SCALES, "": 1.0, "g": 1e9, "t": 1e12, "p": 1e15, "e": 1e18}
_JOULES = _by_spelling(
    {
        "j|joule": 1.0,
        "wh|watthour": 3600.0,
        "cal|calorie": 4.1868,
        "btu|britishthermalunit": JOULES_PER_BTU,
        "bbtu": 1e9 * JOULES_PER_BTU,
        "therm": 1e5 * JOULES_PER_BTU,
        "dth|dekatherm": _MMBTU,
        "quad|quadbtu|qbtu": 1e15 * JOULES_PER_BTU,
        "toe|tonneoilequivalent|tonnesoilequivalent|tonsoilequivalent": 41.868e9,
        "kgoe": 41.868e6,
        "tce|tonnecoalequivalent|tonnescoalequivalent|tonscoalequivalent": 29.3076e9,
        "kgce": 29.3076e6,
        "boe|barreloilequivalent|barrelsoilequivalent": 5.8 * _MMBTU,
    }
)
_TONNES = _by_spelling(
    {"t|tonne|ton|metricton|metrictonne": 1.0, "kg|kilogram": 1e-3, "shortton": 0.90718474}
)
_BARRELS_A_DAY = _by_spelling(
    {"b/d|bd|bpd|bbl/d|bbl/day|b/day|barrel/day|barrels/day|barrels/d": 1.0}
)
_CUBIC_FOOT = 0.028316846592
_VOLUMES = {
    "b/d": _BARRELS_A_DAY,
    "m3": _by_spelling(
        {
            "m3|cm|cubicmetre|cubicmeter": 1.0,
            "bcm": 1e9,
            "cf|cubicfoot|cubicfeet": _CUBIC_FOOT,
            "bcf": 1e9 * _CUBIC_FOOT,
            "l|litre|liter": 1e-3,
            "bbl|barrel": 0.158987294928,
        }
    ),
    "cf/d": _by_spelling({"cf/d|cfd": 1.0, "bcf/d|bcfd": 1e9}),
}
_VEHICLES = _by_spelling({"|vehicle|car|unit|number": 1.0})
_GALLONS = _by_spelling({"gal|gallon|us gal|us gallon": 1.0, "l|litre|liter": 1 / 3.785411784})
_PEOPLE = _by_spelling({"|people|person|inhabitant|worker|employee": 1.0})

_CURRENCY_NAMES = {
    "USD": "$|us$|dollar|dollars",
    "EUR": "\u20ac|euro|euros",
    "GBP": "\u00a3|pound|pounds|sterling",
    "CNY": "rmb|yuan|renminbi",
    "JPY": "yen",
    "KRW": "won",
    "INR": "\u20b9",
    "BRL": "r$|reais",
    "CAD": "c$",
    "AUD": "a$",
    "RUB": "rouble|roubles|ruble|rubles",
}
_OTHER_CURRENCIES = (
    "AED ARS AZN BDT BGN BHD BOB BYN CHF CLP COP CZK DKK DZD EGP ETB GHS HKD HRK HUF IDR ILS IQD "
    "IRR ISK JOD KES KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD SAR SEK "
    "SGD THB TND TRY TTD TWD UAH UYU UZS VND XAF XDR XOF ZAR LCU"
)
_CURRENCIES = {
    **{code.lower(): code for code in (*_CURRENCY_NAMES, *_OTHER_CURRENCIES.split())},
    **{name: code for code, names in _CURRENCY_NAMES.items() for name in names.split("|")},
}
_MONEY_SCALES = {**_SCALES, "b": 1e9, "cent": 0.01, "cents": 0.01}
_MONEY_FILLERS = frozenset(
    {"real", "constant", "const", "chained", "prices", "at", "in", "of", "mer"}
    | {"chain", "linked", "volume", "volumes", "measure", "measures", "reference", "year"}
)
_MONEY_WORD = re.compile(r"10\^\d{1,2}|\d+|(?:us|[rca])\$|[^\W\d_]+|[^\s\w(),.\[\]'-]")
_PER_YEAR = re.compile(r"\s*/\s*(?:year|yr|y|a|annum)$")
_PER_TONNE = re.compile(r"(.*?)(?:/|\bper\b)\s*(?:t|tonne|ton|metric ton)\s*(?:of)?\s*(?:co2e?)?")
_MULTIPLE = re.compile(r"(?:10\^|10\*\*|1e\+?)(1?\d)|1(0{0,18})")
_LARGEST_SCALE = 1e18
_INDEX = re.compile(
    r"(?:(?:volume|production) )?(?:index(?: numbers?)?|(?=.*=))[ ,:(\[]*"
    r"(?:(?:base(?: year)?:? )?((?:19|20)\d\d(?:[-/\u2013]\d\d(?:\d\d)?)?)"
    r"(?: ?= ?(1|100)(?:\.0+)?)?)?[)\]]?"
)


def energy(unit: str) -> Conversion:
    """Any usual unit of energy, to TBtu."""
    return Conversion(_joules(unit) / _TBTU, ENERGY_UNIT)


def output(
    unit: str, expected: str = "tonnes (t, kt, Mt) or real money (million 2015 USD)"
) -> Conversion:
    """Tonnes to Mt, or real money to billions."""
    if tonnes := _size(unit, _TONNES):
        return Conversion(tonnes / 1e6, TONNES_UNIT)
    return money(unit, expected)


def output_or_index(unit: str) -> Conversion:
    expected = "tonnes (t, kt, Mt), real money (million 2015 USD) or index 2015=100"
    return index(unit) or output(unit, expected)


def index(unit: str) -> Conversion | None:
    """An index of volume, such as `index 2015=100`, which keeps its own base."""
    if not (match := _INDEX.fullmatch(_tidy(unit))):
        return None
    base = "=".join(filter(None, match.groups()))
    return Conversion(1.0, f"{INDEX_UNIT} {base}".strip())


def capacity(unit: str) -> Conversion:
    """Tonnes to Mt. Only the share that closes matters, so any other unit stays as it is."""
    if tonnes := _size(re.sub(r"(?i)(?<=t)p[ay]$", "", unit), _TONNES):
        return Conversion(tonnes / 1e6, TONNES_UNIT)
    return Conversion(1.0, unit)


def gigawatts(unit: str) -> Conversion:
    """A number without a unit is in GW."""
    if watts := _size(unit or "GW", {"w": 1.0, "watt": 1.0}):
        return Conversion(watts / 1e9, "GW")
    raise _unknown(unit, "GW or MW")


def intensity(unit: str) -> Conversion:
    """Energy for a mass, to GJ/t. Only ratios matter, so any other measure of product stays."""
    if found := index(unit):
        return found
    _refuse_ambiguous(unit)
    used, _, made = (part.strip() for part in _tidy(unit).partition("/"))
    if not (made and (joules := _size(used, _JOULES))):
        raise _unknown(unit, "energy for a unit of product, such as GJ/t, kWh/t or kgce/t")
    # The product's name may follow, as in `t of clinker`.
    words = made.split()
    sizes = (_size(" ".join(words[:count]), _TONNES) for count in range(len(words), 0, -1))
    if tonnes := next(filter(None, sizes), None):
        return Conversion(joules / 1e9 / tonnes, "GJ/t")
    return Conversion(joules / 1e9, f"GJ/{made}")


def money(unit: str, expected: str = "real money, such as billion 2015 USD PPP") -> Conversion:
    """Real money, to billions of the same currency, price year and PPP basis."""
    scale, name = _money(_tidy(unit), unit, expected)
    return Conversion(scale / 1e9, f"billion {name}")


def price(unit: str) -> Conversion:
    """Real money for a unit of energy, to the same money per MMBtu."""
    expected = "real money for a unit of energy, such as 2015 USD/MMBtu or 2020 EUR/MWh"
    paid, bought = _split_price(unit)
    scale, name = _money(paid, unit, expected)
    _refuse_ambiguous(unit)
    if not (joules := _size(bought, _JOULES)):
        raise _unknown(unit, expected)
    return Conversion(scale * (_MMBTU / joules), f"{name}/MMBtu")


def oil_price(unit: str) -> Conversion:
    """Real money per barrel."""
    expected = "real money per barrel, such as 2015 USD/barrel"
    paid, bought = _split_price(unit)
    scale, name = _money(paid, unit, expected)
    if bought not in ("b", "bbl", "barrel"):
        raise _unknown(unit, expected)
    return Conversion(scale, f"{name}/barrel")


def carbon_price(unit: str) -> Conversion:
    """Real money per tonne of CO2; dollars if there is no unit."""
    expected = "real money per tonne, such as USD/t"
    parts = _PER_TONNE.fullmatch((unit or "USD/t").casefold().replace("\N{SUBSCRIPT TWO}", "2"))
    if parts is None:
        raise _unknown(unit, expected)
    scale, name = _money(_tidy(parts[1]), unit, expected)
    return Conversion(scale, f"{name}/t")


def liquids(unit: str) -> Conversion:
    """Barrels a day, to million b/d."""
    if re.match("M[bB]|mbbl", unit.strip()):
        raise InputError(f"The unit '{unit}' is ambiguous: write thousand b/d or million b/d.")
    if barrels := _size(unit, _BARRELS_A_DAY):
        return Conversion(barrels / 1e6, LIQUIDS_UNIT)
    raise _unknown(unit, "million b/d or thousand b/d")


def liquids_or_energy(unit: str) -> Conversion:
    if _size(unit, _BARRELS_A_DAY):
        return liquids(unit)
    if _size(unit, _JOULES):
        return energy(unit)
    raise _unknown(unit, "million b/d or a unit of energy")


def amount_of_fuel(unit: str) -> Conversion | None:
    """A mass or a volume, which serves where only growth is used."""
    if tonnes := _size(unit, _TONNES):
        return Conversion(tonnes / 1e6, TONNES_UNIT)
    for name, sizes in _VOLUMES.items():
        if size := _size(unit.replace("\N{SUPERSCRIPT THREE}", "3"), sizes):
            return Conversion(size / 1e6, f"million {name}")
    return None


def population(unit: str) -> Conversion:
    if people := _size(unit, _PEOPLE):
        return Conversion(people / 1e6, "million people")
    raise _unknown(unit, "people, thousand people or million people")


def vehicles(unit: str) -> Conversion:
    """A number without a unit counts single vehicles."""
    if count := _size(unit or "vehicles", _VEHICLES):
        return Conversion(count / 1e6, "million vehicles")
    raise _unknown(unit, "vehicles, thousand vehicles or million vehicles")


def pump_price(unit: str, mmbtu_per_gallon: float) -> Conversion:
    """As `price`, or for a litre or a U.S. gallon."""
    paid, bought = _split_price(unit)
    if not (gallons := _GALLONS.get(bought.removesuffix("s"))):
        return price(unit)
    scale, name = _money(paid, unit, "real money, such as 2015 USD/litre")
    return Conversion(scale / (gallons * mmbtu_per_gallon), f"{name}/MMBtu")


def share(unit: str) -> Conversion:
    """A fraction or a percentage, to a fraction."""
    name = re.sub(r" ?of (?:gdp|total)$", "", _tidy(unit.casefold().replace("per cent", "%")))
    if name in ("%", "percent", "pct", "percentage"):
        return Conversion(0.01, "fraction")
    if name in ("", "fraction", "share", "ratio", "1", "-", "0-1"):
        return Conversion(1.0, "fraction")
    raise _unknown(unit, "fraction or %")


def _tidy(unit: str) -> str:
    text = re.sub(r"\s+per\s+", "/", unit.strip().casefold())
    return _PER_YEAR.sub("", text)


def _unknown(unit: str, expected: str) -> InputError:
    cause = f"Unknown unit '{unit}'" if unit.strip() else "The unit is empty"
    return InputError(f"{cause}. Use {expected}.")


def _refuse_ambiguous(unit: str) -> None:
    if roman := re.search(r"\bm(btu|boe|therm)s?\b", unit, re.IGNORECASE):
        base = roman[1].lower().replace("btu", "Btu")
        raise InputError(
            f"The unit '{unit}' is ambiguous: its M is a thousand to some and a million to "
            f"others. Write thousand {base} or MM{base}."
        )
    if milli := re.search(r"\bm(Wh|J)\b", unit):
        raise InputError(f"The unit '{unit}' has m for milli. Did you mean M{milli[1]}?")


def _joules(unit: str) -> float:
    _refuse_ambiguous(unit)
    if joules := _size(unit, _JOULES):
        return joules
    raise _unknown(unit, "a unit of energy, such as TBtu, MMBtu, quad, TJ, PJ, GWh, ktoe or Mtce")


def _size(unit: str, bases: Mapping[str, float]) -> float | None:
    """The size of `[multiple] [prefix]base`, as in `10^4 tce`, `thousand MWh` or `kilotonnes`."""
    text = re.sub(r"\bof\b|[\s_,.'()\[\]-]", "", _tidy(unit))
    if not text:
        return None
    multiple = 1.0
    if match := _MULTIPLE.match(text):
        multiple = _multiple(match)
        text = text[match.end() :]
    words = {"": 1.0, **{word: scale for word, scale in _SCALES.items() if len(word) > 2}}
    for word, scale in words.items():
        for prefix, size in _PREFIXES.items():
            if text.startswith(word + prefix):
                rest = text[len(word + prefix) :]
                if base := bases.get(rest) or bases.get(rest.removesuffix("s")):
                    return multiple * scale * size * base
    return None


def _multiple(match: re.Match[str]) -> float:
    exponent, zeros = match.groups()
    return float(10 ** (int(exponent) if exponent else len(zeros)))


def _split_price(unit: str) -> tuple[str, str]:
    """What is paid and what it buys. A price year may trail: `USD/GJ (2015 prices)`."""
    paid, _, bought = _tidy(unit).partition("/")
    trailing = re.search(r"[(,]|\b(?:19|20)\d\d\b|\b(?:real|constant|nominal|current)\b", bought)
    end = trailing.start() if trailing else len(bought)
    return f"{paid} {bought[end:]}", bought[:end].strip()


def _money(text: str, unit: str, expected: str) -> tuple[float, str]:
    """The scale of a sum of money, and its name: price year, currency and PPP."""
    words = _MONEY_WORD.findall(re.sub(r"\bu\.?s\.? ?(?=dollar|cent|\$)", "usd ", text))
    if {"nominal", "current"} & set(words):
        raise InputError(
            f"The unit '{unit}' is nominal money. Deflate the series to one year's prices."
        )
    scale, years, currencies = 1.0, set(), set()
    for word in words:
        if re.fullmatch(r"(?:19|20)\d\d", word):
            years.add(word)
        elif word in _CURRENCIES:
            currencies.add(_CURRENCIES[word])
        elif word in _MONEY_SCALES:
            scale *= _MONEY_SCALES[word]
        elif multiple := _MULTIPLE.fullmatch(word):
            scale *= _multiple(multiple)
        elif word[0] in "kmb" and word[1:] in _CURRENCIES:  # MEUR, kUSD
            scale *= _MONEY_SCALES[word[0]]
            currencies.add(_CURRENCIES[word[1:]])
        elif word not in _MONEY_FILLERS and word not in ("ppp", "international"):
            raise _unknown(unit, expected)
    if not currencies and {"cent", "cents"} & set(words):
        currencies.add("USD")
    if len(currencies) != 1 or len(years) > 1 or scale > _LARGEST_SCALE:
        raise _unknown(unit, expected)
    parity = ["PPP"] if {"ppp", "international"} & set(words) else []
    return scale, " ".join([*years, *currencies, *parity])
