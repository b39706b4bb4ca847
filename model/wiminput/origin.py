"""What a cell's values were fitted to, as attributes of its <Industry>. They change no result."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from lxml import etree


@dataclass(frozen=True)
class Origin:
    data: str
    years: tuple[int, int]
    """The first and the last."""
    checksums: Mapping[str, float]
    """Of the figures in those years, by table."""
    options: Mapping[str, str]

    def attributes(self) -> dict[str, str]:
        texts = {
            "fittedTo": self.data,
            "fittedYears": "{}-{}".format(*self.years),
            "fittedWith": _joined(self.options),
            "fittedChecksums": _joined(self.checksums),
        }
        # XML cannot hold every character that a file's name can.
        return {key: "".join(filter(str.isprintable, text)) for key, text in texts.items()}

    @classmethod
    def read(cls, element: etree._Element) -> "Origin | None":
        """None for an element that has none, or whose attributes were edited past reading."""
        given = element.attrib
        try:
            first, last = map(int, given["fittedYears"].split("-"))
            sums = {name: float(text) for name, text in _split(given["fittedChecksums"]).items()}
            return cls(given["fittedTo"], (first, last), sums, _split(given["fittedWith"]))
        except (KeyError, ValueError):
            return None


def _joined(values: Mapping[str, object]) -> str:
    return shlex.join(f"{name}={value}".removesuffix("=") for name, value in values.items())


def _split(text: str) -> dict[str, str]:
    return dict(word.partition("=")[::2] for word in shlex.split(text))
