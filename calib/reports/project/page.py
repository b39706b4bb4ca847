"""The page of a projection."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from calib.formatting import format_table
from calib.reports.parts import charts
from calib.reports.parts.cell_map import DOWN_OR_UP, GROWTH_EDGES, MORE, CellMap, Colouring, by_cell
from calib.reports.parts.cells import (
    cell_sections,
    notes_by_cell,
    notes_sections,
    reasons_by_cell,
    rows_by_cell,
)
from calib.reports.parts.charts import Chart
from calib.reports.parts.page import Block, Figures, Notes, Report, Section, Table
from calib.reports.parts.wording import Unit
from calib.reports.project import findings as project_tables
from calib.reports.project.charts import decomposition_section, fan_blocks, outlook_charts
from calib.reports.project.findings import FORMATS, chosen, overview, project_findings, scope
from calib.reports.project.published import published_section
from calib.results.result import RunRecord
from studies.projection.tables import Cases, by_region, is_the_world
from targets.history import CellKey

Frames = Mapping[str, pd.DataFrame | None]

_HOW_TO_READ = (
    "A cell is one industry in one region, and each starts from its own base year. Where cells "
    "are summed, one whose base year is later "
    "counts with its history until then. Past their given years, output and prices are "
    "assumptions and not forecasts: drivers.csv holds them all, and says which were extended.",
    "CO2 is that of the fuel burnt. It leaves out feedstocks where the dataset marks them, process "
    "emissions such as cement's, and, unless WIMInput.xml gives factors for them, electricity, "
    "heat and renewables. Coke counts as coal, which emits less, unless it is marked as coking.",
)


def project_report(
    cases: Cases, frames: Frames, run: RunRecord, notes: Sequence[str], data_credit: str, unit: Unit
) -> Report:
    """`frames` are the result's tables, by name."""
    is_calibrated = bool(run.options["params"])
    return Report(
        f"Projection to {run.options['to']}: {scope(cases)}",
        f"Case: {list(cases)[-1]}. Model: {run.options['model']}. Energy in {unit}.",
        list(project_findings(cases, frames, notes, unit, is_calibrated=is_calibrated)),
        _sections(cases, frames, notes, data_credit, unit),
        [each.history.key for each in chosen(cases)],
    )


def _sections(
    cases: Cases, frames: Frames, notes: Sequence[str], data_credit: str, unit: Unit
) -> Iterator[Section]:
    projections, intervals = chosen(cases), frames["intervals"]
    if len(projections) > 1:
        yield _overview(cases, frames["skipped"], unit)
    yield Section("Outlook", _outlook(cases, unit))
    if (decomposition := frames["decomposition"]) is not None:
        yield decomposition_section(decomposition, unit)
    if (published := frames["published"]) is not None:
        yield published_section(published)
    if intervals is not None and len(projections) == 1:
        yield Section("Intervals", list(fan_blocks(projections[0], intervals, unit, by_fuel=True)))
    yield from notes_sections(notes)
    if (steo := frames["steo"]) is not None and len(steo):
        yield _steo_section(steo)
    if len(projections) > 1:
        cells = dict(_cell_blocks(cases, intervals, notes, unit))
        yield cell_sections(cells, dict(_region_blocks(cases, unit)))
    yield Section("How to read this page", [*_HOW_TO_READ, data_credit])


def _overview(cases: Cases, skipped: pd.DataFrame | None, unit: Unit) -> Section:
    table, year = project_tables.by_cell(cases, unit), chosen(cases)[0].cell.years[-1]
    colourings = [
        Colouring(
            name,
            f"The yearly growth of {what}, to {year}.",
            by_cell(table, f"{name} a year"),
            "z.1%",
            GROWTH_EDGES,
            DOWN_OR_UP,
        )
        for name, what in (
            ("growth", "energy"),
            ("output", "output"),
            ("intensity", "energy per unit of output"),
        )
    ]
    if len(cases) > 1:
        meaning, edges = (
            f"Energy in {year}, against the reference case.",
            (-0.05, -0.005, 0.005, 0.05),
        )
        colourings.append(
            Colouring(
                "against reference",
                meaning,
                by_cell(table, "energy vs ref"),
                "z.1%",
                edges,
                DOWN_OR_UP,
            )
        )
    meaning = f"The cell's part of all the energy here, in {year}."
    colourings.append(
        Colouring("size", meaning, by_cell(table, "share"), ".1%", (0.001, 0.005, 0.02, 0.1), MORE)
    )
    years = {each.history.key: len(each.history.observed_years) for each in chosen(cases)}
    colourings.append(
        Colouring(
            "evidence",
            "The years of history that the cell has.",
            years,
            ".0f",
            (5, 10, 20, 30),
            MORE,
        )
    )
    listing = Table(table.sort_values("share", ascending=False), FORMATS)
    cell_map = CellMap(colourings, {} if skipped is None else reasons_by_cell(skipped))
    return Section("Overview", [cell_map, Section("Table of all cells", [listing], folded=True)])


def _outlook(cases: Cases, unit: Unit, notes: Sequence[str] = ()) -> list[Block]:
    table = overview(cases, unit)
    total = {column.heading: column.cells[-1] for column in format_table(table, FORMATS)[1:]}
    blocks: list[Block] = [
        Figures({name: text for name, text in total.items() if text}),
        Notes(notes),
    ]
    if len(by_region(chosen(cases))) > 1 and not is_the_world(chosen(cases)):
        blocks.append("These are sums over the cells that were projected, not world totals.")
    return [*blocks, *outlook_charts(cases, unit), Table(table, FORMATS, has_total=True)]


def _region_blocks(cases: Cases, unit: Unit) -> Iterator[tuple[str, list[Block]]]:
    regions = {name: by_region(projections) for name, projections in cases.items()}
    if len(codes := by_region(chosen(cases))) > 1:
        for code in (code for code, cells in codes.items() if len(cells) > 1):
            yield code, _outlook({name: cells[code] for name, cells in regions.items()}, unit)


def _cell_blocks(
    cases: Cases, intervals: pd.DataFrame | None, notes: Sequence[str], unit: Unit
) -> Iterator[tuple[CellKey, list[Block]]]:
    named, fans = notes_by_cell(notes), None if intervals is None else rows_by_cell(intervals)
    for number, each in enumerate(chosen(cases)):
        key = each.history.key
        own = named(key).items
        blocks = _outlook({name: [cells[number]] for name, cells in cases.items()}, unit, own)
        yield key, [*blocks, *(fan_blocks(each, fans(key), unit, by_fuel=False) if fans else ())]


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
