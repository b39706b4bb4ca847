"""ISO 3166 codes from the names of countries, and which spellings are one place.

The standard's own names come from pycountry, and the others from `country_spellings.csv`, which
also holds the stems that a country's names in other languages start with.
"""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache, lru_cache
from pathlib import Path

from model.vocabulary import REGION_NAMES, same_region, spelling_key

_SPELLINGS = Path(__file__).with_name("country_spellings.csv")
_ABBREVIATIONS = {
    "rep": "republic",
    "dem": "democratic",
    "fed": "federal",
    "st": "saint",
    "is": "islands",
    "peoples": "people",
}
_JOINING_WORDS = frozenset({"the", "of", "and"})
_FORMS_OF_STATE = frozenset(
    {"the", "of", "republic", "democratic", "federal", "people", "s", "saint", "sar"}
    | {"arab", "islamic", "kingdom", "state", "rb", "pdr", "dpr", "p", "r"}
)
# These hold the name of a country, and are not that country.
_OTHER_WORDS = ("czechoslov", "indiana", "somaliland", "mexicocity", "ex")
_STEMS_STARTING_OTHER_WORDS = frozenset({"mali", "laos"})
_STEMS_INSIDE_OTHER_WORDS = _STEMS_STARTING_OTHER_WORDS | frozenset(
    {"aland", "aruba", "chad", "chile", "congo", "cook", "cuba", "gaza", "guam", "iran", "iraq"}
    | {"korea", "lucia", "malta", "niger", "oman", "russia", "siam"}
)
_SHORTEST_STEM = 4
_MOST_LETTERS_BEFORE_STEM = 2
_LONGEST_NAME = 100


def find_region(name: str, among: Collection[str]) -> str | None:
    """The one of these labels that `name` stands for: as it is spelt, or else the same place.

    The spelling comes first, since `CA` beside `CAN` may be California.
    """
    spelt = (label for label in among if same_region(name, label))
    meant = (label for label in among if place_key(label) == place_key(name))
    return next(spelt, None) or next(meant, None)


@lru_cache(maxsize=4096)
def place_key(name: str) -> str:
    """What all the spellings of a place share: `Kenya`, `KEN` and `KE`, or `CHI` and `CN`."""
    code = REGION_NAMES.find(name) or country_code(name, by_stem=False)
    return (REGION_NAMES.find(code) or code) if code else spelling_key(name)


@lru_cache(maxsize=4096)
def country_code(name: str, *, by_stem: bool = True) -> str | None:
    """The three-letter code of a country of today; None for a group of them or any other text.

    Without `by_stem`, a word that is only built on a country's name, such as `Kenya2`, is none.
    """
    if len(" ".join(name.split())) > _LONGEST_NAME:
        return None
    name = _without_accents(name)
    if not (words := _words(name)):
        return None
    key = spelling_key(name)
    if code := _codes_by_key().get(key) or _codes_by_two_letters().get(key):
        return code
    if code := _code_by_words(words):
        return code
    return _code_by_stem(key) if by_stem and len(_words(name.replace(".", ""))) == 1 else None


def _code_by_words(words: frozenset[str]) -> str | None:
    """A name in any order, such as Korea, Dem. Rep. No word may be left unexplained."""
    return _longest(
        (len(needed), code)
        for code, spellings in _words_by_code().items()
        if words <= _FORMS_OF_STATE.union(*spellings)
        for spelling in spellings
        if (needed := spelling - _JOINING_WORDS) and needed <= words
    )


def _code_by_stem(word: str) -> str | None:
    """One word built on a name, such as Brazilian, Argentinien or Ouganda."""
    if word.startswith(_OTHER_WORDS):
        return None
    return _longest(
        (len(stem), _codes_by_key()[stem])
        for start in range(_MOST_LETTERS_BEFORE_STEM + 1)
        for end in range(start + _SHORTEST_STEM, len(word) + 1)
        if (stem := word[start:end]) in _codes_by_key()
        and stem not in (_STEMS_INSIDE_OTHER_WORDS if start else _STEMS_STARTING_OTHER_WORDS)
    )


def _longest(matches: Iterable[tuple[int, str]]) -> str | None:
    """The code of the longest match, unless two countries share that length."""
    matches = list(matches)
    codes = {code for length, code in matches if length == max(matches)[0]}
    return codes.pop() if len(codes) == 1 else None


@cache
def _names_by_code() -> dict[str, list[str]]:
    import pycountry

    fields = ("alpha_3", "name", "official_name", "common_name")
    names = {
        country.alpha_3: [_without_accents(name) for key, name in country if key in fields]
        for country in pycountry.countries
    }
    with _SPELLINGS.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            names.setdefault(row["code"], [row["code"]]).extend(row["spellings"].split("|"))
    return names


@cache
def _codes_by_key() -> dict[str, str]:
    names = _names_by_code()
    return {spelling_key(name): code for code in names for name in names[code]}


@cache
def _codes_by_two_letters() -> dict[str, str]:
    import pycountry

    codes = {country.alpha_2.casefold(): country.alpha_3 for country in pycountry.countries}
    return {**codes, "el": "GRC", "xk": "XKX"}  # Eurostat's


@cache
def _words_by_code() -> dict[str, list[frozenset[str]]]:
    return {code: [*map(_words, names)] for code, names in _names_by_code().items()}


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> frozenset[str]:
    words = re.findall(r"[^\W_]+", text.casefold())
    return frozenset(_ABBREVIATIONS.get(word, word) for word in words)
