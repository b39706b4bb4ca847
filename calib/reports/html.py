"""A report as one offline HTML page. All text is escaped, so users' labels can go anywhere."""

import importlib.util
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from calib.formatting import with_code
from calib.reports.charts import TEMPLATE
from calib.reports.page import Block, Report, Section
from calib.version import __version__
from model.vocabulary import INDUSTRY_NAMES, REGION_NAMES


def render_report(report: Report) -> str:
    sections = list(report.sections)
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
