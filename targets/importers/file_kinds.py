"""Say what a file is, when it is not what an importer reads."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from model.errors import InputError
from model.text import detect_encoding
from targets.files import Sheet, read_sheets
from targets.files.sheets import XLS_SIGNATURE, ZIP_SIGNATURE

_HEAD_BYTES = 1 << 16
_HEAD_ROWS = 50
_TAR_MARK_AT = 257
_MOST_LINES = 500
_LONGEST_LINE = 5000
_UNPACK = "Unpack it, and import what it holds."
_SAVE = "Save its table as CSV."
_SIGNATURES = {
    b"%PDF": "a PDF document. Download the same table as CSV or as a workbook.",
    b"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    b"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    b"\xfd7zXZ": f"an xz archive. {_UNPACK}",
    b"BZh91AY": f"a bzip2 archive. {_UNPACK}",
    b"PAR1\x15": f"a Parquet file. {_SAVE}",
    b"SQLite format": f"an SQLite database. {_SAVE}",
    b"<stata_dta>": f"a Stata file. {_SAVE}",
}
_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)", re.IGNORECASE)
_MARKUP = re.compile(r'\s*(<[?\w]|\[?\s*\{\s*")')
# What the first lines give away.
_CLUES = {
    r"\bINTL\.\d|countryRegionId": (
        "EIA's International Energy Statistics, which `calib import ies` reads"
    ),
    r"Short-Term Energy Outlook|\bpatc_\w|\bSTEO\.\w": (
        "the Short-Term Energy Outlook, whose monthly workbook `calib import steo` reads"
    ),
    r"\bTRANSACTION\b|Commodity - Transaction": (
        "the UN's energy statistics, which `calib import un` reads"
    ),
    r"nrg_bal": "one of Eurostat's balances, which calib does not read",
    r"GEM (Plant|Unit) ID|Plant ID": "a list of plants, which `calib import plants` reads",
    r"\bIEO ?20\d\d|World gross domestic product": (
        "a table of the International Energy Outlook, whose GDP `calib import ieo` reads"
    ),
    r"(?im)^(?=.*\bflow\b)(?=.*\bproduct\b)|\b(IRONSTL|INDPROD)\b|Total (primary )?energy supply": (
        "an IEA balance, which `calib import iea` reads"
    ),
    r"(?i)^(?=.*region)(?=.*industry)(?=.*fuel)": (
        "a dataset's own table, which needs no import: put it in the dataset folder"
    ),
    r"^\s*<": "XML. Download the table as CSV",
    r"^\s*[\[{]": "JSON. Download the table as CSV",
}


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def first_text(path: Path) -> str:
    start = first_bytes(path)
    return start.decode(detect_encoding(start), "replace").lstrip("\ufeff")


def refuse_unreadable(path: Path) -> None:
    """Refuse a file of a kind that no importer reads."""
    start = first_bytes(path)
    what = next((what for mark, what in _SIGNATURES.items() if start.startswith(mark)), None)
    if path.suffix.casefold() == ".ivt":
        what = "a Beyond 20/20 table. Open it in the Beyond 20/20 browser, and save it as CSV."
    elif start[_TAR_MARK_AT:].startswith(b"ustar"):
        what = f"a tar archive. {_UNPACK}"
    elif _WEB_PAGE.match(first_text(path)):
        what = "a web page, such as a sign-in page saved in place of the data. Download it again."
    elif not start:
        what = "empty. Download it again."
    if what:
        raise InputError(f"{path.name}: the file is {what}")


def sheets_of(path: Path, kind: str) -> Iterator[Sheet]:
    """The sheets of a file for the importer `kind`, which reads neither XML nor JSON as a table."""
    if _MARKUP.match(first_text(path)):
        raise wrong_kind(path, kind, f"not a table that `calib import {kind}` reads.")
    return read_sheets(path)


def wrong_kind(path: Path, kind: str, problem: str, cells: str = "") -> InputError:
    """The error of the importer `kind`, with what the file seems to be."""
    return InputError(f"{path.name}: {problem}{seems_to_be(path, kind, cells)}")


def seems_to_be(path: Path, kind: str, cells: str = "") -> str:
    """A sentence to follow an error, if any. A workbook is judged by the text of its `cells`."""
    is_workbook = first_bytes(path).startswith((ZIP_SIGNATURE, XLS_SIGNATURE))
    if is_workbook and not cells:
        with suppress(InputError):
            cells = "".join(map(head_text, read_sheets(path)))
    lines = (cells if is_workbook else first_text(path)).splitlines()[:_MOST_LINES]
    text = "\n".join(line[:_LONGEST_LINE] for line in lines)
    what = next((what for clue, what in _CLUES.items() if re.search(clue, text)), "")
    return f" It seems to be {what}." if what and f"import {kind}`" not in what else ""


def head_text(sheet: Sheet) -> str:
    return "".join(",".join(row.cells) + "\n" for row in sheet.head[:_HEAD_ROWS])
