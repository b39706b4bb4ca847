"""The page of a projection."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from calib.formatting import format_table
from calib.reports.parts import charts
from calib.reports.parts.cell_map import DOWN_OR_UP, GROWTH_SCALE, MORE, Colouring, Scale, by_cell
from calib.reports.parts.cells import (
    cell_sections,
    models_of,
    notes_sections,
    overview_section,
    rows_by_cell,
)
from calib.reports.parts.charts import Chart
from calib.reports.parts.page import Block, DataTable, Headlines, Notes, Report, Section
from calib.reports.parts.wording import Unit, listed
from calib.reports.power import supply_sections
from calib.reports.project import findings
from calib.reports.project.charts import (
    case_charts,
    decomposition_section,
    fan_blocks,
    projection_charts,
)
from calib.reports.project.findings import FORMATS
from calib.reports.project.published import published_section
from calib.reports.project.scenarios import scenario_section, side_by_side
from calib.results.result import RunRecord
from model.sectors import activity_of
from studies.projection import Case
from studies.projection.plan import Projection
from studies.projection.tables import Cases, by_region, chosen, is_the_world
from targets.history import CellKey

Frames = Mapping[str, pd.DataFrame | None]

_HOW_TO_READ = (
    "A cell is one industry in one region, and each starts from its own base year. Where cells "
    "are summed, one whose base year is later counts with its history until then. Past their "
    "given years, the drivers are assumptions and not forecasts: drivers.csv holds them "
    "all, and says which were extended.",
    "CO2 is that of the fuel burnt. It leaves out feedstocks where the dataset marks them, process "
    "emissions such as cement's, and, unless WIMInput.xml gives factors for them, electricity, "
    "heat and renewables. Coke counts as coal, which emits less, unless it is marked as coking.",
)


def project_report(
    cases: Cases,
    scenarios: Sequence[Case],
    frames: Frames,
    run: RunRecord,
    notes: Sequence[str],
    data_credit: str,
    unit: Unit,
) -> Report:
    """`frames` are the result's tables, by name."""
    is_calibrated = bool(run.options["params"])
    keys = [each.history.key for each in chosen(cases)]
    named = f"Cases: {listed(cases, most=8)}" if scenarios else f"Case: {list(cases)[-1]}"
    found = findings.project_findings(
        cases, scenarios, frames, notes, unit, is_calibrated=is_calibrated
    )
    return Report(
        f"Projection to {run.options['to']}: {findings.scope(cases)}",
        f"{named}. Model: {models_of(keys, run.options['model'])}. Energy in {unit}.",
        list(found),
        _sections(cases, scenarios, frames, notes, unit),
        keys,
        how_to_read=[*_HOW_TO_READ, data_credit],
    )


def _sections(
    cases: Cases, scenarios: Sequence[Case], frames: Frames, notes: Sequence[str], unit: Unit
) -> Iterator[Section]:
    projections, intervals = chosen(cases), frames["intervals"]
    sums, changes = frames["cases"], frames["changes"]
    if sums is not None and changes is not None:
        listing = DataTable(side_by_side(sums, unit), FORMATS)
        yield Section("All cases", [*case_charts(cases, unit), listing])
        yield scenario_section(scenarios, sums, changes, unit)
        first = f"The rest of this page is of '{scenarios[0].name}', unless a chart names cases."
        yield Section("The first scenario in detail", [first])
    if len(projections) > 1:
        table = findings.growth_by_cell(cases, unit)
        listing = DataTable(table.sort_values("share", ascending=False), FORMATS)
        yield overview_section(_colourings(table, projections), listing, frames["skipped"])
    yield Section("Projection", _projection_blocks(cases, unit, draws_cases=not scenarios))
    yield from supply_sections(frames, list(cases)[:2][-1], unit)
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
        yield _cell_sections(cases, intervals, notes, unit)


def _colourings(table: pd.DataFrame, projections: Sequence[Projection]) -> Iterator[Colouring]:
    year = projections[0].cell.years[-1]
    driver = activity_of(table["industry"])
    quantities = {"growth": "energy", driver: driver, "intensity": f"energy per unit of {driver}"}
    for name, what in quantities.items():
        meaning = f"The yearly growth of {what}, to {year}."
        yield Colouring(name, meaning, by_cell(table, f"{name} a year"), GROWTH_SCALE)
    if "energy vs ref" in table:
        meaning = f"Energy in {year}, against the reference case."
        scale = Scale("z.1%", (-0.05, -0.005, 0.005, 0.05), DOWN_OR_UP)
        yield Colouring("against reference", meaning, by_cell(table, "energy vs ref"), scale)
    meaning = f"The cell's part of all the energy here, in {year}."
    scale = Scale(".1%", (0.001, 0.005, 0.02, 0.1), MORE)
    yield Colouring("size", meaning, by_cell(table, "share"), scale)
    years = {each.history.key: len(each.history.observed_years) for each in projections}
    scale = Scale(".0f", (5, 10, 20, 30), MORE)
    yield Colouring("evidence", "The years of history that the cell has.", years, scale)


def _projection_blocks(
    cases: Cases, unit: Unit, notes: Sequence[str] = (), *, draws_cases: bool = True
) -> list[Block]:
    table = findings.overview(cases, unit)
    total = {column.heading: column.cells[-1] for column in format_table(table, FORMATS)[1:]}
    blocks: list[Block] = [Headlines({k: text for k, text in total.items() if text}), Notes(notes)]
    if len(by_region(chosen(cases))) > 1 and not is_the_world(chosen(cases)):
        blocks.append("These are sums over the cells that were projected, not world totals.")
    blocks += case_charts(cases, unit) if draws_cases else ()
    return [*blocks, *projection_charts(cases, unit), DataTable(table, FORMATS, has_total=True)]


def _cell_sections(
    cases: Cases, intervals: pd.DataFrame | None, notes: Sequence[str], unit: Unit
) -> Section:
    """Where there are several regions, each that has several cells starts with their sum."""
    positions = {each.history.key: at for at, each in enumerate(chosen(cases))}
    fans = None if intervals is None else rows_by_cell(intervals)

    def cell_blocks(key: CellKey, own_notes: Notes) -> Iterator[Block]:
        own = {name: [cells[positions[key]]] for name, cells in cases.items()}
        yield from _projection_blocks(own, unit, own_notes.items)
        if fans:
            yield from fan_blocks(chosen(own)[0], fans(key), unit, by_fuel=False)

    regions, codes = {name: by_region(cases[name]) for name in cases}, by_region(chosen(cases))
    sums = {
        code: _projection_blocks({name: cells[code] for name, cells in regions.items()}, unit)
        for code in codes
        if len(codes) > 1 and len(codes[code]) > 1
    }
    return cell_sections(list(positions), cell_blocks, notes, sums)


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
