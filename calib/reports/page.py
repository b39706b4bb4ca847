"""What a report is made of: findings, then sections of text, numbers, tables and charts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from calib.formatting import Column, Tabular, format_table
from calib.reports.cell_map import CellMap
from calib.reports.charts import Chart
from model.notes import Gravity, Note, group_notes
from targets.history import CellKey

Place = tuple[str, str | None]
"""A region and an industry; without an industry, the whole region."""


@dataclass(frozen=True)
class Figures:
    """Headline numbers, already formatted, by their captions."""

    values: Mapping[str, str]


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]

    @property
    def groups(self) -> list[list[Note]]:
        return group_notes(self.items)

    @property
    def has_warning(self) -> bool:
        return any(Note.of(note).gravity is Gravity.WARNING for note in self.items)


@dataclass(frozen=True, eq=False)
class Table:
    """The reader can sort it. A column named `meaning` is set under the column before it."""

    rows: Tabular
    formats: Mapping[str, str] = field(default_factory=dict)
    """A format specification such as `.1%` for any column."""
    title: str = ""
    has_total: bool = False
    """Whether the last row is a total, which stays last."""

    @property
    def columns(self) -> list[Column]:
        return format_table(self.rows, self.formats)

    @property
    def places(self) -> list[tuple[str | None, str | None]]:
        """The region and industry of each row."""
        nothing = [None] * max(len(column) for _, column in self.rows.items())
        regions, industries = (self.rows.get(name, nothing) for name in ("region", "industry"))
        return list(zip(regions, industries, strict=True))


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]
    folded: bool = False
    """Closed until the reader opens it."""
    place: Place | None = None
    """Where the map and the tables lead for this cell or region."""

    @property
    def has_warning(self) -> bool:
        return any(isinstance(block, Notes) and block.has_warning for block in self.blocks)


Block = str | Figures | Notes | Table | Chart | CellMap | Section
"""A string is a paragraph. Charts that follow each other stand side by side."""


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    findings: Sequence[str]
    """Three or four plain sentences: what was found, and what to distrust."""
    sections: Iterable[Section]
    """Read once. As a generator, it costs nothing where only the findings are wanted."""
    cells: Sequence[CellKey] = ()
    alert: str = ""
    """What makes the whole result unfit for use, if anything does."""
