"""What a table should hold, and where its header says that each thing is."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.tables.numbers import find_year, is_number
from targets.tables.rows import Row, shorten

_SYNONYMS = {
    "region": ("regions", "region code", "region name", "country"),
    "industry": ("industries", "industry name", "sector"),
    "fuel": ("fuels", "fuel code", "fuel name", "fuel type", "fuel group", "product"),
    "year": ("years", "yr", "time", "period", "date"),
    "value": ("values", "amount", "quantity", "obs value"),
    "unit": ("units",),
}
_WITH_UNIT = re.compile(r"([^(\[\uff08]*)[(\[\uff08](.*)[)\]\uff09]")  # or full-width brackets
_MOST_HEADING_CHARACTERS = 200


@dataclass(frozen=True)
class Layout:
    """The columns of a long table. `year` holds years, and all but `numbers` hold text.

    A table that needs `value` may instead spread its values under headings: years, or the labels
    of a column in `across`, which gives the test that such a heading passes.
    """

    required: Sequence[str]
    optional: Sequence[str] = ()
    numbers: Sequence[str] = ("value",)
    across: Mapping[str, Callable[[str], object]] = field(default_factory=dict)
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Other headings for a column, beyond the usual ones."""
    free_text: Sequence[str] = ()
    """Optional columns that may hold any remark, and so are never a cause of refusal."""
    also_across: Mapping[str, Callable[[str, Collection[str]], bool]] = field(default_factory=dict)
    """A test for headings that hold values only in the absence of others, which it is given."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


@dataclass(frozen=True)
class Header:
    row: Row
    positions: dict[str, int]
    """Where each named column is."""
    numbers: Sequence[str]
    spread_column: str = ""
    spread: dict[int, str] = field(default_factory=dict)
    """In a wide table, the heading over each column of values."""
    units: dict[int, str] = field(default_factory=dict)
    """The units that headings give in brackets."""

    @cached_property
    def width(self) -> int:
        return max(position for position, cell in enumerate(self.row.cells) if cell.strip()) + 1

    @cached_property
    def number_positions(self) -> list[int]:
        return [*(at for name, at in self.positions.items() if name in self.numbers), *self.spread]

    def lacks(self, layout: Layout) -> list[str]:
        found = set(self.positions)
        if self.spread:
            found |= {self.spread_column, "value"}
        if any(position in self.units for position in self.number_positions):
            found.add("unit")
        return [name for name in layout.required if name not in found]


def find_header(rows: Iterable[Row], layout: Layout, source: str) -> Header:
    """The first row that names every required column."""
    spellings = _spellings(layout)
    nearest = None
    for row in rows:
        header = _read_header(row, layout, spellings)
        if not header.lacks(layout):
            _refuse_repeats(header, layout, source)
            return header
        if nearest is None or len(header.lacks(layout)) < len(nearest.lacks(layout)):
            nearest = header
    needed = ", ".join(layout.required)
    if nearest is None:
        raise InputError(f"{source}: empty. It needs the columns {needed}.")
    if not nearest.positions:
        raise InputError(f"{source}: no header row. It needs the columns {needed}.")
    lacking = " or ".join(f"'{name}'" for name in nearest.lacks(layout))
    found = ", ".join(shorten(cell.strip()) for cell in nearest.row.cells[:12] if cell.strip())
    raise InputError(
        f"{source}, row {nearest.row.number}: no column {lacking}. "
        f"The header has {found}; it needs {needed}."
    )


def _spellings(layout: Layout) -> dict[str, list[str]]:
    """The headings that each column may have, best first; no column gives up its own name."""
    own = {spelling_key(name) for name in layout.columns}
    spellings = {}
    for name in layout.columns:
        others = map(spelling_key, (*layout.synonyms.get(name, ()), *_SYNONYMS.get(name, ())))
        spellings[name] = [spelling_key(name), *(key for key in others if key not in own)]
    return spellings


def _read_header(row: Row, layout: Layout, spellings: Mapping[str, list[str]]) -> Header:
    headings, units = [], {}
    for position, cell in enumerate(row.cells):
        heading = cell.strip()[:_MOST_HEADING_CHARACTERS]
        if match := _WITH_UNIT.fullmatch(heading):
            heading, units[position] = match[1].strip(), match[2].strip()
        headings.append(heading)
    keys = [spelling_key(heading) for heading in headings]
    positions: dict[str, int] = {}
    for name, choices in spellings.items():
        free = [keys.index(key) for key in choices if key in keys]
        if free := [position for position in free if position not in positions.values()]:
            positions[name] = free[0]
    if "value" in positions or "value" not in layout.columns:
        return Header(row, positions, layout.numbers, units=units)
    others = {at: text for at, text in enumerate(headings) if text and at not in positions.values()}
    for name, test in {"year": _is_meant_as_year, **layout.across}.items():
        if name in layout.columns and name not in positions:
            spread = _spread(others, test)
            if also := layout.also_across.get(name):
                spread |= {at: text for at, text in others.items() if also(text, others.values())}
            if spread:
                return Header(row, positions, layout.numbers, name, spread, units)
    return Header(row, positions, layout.numbers, units=units)


def _spread(headings: dict[int, str], test: Callable[[str], object]) -> dict[int, str]:
    """The headings that pass, and any between them: a misspelt one must not go unnoticed."""
    passing = [position for position, heading in headings.items() if test(heading)]
    span = range(passing[0], passing[-1] + 1) if passing else ()
    return {at: heading for at, heading in headings.items() if at in span}


def _is_meant_as_year(heading: str) -> bool:
    return find_year(heading) is not None or (len(heading) > 2 and is_number(heading))


def _refuse_repeats(header: Header, layout: Layout, source: str) -> None:
    keys = [spelling_key(cell) for cell in header.row.cells]
    for name, position in header.positions.items():
        if keys.count(keys[position]) > 1 and name not in layout.free_text:
            raise InputError(f"{source}, row {header.row.number}: two columns are named '{name}'.")
