"""Numbers, years and marks for missing, as people write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from model.errors import InputError
from targets.files.limits import FIRST_YEAR, LAST_YEAR

_MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", ":", "?", "-", "--", "---", "\u2013", "\u2014", "\u2212"}
    | {"na", "n/a", "n.a.", "n.a", "n. a.", "#n/a", "#na", "<na>", "(na)", "nan", "null", "none"}
    | {"nd", "n.d.", "\\n", "missing", "no data", "not available", "x", "c", "w"}
)
FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
"""East Asian keyboards type digits and Latin letters in a second, wider form."""
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_LONGEST_NUMBER = 50

# One mark followed by three digits may be a decimal mark or a thousands separator.
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_UNGROUPED_THOUSANDS = re.compile(r"[+-]?[0-9]{4}")
_SPACE_LIKE = " '\u2019\u00a0\u2009\u202f"


def _plain(decimal: str) -> re.Pattern[str]:
    return re.compile(
        rf"[+-]?(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )


def _grouped(decimal: str) -> re.Pattern[str]:
    """Groups of three digits, or the Indian groups of two before a last group of three."""
    separator = f"[{_OTHER_MARK[decimal]}{_SPACE_LIKE}]"
    groups = rf"(?:(?:{separator}[0-9]{{3}})+|(?:,[0-9]{{2}})+,[0-9]{{3}})"
    return re.compile(rf"[+-]?[1-9][0-9]{{0,2}}{groups}(?:[{decimal}][0-9]*)?")


_PLAIN = {mark: _plain(mark) for mark in ".,"}
_GROUPED = {mark: _grouped(mark) for mark in ".,"}
_WITHOUT_SEPARATORS = {
    mark: str.maketrans(mark, ".", _OTHER_MARK[mark] + _SPACE_LIKE) for mark in ".,"
}

_YEAR_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        r"(?:y|x|yr|year)?[ _]?(\d{4})(?:[.,]0+)?",
        r"(\d{4}) ?(?:\*+|[pefr]|\([a-z.]+\)|\[\w+\])",  # provisional, or with a footnote
        r"(\d{4})[-/](?:0?1[-/]0?1|12[-/]31)(?:[ T]00:00(?::00)?)?",
        r"(?:0?1[./-]0?1|31[./-]12|12/31)[./-](\d{4})",
        r"([12][,. '\xa0]\d{3})(?:[.,]0+)?",  # a number format applied to the whole sheet
    )
]


def is_missing(text: str) -> bool:
    return text.strip().casefold() in _MISSING


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    text = _tidy(text)
    return _is_written_with(".", text) or _is_written_with(",", text)


def unambiguous_text(value: float) -> str:
    """`value` in full, in a form that cannot be taken for grouped thousands."""
    text = repr(float(value)).removesuffix(".0")
    return f"{text}0" if _EITHER_WAY.fullmatch(text) else text


@dataclass(frozen=True)
class NumberFormat:
    """How one file writes its numbers."""

    decimal: str | None = "."
    """None where nothing in the file shows it."""
    groups_thousands: bool = False
    """Whether the other mark, before three last digits, is known to separate thousands."""

    @classmethod
    def detect(cls, cells: Iterable[str], delimiter: str = "") -> "NumberFormat":
        """The format that the cells which can be read in only one way point to."""
        distinct = set(cells)
        if delimiter != ";" and not any("," in text or text.count(".") > 1 for text in distinct):
            return cls(".")
        clear = [text for text in map(_tidy, distinct) if not _EITHER_WAY.fullmatch(text)]
        commas = sum(
            _is_written_with(",", text) for text in clear if "," in text or text.count(".") > 1
        )
        points = sum(
            _is_written_with(".", text) for text in clear if "." in text or text.count(",") > 1
        )
        if not commas and not points:
            # Semicolons come from countries where 1.234 is more than a thousand.
            return cls(None if delimiter == ";" else ".")
        decimal = "," if commas > points else "."
        separator = _OTHER_MARK[decimal]
        grouped = any(separator in text and _GROUPED[decimal].fullmatch(text) for text in clear)
        ungrouped = any(_UNGROUPED_THOUSANDS.match(text) and not find_year(text) for text in clear)
        return cls(decimal, groups_thousands=grouped or not ungrouped)

    def parse(self, text: str) -> float:
        """The number in a cell, or NaN for a mark for missing. The error names only the cause."""
        if self.decimal == "." and _PLAIN["."].fullmatch(text):
            value = float(text)
        elif is_missing(text):
            return math.nan
        else:
            value = self._parse_formatted(_tidy(text))
        if math.isinf(value):
            raise InputError(f"'{text[:_LONGEST_NUMBER]}' is too large a number.")
        return value

    def _parse_formatted(self, text: str) -> float:
        either = _EITHER_WAY.fullmatch(text)
        if either and either[1] != self.decimal and not self.groups_thousands:
            whole, fraction = text.split(either[1])
            raise InputError(
                f"'{text}' is ambiguous: its {_MARK_NAMES[either[1]]} may mark decimals or "
                f"thousands. Write {whole}{fraction} or {whole}{self.decimal or either[1]}"
                f"{fraction}0."
            )
        for decimal in self.decimal or ".,":
            if _is_written_with(decimal, text):
                return float(text.translate(_WITHOUT_SEPARATORS[decimal]))
        if self.decimal and is_number(text):
            raise InputError(
                f"'{text}' does not fit the file's other numbers, which have a decimal "
                f"{_MARK_NAMES[self.decimal]}."
            )
        raise InputError(f"{text[:_LONGEST_NUMBER]!r} is not a number.")


def find_year(text: str) -> int | None:
    """The year that a cell names, if it names one within the limits."""
    text = text.strip()
    for form in _YEAR_FORMS:
        if match := form.fullmatch(text):
            year = int("".join(filter(str.isdigit, match[1])))
            return year if FIRST_YEAR <= year <= LAST_YEAR else None
    return None


def parse_year(text: str) -> int:
    if year := find_year(text):
        return year
    raise InputError(f"{text[:_LONGEST_NUMBER]!r} is not a year from {FIRST_YEAR} to {LAST_YEAR}.")


def _tidy(text: str) -> str:
    text = text.strip()
    if not text.isascii():
        text = text.translate(FROM_FULL_WIDTH).replace("\u2212", "-")
    # Accountants write a negative number in brackets.
    return f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text


def _is_written_with(decimal: str, text: str) -> bool:
    if _PLAIN[decimal].fullmatch(text):
        return True
    return bool(_GROUPED[decimal].fullmatch(text)) and text.count(decimal) <= 1
