"""What a label in a column of countries stands for, and the model's region that holds it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from model.vocabulary import REGIONS
from targets.countries import country_code
from targets.importers.account import MEMO_ITEM, Account, is_unknown, listing
from targets.importers.mapping import Codes, read_mapping

PLACES = Codes("places")
_REASONS = {
    "memo": MEMO_ITEM,
    "group": "a group of countries, which would be counted twice",
    "former": "a former state that cannot be shared out among the regions",
}
_MORE_OF = "more of "
"""Starts the code of a label that the user has mapped to a region."""


@dataclass(frozen=True)
class Place:
    code: str
    kind: str
    """`country`; `remainder`, such as Other Africa; `former` state; whole `region`; `group`;
    `memo` item; or `unknown`."""
    region: str
    """Empty if it lies in several."""


@cache
def place_with_code(code: str) -> Place:
    if code in _country_regions():
        return Place(code, "country", _country_regions()[code])
    if is_unknown(code):
        return Place(code, "unknown", "")
    if code.startswith(_MORE_OF):
        return Place(code, "remainder", code.removeprefix(_MORE_OF))
    return Place(code, PLACES[code]["kind"], PLACES[code]["region"])


def find_place(label: str) -> Place | None:
    if label.strip() == "CONGO":  # the IEA's code, unlike the name, is the Democratic Republic
        return place_with_code("COD")
    code = label.strip().upper()  # tried first, as spellings ignore Andorra's AND
    if code not in _country_regions():
        code = PLACES.find(label) or country_code(label) or ""
    return place_with_code(code) if code in _country_regions() or code in PLACES.rows else None


def usable_place(account: Account, *labels: str) -> str | None:
    """The code of the place with these labels (a code first, a name last), if it is usable.

    An unknown place has a code too, so that `sum_to_regions` can judge whether a sum lacks it.
    """
    name = next((label for label in reversed(labels) if label.strip()), "")
    if not account.choices.alias(labels) and any(map(_is_memo_item, labels)):
        account.identify("place", lambda _: "memo", *labels)
        account.leave_out("place", name, MEMO_ITEM)
        return None
    if not (code := account.identify("place", _code, *labels, find_meaning=_code_meant)):
        return None
    place = place_with_code(code)
    if place.kind == "unknown":
        return code
    if place.region:
        account.remember("place", code, name)
        return code
    account.leave_out("place", name, _REASONS[place.kind])
    return None


def _code(label: str) -> str | None:
    place = find_place(label)
    return place.code if place else None


def _code_meant(meaning: str) -> str | None:
    return _MORE_OF + meaning.upper() if meaning.upper() in REGIONS else _code(meaning)


def _is_memo_item(label: str) -> bool:
    """The IEA starts a memo item's name with `Memo`, and its code with M."""
    label = label.strip()
    if label.casefold().startswith("memo") or PLACES.find(label) == "MEMO":
        return True
    is_code = label.isupper() and label.startswith("M") and len(label) > 4
    return is_code and not find_place(label) and find_place(label[1:]) is not None


def place_names(codes: Iterable[str], account: Account, most: int = 6) -> str:
    """A list of places as the files name them."""
    return listing(sorted({account.label("place", code) for code in codes}), most)


def listed_countries() -> dict[str, set[str]]:
    """Each region's countries in EIA's own table. The others were placed by geography."""
    members: dict[str, set[str]] = {}
    for row in read_mapping("regions"):
        if row["source"] == "EIA":
            members.setdefault(row["region"], set()).update(row["countries"].split())
    return members


@cache
def _country_regions() -> dict[str, str]:
    rows = read_mapping("regions")
    return {code: row["region"] for row in rows for code in row["countries"].split()}
