"""Regions, industries, fuels and processes, and the ways that people spell them."""

import difflib
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from model.errors import InputError

# In each table the first spelling is the full name, which reports show.
_REGIONS = {
    "USA": ("United States", "US", "United States of America"),
    "CAN": ("Canada",),
    "MXC": ("Mexico and Chile", "Mexico"),
    "EUR": ("OECD Europe",),
    "JPN": ("Japan",),
    "ANZ": ("Australia and New Zealand",),
    "SKO": ("South Korea", "Korea", "KOR", "Republic of Korea", "Korea, South"),
    "RUS": ("Russia", "Russian Federation"),
    "URA": ("Other non-OECD Europe and Eurasia", "Non-OECD Europe and Eurasia"),
    "CHI": ("China", "CHN", "PRC", "People's Republic of China"),
    "IND": ("India",),
    "OAS": ("Other non-OECD Asia", "Other Asia"),
    "MID": ("Middle East",),
    "AFR": ("Africa",),
    "BRZ": ("Brazil", "BRA", "Brasil"),
    "CSA": ("Other non-OECD Americas", "Non-OECD Americas", "Other Central and South America"),
}
_INDUSTRIES = {
    "food": ("Food", "Food and tobacco", "Food and beverages"),
    "paper": ("Paper", "Pulp and paper", "Paper and pulp", "Paper, pulp and print"),
    "basic_chemicals": ("Basic chemicals", "Bulk chemicals"),
    "refining": ("Refining", "Refinery", "Refineries", "Oil refineries", "Petroleum refining"),
    "steel": ("Iron and steel",),
    "nonferrous": ("Non-ferrous metals", "Aluminium", "Aluminum"),
    "minerals": ("Non-metallic minerals", "Cement"),
    "other_chemicals": ("Other chemicals",),
    "other_manufacturing": ("Other manufacturing",),
    "agriculture": ("Agriculture", "Agriculture, forestry and fishing"),
    "construction": ("Construction",),
    "extraction": ("Extraction", "Mining", "Mining and quarrying"),
}
_OTHER_MEMBERS = {
    "residential": ("Residential", "Households", "Residential buildings", "Homes"),
    "commercial": (
        "Commercial",
        "Commercial and public services",
        "Commerce and public services",
        "Commercial buildings",
        "Commerce",
        "Services",
    ),
    "road": ("Road transport", "Road transportation"),
    "other_transport": ("Other transport", "Other transportation", "Non-road transport"),
}
_FUELS = {
    "MG": ("Motor gasoline", "Gasoline", "Petrol"),
    "DS": ("Distillate", "Distillate fuel", "Distillate fuel oil", "Diesel", "Gas/diesel oil"),
    "RS": ("Residual fuel", "Residual", "Residual fuel oil", "Fuel oil", "Heavy fuel oil"),
    "KS": ("Kerosene", "Jet fuel"),
    "LG": ("Liquefied petroleum gas", "LPG", "Liquefied petroleum gases", "Liquid petroleum gas"),
    "PC": ("Petroleum coke", "Petcoke"),
    "SP": ("Sequestered petroleum",),
    "OP": ("Other petroleum", "Other oil products"),
    "CD": ("Crude oil", "Crude", "Crude oil (direct use)"),
    "NG": ("Natural gas", "Gas"),
    "CL": ("Coal",),
    "EL": ("Electricity",),
    "HT": ("Heat", "District heat"),
    "WS": ("Waste",),
    "BM": ("Biomass", "Firewood", "Fuelwood"),
    "GT": ("Geothermal",),
    "SL": ("Solar",),
    "OR": ("Other renewables",),
}
_GROUPS = {
    "petroleum": ("Petroleum", "Oil", "Liquids", "Oil products", "Petroleum and other liquids"),
    "gas": ("Natural gas", "NG"),
    "coal": ("Coal", "CL"),
    "electricity": ("Electricity", "EL"),
    "heat": ("Heat", "District heat", "HT"),
    "renewables": ("Renewables", "Renewable"),
}
_PROCESSES = {
    "EAF": ("Electric arc furnace", "Electric arc"),
    "BOF": ("Basic oxygen furnace",),
    "DRI": ("Direct reduced iron",),
    "primary": ("Primary aluminium", "Primary aluminum"),
    "secondary": ("Secondary aluminium", "Secondary aluminum", "Recycled"),
}

