"""The observations of an SDMX data message, read as a stream and never held as a tree."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from lxml import etree

from model.errors import InputError
from model.text import detect_encoding
from model.wiminput.document import DEEPEST_NESTING
from targets.files.limits import refuse_above
from targets.files.table import shorten

# The UN's whole database has 2 million observations, and the generic form has 7 tags for each.
MOST_TAGS = 30_000_000
_LONGEST_TAG = 10_000_000
_BLOCK = 1 << 18
_DECLARATION = re.compile(r"\A\s*<\?xml\s.*?\?>", re.DOTALL | re.IGNORECASE)
_GENERIC_FIELDS = {"ObsDimension": "TIME_PERIOD", "ObsValue": "OBS_VALUE"}


def read_observations(path: Path) -> Iterator[dict[str, str]]:
    """Each observation's fields with those of its series, in either form of SDMX 2.1."""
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
