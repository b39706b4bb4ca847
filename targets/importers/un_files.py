"""The rows of a download from the UN Energy Statistics Database, in any of its layouts."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files import NumberFormat, Row, Sheet, read_sheets
from targets.files.table import shorten
from targets.importers import sdmx
from targets.importers.account import Account
from targets.importers.file_kinds import first_text, head_text, wrong_kind

_HEADER_ROWS = 20
_POINT = NumberFormat(".")
# The headings of each field, best first: SDMX's, then the UNdata site's codes, then its names.
_HEADINGS = {
    "REF_AREA": ("REF_AREA", "Country or Area Code", "Country or Area"),
    "COMMODITY": ("COMMODITY", "Commodity Code"),
    "TRANSACTION": ("TRANSACTION", "Transaction Code"),
    "BOTH": ("Commodity - Transaction",),
    "TIME_PERIOD": ("TIME_PERIOD", "Year"),
    "OBS_VALUE": ("OBS_VALUE", "Quantity"),
    "UNIT_MEASURE": ("UNIT_MEASURE", "Unit"),
    "UNIT_MULT": ("UNIT_MULT",),
    "CONVERSION_FACTOR": ("CONVERSION_FACTOR",),
}
_CODED = ("REF_AREA", "COMMODITY", "TRANSACTION", "UNIT_MEASURE", "UNIT_MULT")


class Observation(NamedTuple):
    fields: Mapping[str, str]
    """As written, under SDMX's names."""
    numbers: NumberFormat
    source: str
    row: int | None = None

    @property
    def where(self) -> str:
        if self.row:
            return f"{self.source}, row {self.row}"
        names = ("REF_AREA", "COMMODITY", "TRANSACTION", "TIME_PERIOD")
        return f"{self.source}, {shorten(' '.join(self.fields.get(name, '?') for name in names))}"


def read_file(path: Path, account: Account) -> Iterator[Observation]:
    is_xml = first_text(path).lstrip().startswith("<")
    return _read_xml(path) if is_xml else _read_table(path, account)


def _read_xml(path: Path) -> Iterator[Observation]:
    needed = {"REF_AREA", "COMMODITY", "TRANSACTION", "TIME_PERIOD"}
    for fields in sdmx.read_observations(path):
        if not fields.keys() >= needed:
            raise InputError(
                f"{path.name}: SDMX data without {', '.join(sorted(needed - fields.keys()))}, so "
                "not the UN Energy Statistics Database. Its dataflow is DF_UNDATA_ENERGY."
            )
        yield Observation(fields, _POINT, path.name)


def _read_table(path: Path, account: Account) -> Iterator[Observation]:
    skipped, found, seen = [], False, ""
    for sheet in read_sheets(path):
        header = next((row for row in sheet.head[:_HEADER_ROWS] if _columns(row.cells)), None)
        if header:
            found = True
            yield from _read_rows(sheet, header, account)
        else:
            skipped.append(sheet.name)
            seen += head_text(sheet)
    if not found:
        raise wrong_kind(
            path,
            "un",
            "not from the UN Energy Statistics Database. It should be SDMX, or a "
            "table with REF_AREA, COMMODITY, TRANSACTION, TIME_PERIOD and OBS_VALUE, or one with "
            "Country or Area, Commodity - Transaction, Year, Unit and Quantity.",
            seen,
        )
    for name in skipped:
        account.leave_out("sheet", name, "no energy statistics")


def _columns(headings: Sequence[str]) -> dict[str, int]:
    """Where each field is; nothing unless the row is a whole header."""
    keys = [spelling_key(heading.partition(":")[0]) for heading in headings]
    columns = {}
    for field, choices in _HEADINGS.items():
        if found := [key for key in map(spelling_key, choices) if key in keys]:
            columns[field] = keys.index(found[0])
    is_named = "BOTH" in columns or columns.keys() >= {"COMMODITY", "TRANSACTION"}
    is_whole = is_named and columns.keys() >= {"REF_AREA", "TIME_PERIOD", "OBS_VALUE"}
    return columns if is_whole else {}


def _read_rows(sheet: Sheet, header: Row, account: Account) -> Iterator[Observation]:
    columns = _columns(header.cells)
    needed = max(columns["TIME_PERIOD"], columns["OBS_VALUE"])
    # SDMX's tables may follow a code with its name, as in `276: Germany`.
    labelled = [name for name in _CODED if name in columns and ":" in header.cells[columns[name]]]
    numbers = NumberFormat.detect(
        (
            row.cells[columns[name]]
            for row in sheet.head
            for name in ("OBS_VALUE", "CONVERSION_FACTOR")
            if columns.get(name, len(row.cells)) < len(row.cells)
        ),
        # The UNdata site offers semicolons, and keeps its decimal points.
        "" if "BOTH" in columns else sheet.delimiter,
    )
    for number, cells in sheet.rows:
        if number <= header.number or cells == header.cells:
            continue
        if _is_footnote(cells):
            account.leave_out("row", " ".join(cells), "a footnote")
            continue
        if len(cells) <= needed or "".join(cells[len(header.cells) :]).strip():
            raise InputError(
                f"{sheet.source}, row {number}: {len(cells)} cells under {len(header.cells)} "
                "headings. If the download was cut short, fetch it again."
            )
        fields = {name: cells[at].strip() for name, at in columns.items() if at < len(cells)}
        for name in labelled:
            fields[name] = fields.get(name, "").partition(":")[0]
        for name in fields.keys() & _CODED:
            fields[name] = fields[name].removesuffix(".0")  # a code that was taken for a number
        both = " ".join(fields.get("BOTH", "").split())
        commodity, _, transaction = both.partition(" - " if " - " in both else " \u2013 ")
        fields.setdefault("COMMODITY", commodity.strip())
        fields.setdefault("TRANSACTION", transaction.strip() or commodity)
        yield Observation(fields, numbers, sheet.source, number)


def _is_footnote(cells: Sequence[str]) -> bool:
    """The site ends with `fnSeqID,Footnote` and `1,Estimate`; users add a sentence of their own."""
    first, second, *others = (cell.strip() for cell in (*cells, ""))
    if any(others):
        return False
    if not second:
        return " " in first or first.startswith("#")
    return second == "Footnote" or (first.isdigit() and len(second) > 5)