REGIONS = tuple(_REGIONS)
INDUSTRIES = tuple(_INDUSTRIES)
MEMBERS = (*INDUSTRIES, *_OTHER_MEMBERS)
"""Of all the sectors: whatever may stand in the `industry` column."""
POWER = "power"
"""Stands there too in scenarios and WIMInput.xml, but is no final demand and has no cells."""
FUELS = tuple(_FUELS)
SWITCHING_GROUPS = ("petroleum", "gas", "coal", "electricity")
"""Those with own-price and cross-price elasticities."""
GROUPS = tuple(dict.fromkeys((*SWITCHING_GROUPS, *_GROUPS)))
"""The switching groups come first, as the compiled model expects."""
PROCESSES = tuple(_PROCESSES)

FUELS_OF_GROUP = {
    "petroleum": ("MG", "DS", "RS", "KS", "LG", "PC", "SP", "OP", "CD"),
    "gas": ("NG",),
    "coal": ("CL",),
    "electricity": ("EL",),
    "heat": ("HT",),
    "renewables": ("WS", "BM", "GT", "SL", "OR"),
}
GROUP_OF_FUEL = {fuel: group for group, fuels in FUELS_OF_GROUP.items() for fuel in fuels}
TYPICAL_FUEL = {group: fuels[0] for group, fuels in FUELS_OF_GROUP.items()}
TYPICAL_FUEL |= {"petroleum": "DS", "renewables": "BM"}

# Only a scenario brings hydrogen, so no dataset, model or WIMInput.xml knows of it.
H2, HYDROGEN = "H2", "hydrogen"
RESULT_FUELS, RESULT_GROUPS = (*FUELS, H2), (*GROUPS, HYDROGEN)
GROUP_OF_RESULT_FUEL = GROUP_OF_FUEL | {H2: HYDROGEN}

PROCESSES_OF_INDUSTRY = {"steel": ("EAF", "BOF", "DRI"), "nonferrous": ("primary", "secondary")}
# The shares that a dataset gives; the other processes are what remains.
INDUSTRY_OF_PROCESS_SHARE = {"EAF": "steel", "DRI": "steel", "secondary": "nonferrous"}


@lru_cache(maxsize=4096)
def spelling_key(text: str) -> str:
    """What is left of a name without its letter case, spaces, punctuation and "and"."""
    return "".join(word for word in re.split(r"[\W_]+", text.casefold()) if word != "and")


def did_you_mean(text: str, choices: Iterable[str]) -> str:
    """A sentence to follow an error: the nearest choice, or else all the choices if few."""
    by_key = {spelling_key(choice): choice for choice in choices}
    if near := difflib.get_close_matches(spelling_key(text[:100]), by_key, n=1):
        return f" Did you mean '{by_key[near[0]]}'?"
    return f" Choose from: {', '.join(by_key.values())}." if 0 < len(by_key) <= 24 else ""


class Names:
    """The codes of one kind of thing, found from any of their spellings."""

    def __init__(self, kind: str, spellings: Mapping[str, Iterable[str]]) -> None:
        self.kind = kind
        self._spellings = {code: tuple(others) for code, others in spellings.items()}
        self._codes = {
            spelling_key(spelling): code
            for code, others in self._spellings.items()
            for spelling in (code, *others)
        }

    def find(self, text: str) -> str | None:
        return self._codes.get(spelling_key(text))

    def parse(self, text: str) -> str:
        """The code that `text` spells; a near miss is refused with a suggestion."""
        if code := self.find(text):
            return code
        raise InputError(f"Unknown {self.kind} '{text}'.{self.suggestion(text)}")

    def suggestion(self, text: str) -> str:
        near = difflib.get_close_matches(spelling_key(text[:100]), self._codes, n=1)
        if near:
            return f" Did you mean '{self._codes[near[0]]}'?"
        return did_you_mean(text, self._spellings)

    def full_name(self, code: str) -> str:
        return next(iter(self._spellings.get(code, ())), code)


REGION_NAMES = Names("region", _REGIONS)
INDUSTRY_NAMES = Names("industry", _INDUSTRIES | _OTHER_MEMBERS)
POWER_NAMES = Names("sector", {POWER: ("Power", "Power generation", "Electricity generation")})
FUEL_NAMES = Names("fuel", _FUELS)
GROUP_NAMES = Names("fuel group", _GROUPS)
PROCESS_NAMES = Names("process", _PROCESSES)


def region_code(text: str) -> str:
    """One of the 16 codes, or the tidied name of a region that the user brings (`deu`: `DEU`)."""
    name = " ".join(text.split())
    return REGION_NAMES.find(name) or (name.upper() if len(name) <= 3 else name)


def same_region(one: str, other: str) -> bool:
    return spelling_key(region_code(one)) == spelling_key(region_code(other))
