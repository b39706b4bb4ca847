"""What a report is made of, and its offline HTML page. All text is escaped."""

import importlib.util
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from calib.formatting import Column, Tabular, format_table, with_code
from calib.reports.parts.cell_map import CellMap
from calib.reports.parts.charts import TEMPLATE, Chart
from calib.version import __version__
from model.notes import Note, Place, Severity, group_notes
from model.vocabulary import INDUSTRY_NAMES, REGION_NAMES
from targets.history import CellKey


@dataclass(frozen=True)
class Headlines:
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
        return any(Note.of(note).severity is Severity.WARNING for note in self.items)


@dataclass(frozen=True, eq=False)
class DataTable:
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
    def places(self) -> list[Place]:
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


Block = str | Headlines | Notes | DataTable | Chart | CellMap | Section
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
    how_to_read: Sequence[str] = ()
    """The paragraphs that end the page."""


def render_report(report: Report) -> str:
    sections = list(report.sections)
    if report.how_to_read:
        sections.append(Section("How to read this page", report.how_to_read))
    placed = [section for section in _all_sections(sections) if section.place]
    template = _environment().get_template("page.html")
    return template.render(
        report=report,
        sections=sections,
        anchors={section.place: f"place-{number}" for number, section in enumerate(placed, 1)},
        warned={section.place for section in placed if section.has_warning},
        chart_template=TEMPLATE,
        version=__version__,
        plotly=_plotly_js(),
    )


def _all_sections(blocks: Iterable[Block]) -> Iterator[Section]:
    for block in blocks:
        if isinstance(block, Section):
            yield block
            yield from _all_sections(block.blocks)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["with_code"] = with_code
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["region_name"] = REGION_NAMES.full_name
    environment.filters["industry_name"] = INDUSTRY_NAMES.full_name
    return environment


def _plotly_js() -> str:
    """Read from Plotly's package without importing it, which would slow every command."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
