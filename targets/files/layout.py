"""What a table should hold, and where its header, data and remarks are."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files.delimited import DELIMITERS
from targets.files.numbers import find_year, is_number
from targets.files.table import Row, Table, shorten

_SYNONYMS = {
    "region": ("regions", "region code", "region name", "country"),
    "industry": ("industries", "industry name", "sector"),
    "fuel": (
        *("fuels", "fuel code", "fuel name", "fuel type", "fuel group", "product"),
        *("carrier", "energy carrier"),
    ),
    "year": ("years", "yr", "time", "period", "date"),
    "value": ("values", "amount", "quantity", "obs value"),
    "unit": ("units",),
}
_WITH_UNIT = re.compile(r"([^(\[\uff08]*)[(\[\uff08](.*)[)\]\uff09]")  # or full-width brackets
_MOST_HEADING_CHARACTERS = 200

# A spreadsheet's error values, such as #N/A and #REF!, are no comments.
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|(?:data )?(?:sources?|notes?)\s*:", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_DELIMITER = re.compile(f"[{DELIMITERS}]")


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

    def where(self, source: str) -> str:
        """The start of a message. A frame's header is no row, and has the number -1."""
        return source if self.row.number < 0 else f"{source}, row {self.row.number}"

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
        f"{nearest.where(source)}: no column {lacking}. The header has {found}; it needs {needed}."
    )


def _spellings(layout: Layout) -> dict[str, list[str]]:
    """The headings that each column may have, best first; none takes another's name."""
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
            raise InputError(f"{header.where(source)}: two columns are named '{name}'.")


def data_rows(rows: Iterable[Row], header: Header, table: Table) -> list[Row]:
    """The data under a header, padded to its width. `table` is told what else was there."""
    data: list[Row] = []
    remarks = []
    width = header.width
    for row in rows:
        number, cells = row
        if number < header.row.number:
            if _is_misplaced(row, header):
                table.report([number], f"data above the header, which is row {header.row.number}.")
        elif cells == header.row.cells:
            continue  # it stands again where files were joined
        elif _is_remark(row, header) or (not data and _is_subheading(row, header)):
            remarks.append(row)
        elif len(cells) > width and _has_split_number(row, header):
            table.report(
                [number],
                "more cells than the header has. A number with a comma in it, such as 1,234, "
                "is ambiguous: write it without.",
            )
        else:
            data.append(row if len(cells) >= width else _padded(row, width))
    remarks += _take_footer(data, header)
    if remarks:
        where = table.where([row.number for row in remarks])
        text = shorten(" ".join(min(remarks).cells).strip())
        table.notes.append(f"{where}: not data, so left out ('{text}').")
    return data


def _is_remark(row: Row, header: Header) -> bool:
    return bool(_REMARK.match(row.cells[0])) and not _is_numbered_name(row, header)


def _is_numbered_name(row: Row, header: Header) -> bool:
    """Such as `#2 furnace`, which is no comment."""
    return header.positions.get("name") == 0 and bool(re.match(r"#\d", row.cells[0]))


def _padded(row: Row, width: int) -> Row:
    return Row(row.number, row.cells + [""] * (width - len(row.cells)))


def _has_number(row: Row, header: Header) -> bool:
    cells = (row.cells[position] for position in header.number_positions)
    return any(is_number(cell.strip().removesuffix("%")) for cell in cells)


def _is_subheading(row: Row, header: Header) -> bool:
    """Such as a row of units: it has text only where numbers belong."""
    filled = [at for at, cell in enumerate(row.cells) if cell.strip()]
    return all(at in header.number_positions and not is_number(row.cells[at]) for at in filled)


def _has_split_number(row: Row, header: Header) -> bool:
    overflows = bool("".join(row.cells[header.width :]).strip())
    return overflows and any(is_number(row.cells[at + 1]) for at in header.number_positions)


def _is_misplaced(title: Row, header: Header) -> bool:
    """Whether a row above the header is data, as after sorting a sheet with its header."""
    title = _padded(title, header.width)
    if _REMARK.match(title.cells[0]) or (header.numbers and not _has_number(title, header)):
        return False
    if "year" in header.positions:
        return find_year(title.cells[header.positions["year"]]) is not None
    return all(title.cells[at].strip() for at in list(header.positions.values())[:2])


def _take_footer(data: list[Row], header: Header) -> list[Row]:
    """Remove the rows at the end that are not data, not even damaged or cut short."""
    if not data or (_has_number(data[-1], header) and not _is_labelled_footer(data[-1], header)):
        return []
    first = min(header.positions.values(), default=0)
    labels = {row.cells[first].strip().casefold() for row in data if _has_number(row, header)}
    footer = []
    while data and not _is_data(data[-1], header, labels - {""}):
        footer.append(data.pop())
    return footer


def _is_labelled_footer(row: Row, header: Header) -> bool:
    if _is_numbered_name(row, header):
        return False
    start = next(cell.strip() for cell in row.cells if cell.strip())
    return bool(_TOTAL.fullmatch(start) or _REMARK.match(start))


def _is_data(row: Row, header: Header, first_labels: Collection[str]) -> bool:
    if _is_labelled_footer(row, header):
        return False
    # Splitting again finds a row that was pasted in with another delimiter.
    starts = {name: _DELIMITER.split(row.cells[at])[0] for name, at in header.positions.items()}
    first = min(header.positions, key=header.positions.__getitem__, default="")
    return (
        _has_number(row, header)
        or find_year(starts.get("year", "")) is not None
        or starts.get(first, "").strip().casefold() in first_labels
        or (header.width > 2 and all(cell.strip() for cell in row.cells[: header.width]))
    )
