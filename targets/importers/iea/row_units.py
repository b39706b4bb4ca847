"""The unit of each row of an IEA balance: from a column, a label, a heading or `--unit`."""

import math
import re
from functools import lru_cache

from model.errors import InputError
from targets import units
from targets.files import Sheet
from targets.files.numbers import is_number
from targets.importers.iea.flows import FLOWS, PRODUCTS
from targets.importers.steps.log import listing

_MOST_ROWS_NAMED = 12
_POWERS = {"units": "0", "thousands": "3", "millions": "6", "billions": "9"}
_IN_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]{1,40})[)\]]\s*")
_UNIT_LINE = re.compile(r"^\s*(units?\b\W*|in\s)", re.IGNORECASE)


class RowUnits:
    """The units of one sheet's rows. The `option` fills a blank unless other rows differ."""

    def __init__(self, source: str, option: str | None, in_headings: str) -> None:
        if option and in_headings and not _is_same_unit(in_headings, option):
            raise InputError(
                f"{source}: a heading gives the unit as {in_headings}, but --unit says {option}. "
                "Leave out --unit, or correct the heading."
            )
        self.given = lru_cache(maxsize=4096)(self._given)
        self._source, self._option, self._in_headings = source, option, in_headings
        self._met: set[str] = set()
        self._first_blanks: list[int] = []
        self._blank_count = 0
        self._powers: set[str] = set()

    @property
    def is_unstated(self) -> bool:
        """Whether figures have been read, and nothing has yet given a unit."""
        return bool(self._blank_count) and not (self._option or self._met)

    def for_blank(self, row: int, *, has_figures: bool) -> str:
        self._blank_count += has_figures
        if has_figures and len(self._first_blanks) < _MOST_ROWS_NAMED:
            self._first_blanks.append(row)
        return self._option or "TJ"  # zeros are the same in any unit

    def check(self) -> list[str]:
        """Refuse a blank among other units. Returns the notes on where `--unit` was used."""
        source, option = self._source, self._option
        others = sorted(unit for unit in self._met if not (option and _is_same_unit(unit, option)))
        rows = listing([str(row) for row in self._first_blanks], _MOST_ROWS_NAMED)
        if unnamed := self._blank_count - len(self._first_blanks):
            rows += f" and {unnamed:,} more"
        if self.is_unstated:
            raise InputError(
                f"{source}: the file does not give its unit. Add --unit ktoe or --unit TJ."
            )
        if "" in self._powers and self._powers - {"", "0"}:
            raise InputError(
                f"{source}: the unit's multiplier is empty in some rows, and not in others. "
                "Fill it in."
            )
        if rows and others:
            raise InputError(
                f"{source}, row {rows}: the unit is empty, and other rows are in {others[0]}. "
                "Fill it in."
            )
        if rows and self._met:
            return [f"{source}: --unit {option} was used where the unit is empty: row {rows}."]
        if option and others:
            return [
                f"{source} gives its unit as {listing(sorted(self._met))}, so --unit was not used."
            ]
        return []

    def _given(self, labels: tuple[str, ...], in_name: str, multiplier: tuple[str, ...]) -> str:
        """The unit that the file gives a row, if any. It may stand as a code and as a name."""
        written = [part.strip() for label in labels for part in label.split(":") if part.strip()]
        written = written or [in_name or self._in_headings]
        unit = next(filter(_is_unit, written), written[-1])
        power = "".join(multiplier[:1]).partition(":")[0].strip()
        power = _POWERS.get(power.casefold(), power)
        if multiplier:
            self._powers.add(power)
        if power not in ("", "0"):
            if not unit:
                raise InputError("there is a multiplier, but no unit. Add the unit to the row.")
            unit = f"10^{power} {unit}"
        if not unit:
            return ""
        units.energy(unit)
        self._met.add(unit)
        return unit


@lru_cache(maxsize=4096)
def split_unit(label: str) -> tuple[str, str]:
    """`Industry (PJ)` is Industry in PJ. Where there is no unit of energy, it is empty."""
    match = _IN_BRACKETS.fullmatch(label[:200])
    return (match[1].strip(), match[2]) if match and _is_unit(match[2]) else (label, "")


def _is_unit(text: str) -> bool:
    try:
        return bool(units.energy(text))
    except InputError:
        return False


def unit_in_headings(sheet: Sheet, header: int) -> str:
    """The one unit that stands in the titles, the header or a row of units under it."""
    under = [row for row in sheet.head[header + 1 :][:1] if not any(map(is_number, row.cells))]
    lines = [*sheet.head[: header + 1], *under]
    texts = [cell for row in lines for cell in row.cells if not _is_label_with_unit(cell)]
    written = (split_unit(text)[1] or _UNIT_LINE.sub("", text).strip() for text in texts)
    found = {units.energy(text): text for text in written if 1 < len(text) < 60 and _is_unit(text)}
    if len(found) > 1:
        raise InputError(
            f"{sheet.source}: the headings give the units {' and '.join(found.values())}. "
            "Keep one, or add a Unit column."
        )
    return next(iter(found.values()), "")


def _is_label_with_unit(text: str) -> bool:
    name, unit = split_unit(text)
    return bool(unit and (PRODUCTS.find(name) or FLOWS.find(name)))


def _is_same_unit(one: str, other: str) -> bool:
    return math.isclose(units.energy(one).factor, units.energy(other).factor)
