"""The page of a projection."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from calib.formatting import format_table
from calib.reports import charts
from calib.reports.charts import Chart
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from calib.reports.project_charts import outlook_charts
from calib.reports.project_fans import fan_sections
from calib.reports.project_published import published_section
from calib.reports.project_tables import FORMATS, chosen, overview, scope
from calib.results import RunRecord
from studies.outlook.tables import Cases
from studies.outlook.totals import by_region, is_the_world

_HOW_TO_READ = (
    "Each cell starts from its own base year. Where cells are summed, one whose base year is later "
    "counts with its history until then. Past their given years, output and prices are "
    "assumptions and not forecasts: drivers.csv holds them all, and says which were extended.",
    "CO2 is that of the fuel burnt. It leaves out feedstocks where the dataset marks them, process "
    "emissions such as cement's, and, unless WIMInput.xml gives factors for them, electricity, "
    "heat and renewables. Coke counts as coal, which emits less, unless it is marked as coking.",
)


def project_report(
    cases: Cases,
    frames: Mapping[str, pd.DataFrame | None],
    run: RunRecord,
    notes: Sequence[str],
    data_credit: str,
) -> str:
    """`frames` are the result's tables, by name."""
    sections = [_outlook_section("Outlook", cases, folded=False)]
    if (published := frames["published"]) is not None:
        sections.append(published_section(published))
    if (intervals := frames["intervals"]) is not None:
        sections += fan_sections(intervals, chosen(cases))
    if notes:
        sections.append(Section("Notes", [Notes(notes)]))
    if (steo := frames["steo"]) is not None and len(steo):
        sections.append(_steo_section(steo))
    sections += _region_sections(cases)
    sections.append(Section("How to read this page", [*_HOW_TO_READ, data_credit]))
    subtitle = f"Case: {list(cases)[-1]}. Model: {run.options['model']}."
    return render_page(f"{scope(cases)}, to {run.options['to']}", subtitle, sections)


def _outlook_section(title: str, cases: Cases, *, folded: bool) -> Section:
    table = overview(cases)
    blocks: list[Block] = [_figures(table)]
    if len(by_region(chosen(cases))) > 1 and not is_the_world(chosen(cases)):
        blocks.append("These are sums over the cells that were projected, not world totals.")
    return Section(title, [*blocks, *outlook_charts(cases), Table(table, FORMATS)], folded)


def _figures(table: pd.DataFrame) -> Figures:
    total = format_table(table.tail(1), FORMATS)[1:]
    return Figures({column.heading: column.cells[0] for column in total})


def _region_sections(cases: Cases) -> Iterator[Section]:
    regions = {name: by_region(projections) for name, projections in cases.items()}
    if len(codes := by_region(chosen(cases))) > 1:
        for code in codes:
            own = {name: cells[code] for name, cells in regions.items()}
            yield _outlook_section(f"{code}: {scope(own)}", own, folded=True)


def _steo_section(steo: pd.DataFrame) -> Section:
    traces = [
        charts.line(rows["year"], rows["factor"], str(region))
        for region, rows in steo.groupby("region", sort=False)
    ]
    blocks: list[Block] = [
        "Petroleum is multiplied by this factor, which meets industry's part of the STEO in the "
        "reference case and then returns to 1.",
        Chart("STEO factor", traces, wide=True),
    ]
    return Section("Calibration to the STEO", blocks)
