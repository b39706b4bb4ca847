"""The UN's areas, commodities and transactions, by code or by name."""

import re
from functools import cache, lru_cache

from model.vocabulary import FUEL_NAMES, GROUP_OF_FUEL, INDUSTRY_NAMES, spelling_key
from targets.importers.steps.labels import CodeTable

AREAS = CodeTable("un_areas")
"""Those that differ from ISO's in number or name. One without a `place` is left out."""
PART_OF_FRANCE = ("GLP", "GUF", "MTQ", "MYT", "REU")
LAST_YEAR_APART = 2010
"""The last in which the UN has these territories apart from France."""
COMMODITIES = CodeTable("un_commodities")
"""`heat_value` is in GJ a tonne (a cubic metre, for fuelwood), for files that give none."""
TRANSACTIONS = CodeTable("un_transactions")

GAS, CRUDE_OIL, FUELWOOD, ELECTRICITY, HEAT = "3000", "4100", "5110", "7000", "8000"
REFINERY_FEEDSTOCKS = "4300"
FURNACE_GASES = ("0371", "0379")
FEEDSTOCKS = (GAS, "4200", "4620", "4630", "4640")
BLENDED_IN = {"5212": "4652", "5222": "4670", "5232": "4661"}
"""The "of which" items for biofuel, and the oil products that hold them."""

PRODUCTION, RECEIPTS, IMPORTS, EXPORTS, STOCK_RISE, SUPPLY = "01", "022", "03", "04", "06", "GA"
BUNKERS, TRANSFERS = ("051", "052"), "07"
TRANSFORMATION, BLAST_FURNACES, REFINERIES, OWN_USE = "08", "084", "086", "09"
FINAL, NON_ENERGY, FINAL_ENERGY, OTHER_SECTORS = "NA", "11", "12", "123"
INDUSTRY, STEEL, OTHER_INDUSTRY, UNSPECIFIED = "121", "1211", "1214", "1214O"
POWER_STATIONS = ("0926", "0927")
POWER_AND_HEAT, POWER_PLANTS = "088", ("08811", "08812", "08821", "08822")
LOSSES, TRANSPORT, OTHER_UNSPECIFIED = "101", "122", "1234"

NOT_NEEDED = "not needed"
"""Stands for any transaction that is known, and has no part in a sum or a check."""

# Kinds of production, capacities, reserves, stock levels, losses and "of which" items.
_CODES_NOT_NEEDED = re.compile(
    r"01(?:[03489]|[56][A-Z]+|[A-Z]+)|022H|"
    r"0889[EH]|10[1345][AB]?|1232F|13\w+|1[5-9]\d*|2[12]|CP|CS|EP|SP|SD|O"
)
_NAMES_NOT_NEEDED = re.compile(
    r"production|producers?\b|main activity|capacity|reserves|resources|stock level|flared|vented"
    r"|injected|\bloss|statistical diff|of which|refinery output|used for|gross demand",
    re.IGNORECASE,
)
_ACRONYM = r"\((?:GTL|LPG|LNG|NGL|BKB)\)"
_FILLERS = re.compile(
    rf"\b(?:consumption|by|for|in|the|industry|industries|uses?)\b|{_ACRONYM}", re.IGNORECASE
)


def group_of(commodity: str) -> str:
    return GROUP_OF_FUEL[COMMODITIES[commodity]["fuel"]]


def parts_of(transaction: str) -> list[str]:
    return [code for code, row in TRANSACTIONS.rows.items() if row["part_of"] == transaction]


def transaction_name(code: str) -> str:
    return f"{TRANSACTIONS.name(code)} ({code})"


def commodity_name(code: str) -> str:
    return f"{COMMODITIES.name(code)} ({code})"


def find_commodity(label: str) -> str | None:
    """A spreadsheet drops a code's leading zero, here and below."""
    label = re.sub(_ACRONYM, "", label, flags=re.IGNORECASE)
    return COMMODITIES.find(label.zfill(4) if label.isdigit() else label)


@lru_cache(maxsize=4096)
def find_transaction(label: str) -> str | None:
    for code in (label.upper(), f"0{label.upper()}"):
        if code in TRANSACTIONS.rows:
            return code
        if _CODES_NOT_NEEDED.fullmatch(code):
            return NOT_NEEDED
    if found := _transactions_by_name().get(_without_fillers(label)):
        return found
    is_use = re.match(r"\s*(?:consumption|own use)", label, re.IGNORECASE)
    return NOT_NEEDED if not is_use and _NAMES_NOT_NEEDED.search(label) else None


def mapped_commodity(meaning: str) -> str | None:
    """For `--map`. The model's fuels come first, as the UN's WS and DS are other things."""
    fuel = FUEL_NAMES.find(meaning)
    if fuel and (meaning.upper() == fuel or not find_commodity(meaning)):
        return next((code for code, row in COMMODITIES.rows.items() if row["fuel"] == fuel), None)
    return find_commodity(meaning)


def mapped_transaction(meaning: str) -> str | None:
    """For `--map`. An industry stands for its last transaction, final use where it has any."""
    by_industry = {row["industry"]: code for code, row in TRANSACTIONS.rows.items()}
    return find_transaction(meaning) or by_industry.get(INDUSTRY_NAMES.find(meaning) or "?")


def find_area(label: str) -> tuple[str, str]:
    """A label that the other importers know, or none for an area in no region; and its name."""
    import pycountry

    label = label.zfill(3) if label.isdigit() else label
    if code := AREAS.find(label):
        return AREAS[code]["place"], AREAS.name(code)
    if label.isdigit() and (country := pycountry.countries.get(numeric=label)):
        return country.alpha_3, getattr(country, "common_name", country.name)
    return label, label


def _without_fillers(name: str) -> str:
    """The UNdata site words one transaction differently from one commodity to the next."""
    return spelling_key(_FILLERS.sub(" ", name))


@cache
def _transactions_by_name() -> dict[str, str]:
    return {
        _without_fillers(name): code
        for code, row in TRANSACTIONS.rows.items()
        for name in row["names"].split("|")
    }
