"""One offline HTML page, built from sections of text, figures, tables and charts."""

import importlib.util
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from calib.formatting import Column, format_table
from calib.reports.charts import Chart
from calib.version import __version__
from model.notes import Note, group_notes

_TEMPLATES = Path(__file__).with_name("templates")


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


@dataclass(frozen=True, eq=False)
class Table:
    rows: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    """A format specification such as `.1%` for any column."""

    @property
    def columns(self) -> list[Column]:
        return format_table(self.rows, self.formats)


Block = str | Figures | Notes | Table | Chart
"""A string is a paragraph. Charts that follow each other stand side by side."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = False
    """Closed until the reader opens it, for pages with many sections."""


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """All text is escaped, so users' labels can go anywhere."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("page.html").render(
        title=title, subtitle=subtitle, sections=sections, version=__version__, plotly=_plotly_js()
    )


def _plotly_js() -> str:
    """Read from Plotly's package without importing it, which would slow every command."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
