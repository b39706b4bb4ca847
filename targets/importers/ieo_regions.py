"""The regions of each edition of the International Energy Outlook, and its footnote marks."""

import re
from collections.abc import Collection

from model.vocabulary import spelling_key
from targets.importers.account import Account, listing
from targets.importers.places import Place, find_place

_REGIONS_OF_2023 = {
    "Western Europe": "EUR",
    "Eastern Europe and Eurasia": "URA",
    "Other Americas": "CSA",
    "Other Asia-Pacific": "OAS",
}
# To the IEA these are only the countries that it does not name.
_WHOLE_REGIONS = {
    "Other Non-OECD Asia": "OAS",
    "Other Asia": "OAS",
    "Other Non-OECD Americas": "CSA",
}
_BY_SPELLING = {
    spelling_key(name): code for name, code in (_REGIONS_OF_2023 | _WHOLE_REGIONS).items()
}
_FOOTNOTE = re.compile(r"\s*(/\s?\w|\b\w/|[(\[]\w[)\]]|[*\u2020\u00b9\u00b2\u00b3\u1d43\u1d47]+)$")


def model_name(label: str) -> str:
    """The label without its footnote mark, and as the model calls that region."""
    label = label.strip()
    bare = label if _is_known(label) else _FOOTNOTE.sub("", label)
    # A raised letter or figure comes out of a workbook as the name's last.
    if not _is_known(bare) and re.search(r"[a-f1-9]$", bare) and _is_known(bare[:-1]):
        bare = bare[:-1].strip()
    return _BY_SPELLING.get(spelling_key(bare), bare)


def find_region(label: str) -> Place | None:
    return find_place(model_name(label))


def _is_known(label: str) -> bool:
    return spelling_key(label) in ("other", *_BY_SPELLING) or find_place(label) is not None


def note_borders(labels: Collection[str], account: Account) -> None:
    keys = [spelling_key(label) for label in labels]
    if met := [
        f"{name} as {region}"
        for name, region in _REGIONS_OF_2023.items()
        if any(key.startswith(spelling_key(name)) for key in keys)
    ]:
        account.notes.append(
            f"The regions of the 2023 edition were taken as the model's ({listing(met)}), but "
            "their borders differ: Chile, for one, is in CSA and not in MXC."
        )
