"""The rows of a download from the UN Energy Statistics Database, in any of its layouts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from model.errors import InputError
from model.text import detect_encoding
from model.vocabulary import spelling_key
from model.wiminput.document import DEEPEST_NESTING
from targets.files import NumberFormat, Row, Sheet, read_sheets
from targets.files.limits import refuse_above
from targets.files.table import shorten
from targets.importers.steps.downloads import first_text, matching_sheets, wrong_kind
from targets.importers.steps.log import ImportLog
from targets.importers.steps.unread import watched

_HEADER_ROWS = 20
_LONGEST_EXPORT = 100_000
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
# The UN's whole database has 2 million observations, and the generic form has 7 tags for each.
MOST_TAGS = 30_000_000
_LONGEST_TAG = 10_000_000
_BLOCK = 1 << 18
_DECLARATION = re.compile(r"\A\s*<\?xml\s.*?\?>", re.DOTALL | re.IGNORECASE)
_GENERIC_FIELDS = {"ObsDimension": "TIME_PERIOD", "ObsValue": "OBS_VALUE"}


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


def read_file(path: Path, log: ImportLog) -> Iterator[Observation]:
    is_xml = first_text(path).lstrip().startswith("<")
    return _read_xml(path) if is_xml else _read_table(path, log)


def _read_xml(path: Path) -> Iterator[Observation]:
    needed = {"REF_AREA", "COMMODITY", "TRANSACTION", "TIME_PERIOD"}
    for fields in read_observations(path):
        if not fields.keys() >= needed:
            raise InputError(
                f"{path.name}: SDMX data without {', '.join(sorted(needed - fields.keys()))}, so "
                "not the UN Energy Statistics Database. Its dataflow is DF_UNDATA_ENERGY."
            )
        yield Observation(fields, _POINT, path.name)


def _read_table(path: Path, log: ImportLog) -> Iterator[Observation]:
    problem = (
        "not from the UN Energy Statistics Database. It should be SDMX, or a table with REF_AREA, "
        "COMMODITY, TRANSACTION, TIME_PERIOD and OBS_VALUE, or one with Country or Area, "
        "Commodity - Transaction, Year, Unit and Quantity."
    )
    sheets, refusal = read_sheets(path), partial(wrong_kind, path, "un", problem)
    for sheet, header in matching_sheets(sheets, _header, log, "no energy statistics", refusal):
        yield from _read_rows(sheet, header, log)


def _header(sheet: Sheet) -> Row | None:
    return next((row for row in sheet.head[:_HEADER_ROWS] if _columns(row.cells)), None)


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


def _read_rows(sheet: Sheet, header: Row, log: ImportLog) -> Iterator[Observation]:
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
    count = 0
    for number, cells in watched(sheet, header, columns.values(), log).rows:
        if number <= header.number or cells == header.cells:
            continue
        if _is_footnote(cells):
            log.leave_out("row", " ".join(cells), "a footnote")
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
        count += 1
        yield Observation(fields, numbers, sheet.source, number)
    if count == _LONGEST_EXPORT:
        log.note_partial_sum(
            f"{sheet.source} has exactly {count:,} rows, where the UNdata site cuts an export "
            "short. If its last countries are missing, download it in parts."
        )


def _is_footnote(cells: Sequence[str]) -> bool:
    """The site ends with `fnSeqID,Footnote` and `1,Estimate`; users add a sentence of their own."""
    first, second, *others = (cell.strip() for cell in (*cells, ""))
    if any(others):
        return False
    if not second:
        return " " in first or first.startswith("#")
    return second == "Footnote" or (first.isdigit() and len(second) > 5)


def read_observations(path: Path) -> Iterator[dict[str, str]]:
    """Stream each observation's fields with those of its series, in either form of SDMX 2.1."""
    message = _Message(path.name)
    parser = etree.XMLParser(  # type: ignore[call-overload]
        target=message, resolve_entities=False, no_network=True, load_dtd=False, encoding="utf-8"
    )
    try:
        stalled = 0
        for block in _blocks(path):
            tags = message.tags
            parser.feed(block)
            stalled = stalled + len(block) if message.tags == tags else 0
            refuse_above(_LONGEST_TAG, stalled, "bytes from one tag to the next", path.name)
            refuse_above(MOST_TAGS, message.tags, "tags", path.name)
            yield from message.take()
        parser.close()
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"{path.name}: not well-formed XML: {shorten(error.msg)}. If the download was cut "
            "short, fetch it again."
        ) from None
    yield from message.take()
    message.check()


def _blocks(path: Path) -> Iterator[bytes]:
    """As UTF-8, whatever an editor made of the file and whatever it declares."""
    with path.open("rb") as raw:
        encoding = detect_encoding(raw.read(_BLOCK))
    with path.open(encoding=encoding, errors="replace") as file:
        yield _DECLARATION.sub("", file.read(_BLOCK), count=1).encode()
        while text := file.read(_BLOCK):
            yield text.encode()


class _Message:
    """What the parser calls as it reads."""

    def __init__(self, source: str) -> None:
        self.tags = 0
        self._source = source
        self._open: list[str] = []
        self._root = ""
        self._series: dict[str, str] = {}
        self._fields = self._series
        self._observations: list[dict[str, str]] = []
        self._remarks: list[str] = []
        self._has_data = False

    def doctype(self, *_: str | None) -> None:
        raise InputError(f"{self._source}: a DOCTYPE, entities and outside references are refused.")

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self.tags += 1
        self._root = self._root or name
        self._open.append(name)
        if len(self._open) > DEEPEST_NESTING:
            raise InputError(f"{self._source}: nested deeper than the limit of {DEEPEST_NESTING}.")
        if name == "Obs":
            self._fields = {**self._series, **attributes}
        elif name == "Series":
            self._fields = self._series = dict(attributes)
        elif name == "Value":
            self._fields[attributes.get("id", "")] = attributes.get("value", "")
        elif name in _GENERIC_FIELDS:
            self._fields[_GENERIC_FIELDS[name]] = attributes.get("value", "")
        elif name == "DataSet":
            self._has_data = True

    def end(self, _: str) -> None:
        name = self._open.pop()
        if name == "Obs":
            self._observations.append(self._fields)
            self._fields = self._series
        elif name == "Series":
            self._fields = self._series = {}

    def data(self, text: str) -> None:
        if self._open[-1:] == ["Text"] and len(self._remarks) < 10:
            self._remarks.append(text)

    def close(self) -> None:
        """The parser requires it."""

    def take(self) -> list[dict[str, str]]:
        taken, self._observations = self._observations, []
        return taken

    def check(self) -> None:
        """A service puts its errors, and word of a reply that it cut short, in `Text` elements."""
        if remark := shorten(" ".join(self._remarks).strip()):
            raise InputError(
                f"{self._source}: the service added the message '{remark}', so figures may be "
                "missing. Fetch it again, in smaller parts, or leave this file out."
            )
        if not self._has_data:
            raise InputError(
                f"{self._source}: not SDMX data, but XML that starts with <{shorten(self._root)}>. "
                "Leave this file out."
            )
