"""The charts of some cells' projections."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from calib.reports.parts import charts
from calib.reports.parts.charts import FROM_ZERO, Chart, Trace, waterfall_chart
from calib.reports.parts.page import Block, DataTable, Section
from calib.reports.parts.wording import MINOR, NEGLIGIBLE, Unit
from model.arrays import Floats, Integers, ratio, sum_by_result_group, with_hydrogen
from model.interface import VINTAGES
from model.sectors import SECTOR_OF, activity_of
from model.vocabulary import FUEL_NAMES, H2, RESULT_GROUPS
from studies.config import TOTAL
from studies.projection import REFERENCE
from studies.projection.decomposition import EFFECTS, GDP, OUTPUT, WEIGHTED_OUTPUT
from studies.projection.plan import Projection
from studies.projection.tables import Cases, Timeline, chosen, energy_by_vintage
from studies.uncertainty.intervals import FAN_SERIES, with_total

_BEYOND_INDUSTRY = ("#8fd19e", "#f2d13c", "#26323d", "#c3b1e1")
_INDUSTRY_COLOURS = dict(zip(SECTOR_OF, cycle(charts.PALETTE + _BEYOND_INDUSTRY)))

_ON_BANDS = (
    "The bands hold 50% and 90% of outcomes, for the errors of the parameters, the model and any "
    "output that was extended. They take given output, prices and the case as certain, and allow "
    "for no future change in how the statistics are reported."
)

_EFFECT_NAMES = dict(zip(EFFECTS, ("activity", "industry mix", "intensity"), strict=True))
_EFFECT_COLOURS = ("#7d5bb5", "#a8a323", charts.GREEN)
"""Blue and orange mean a fall and a rise in the waterfall beside them."""
_ACTIVITY_MEASURES = {
    OUTPUT: "activity is the {} that drives the cells projected, and mix is the shift among them",
    GDP: "activity is GDP, since the industries' outputs cannot be added; mix is then each "
    "industry's output per unit of GDP, so it includes any shift from industry to services",
    WEIGHTED_OUTPUT: "the outputs cannot be added and there is no GDP, so activity is output "
    "weighted by the first year's energy; it then includes nearly all the effect of the mix",
}


def case_charts(cases: Cases, unit: Unit) -> Iterator[Chart]:
    timelines = {name: Timeline.of(cells, with_history=True) for name, cells in cases.items()}
    energy = {name: unit.of(timeline.use.sum(axis=(0, 2))) for name, timeline in timelines.items()}
    co2 = {name: timeline.co2.sum(axis=0) for name, timeline in timelines.items()}
    yield _by_case("Energy", unit.name, timelines[REFERENCE.name], energy)
    yield _by_case("CO2 from fuel burnt", "Mt", timelines[REFERENCE.name], co2)


def projection_charts(cases: Cases, unit: Unit) -> Iterator[Chart]:
    """Of the chosen case."""
    case = Timeline.of(chosen(cases), with_history=True)
    use = unit.of(sum_by_result_group(case.use))
    by_group = dict(zip(RESULT_GROUPS, use.sum(axis=0).T, strict=True))
    yield _stacked("By fuel", unit, case, _largest_first(by_group), charts.GROUP_COLOURS)
    if len(cases) > 1:
        reference = Timeline.of(cases[REFERENCE.name], with_history=True)
        change = (use - unit.of(sum_by_result_group(reference.use))).sum(axis=0)
        by_group = dict(zip(RESULT_GROUPS, change.T, strict=True))
        yield difference_chart("Change from the reference case", case.years, by_group, unit)
    if len(case.projections) > 1:
        by_industry = _by_industry(case, use.sum(axis=2))
        yield _stacked("By industry", unit, case, _largest_first(by_industry), _INDUSTRY_COLOURS)
    if all(each.vintages for each in case.projections):
        by_vintage = {name: unit.of(tbtu) for name, tbtu in _by_vintage(case).items()}
        yield _stacked("By vintage of plant", unit, case, by_vintage, charts.VINTAGE_COLOURS)
    if len({each.cell.region for each in case.projections}) == 1:
        members = [each.cell.industry for each in case.projections]
        output = [each.cell.output for each in case.projections]
        intensity = [
            ratio(each.outcome.energy, each.cell.output, otherwise=np.nan)
            for each in case.projections
        ]
        if len(case.projections) == 1:
            yield _drivers(members, case.projections[0].cell.years, output[0], intensity[0])
        else:
            yield _indices(f"Energy per unit of {activity_of(members)}", case, intensity)
            yield _indices(activity_of(members, capital=True), case, output)


def _by_case(title: str, unit: str, timeline: Timeline, totals: Mapping[str, Floats]) -> Chart:
    years = timeline.years
    base_year = min(each.cell.years[0] for each in timeline.projections)
    past, ahead = years <= base_year, years >= base_year
    traces = [charts.points(years[past], totals[REFERENCE.name][past], "history")]
    for (name, values), colour in zip(totals.items(), cycle(charts.PALETTE), strict=False):
        traces.append(charts.line(years[ahead], values[ahead], name, colour))
    return Chart(title, traces, y_title=unit, layout=FROM_ZERO, height=_height(traces))


def _largest_first(series: Mapping[str, Floats]) -> dict[str, Floats]:
    return dict(sorted(series.items(), key=lambda item: -np.abs(item[1]).sum()))


def _stacked(
    title: str,
    unit: Unit,
    timeline: Timeline,
    layers: Mapping[str, Floats],
    colours: Mapping[str, str],
) -> Chart:
    traces = [
        charts.area(timeline.years, values, name, colours[name])
        for name, values in layers.items()
        if values.any()
    ]
    return Chart(title, traces, y_title=unit.name, height=_height(traces))


def difference_chart(
    title: str, years: Integers, by_group: Mapping[str, Floats], unit: Unit
) -> Chart:
    traces = [
        charts.bars(years, values, group, charts.GROUP_COLOURS[group])
        for group, values in _largest_first(by_group).items()
        if values.any()
    ]
    return Chart(title, traces, y_title=unit.name, layout={"barmode": "relative"})


def _by_industry(timeline: Timeline, energy: Floats) -> dict[str, Floats]:
    industries = np.array([each.cell.industry for each in timeline.projections])
    return {name: energy[industries == name].sum(axis=0) for name in SECTOR_OF}


def _by_vintage(timeline: Timeline) -> dict[str, Floats]:
    """Up to its base year, all of a cell's plant counts as existing."""
    total = np.zeros((len(timeline.years), len(VINTAGES)))
    for each, whole in zip(timeline.projections, timeline.use.sum(axis=2), strict=True):
        position = timeline.years - each.cell.years[0]
        total[position < 0, 0] += whole[position < 0]
        total[position >= 0] += energy_by_vintage(each)[position[position >= 0]]
    return dict(zip(VINTAGES, total.T, strict=True))


def _drivers(members: Sequence[str], years: Integers, output: Floats, intensity: Floats) -> Chart:
    name, title = activity_of(members), f"{activity_of(members, capital=True)} and intensity"
    traces = [
        charts.line(years, output / output[0], name, charts.BLUE),
        charts.line(years, intensity / intensity[0], f"energy per unit of {name}", charts.GREEN),
    ]
    return Chart(title, traces, y_title=f"{years[0]} = 1", layout=FROM_ZERO)


def _indices(title: str, timeline: Timeline, series: Sequence[Floats]) -> Chart:
    traces = [
        charts.line(cell.years, values / values[0], cell.industry, _INDUSTRY_COLOURS[cell.industry])
        for cell, values in zip((p.cell for p in timeline.projections), series, strict=True)
    ]
    return Chart(title, traces, y_title="base year = 1", layout=FROM_ZERO, height=_height(traces))


def _height(traces: Sequence[Trace]) -> int:
    """A long legend takes several lines."""
    return 400 if len(traces) >= len(RESULT_GROUPS) else 320


def fan_blocks(
    projection: Projection, intervals: pd.DataFrame, unit: Unit, *, by_fuel: bool
) -> Iterator[Block]:
    """One cell's total, and then its fuels if they are asked for."""
    if intervals.empty:
        return
    intervals = unit.convert(intervals, ["value", "lower", "upper", "lower_50", "upper_50"])
    sizes = intervals.groupby("fuel", sort=False)["value"].sum().drop(TOTAL).sort_values()[::-1]
    is_minor = sizes < NEGLIGIBLE * sizes.sum()

    def fans(fuels: Iterable[str]) -> list[Block]:
        return [_fan(projection, f, intervals[intervals["fuel"] == f], unit) for f in fuels]

    yield from (_ON_BANDS, *fans([TOTAL]))
    if by_fuel:
        yield from fans(sizes.index[~is_minor])
        if is_minor.any():
            title = f"Fuels {MINOR} ({is_minor.sum()})"
            yield Section(title, fans(sizes.index[is_minor]), folded=True)


def _fan(projection: Projection, fuel: str, rows: pd.DataFrame, unit: Unit) -> Chart:
    history = projection.history
    past = with_total(with_hydrogen(history.use_in(history.observed_years)))
    observed = past[:, FAN_SERIES.index(fuel)]
    traces = [
        charts.band(rows["year"], rows["lower"], rows["upper"], "90%"),
        charts.band(rows["year"], rows["lower_50"], rows["upper_50"], "50%"),
        charts.line(rows["year"], rows["value"], "projection", charts.BLUE),
        charts.points(history.observed_years, unit.of(observed), "history"),
    ]
    name = {TOTAL: "Total energy", H2: "Hydrogen"}.get(fuel) or FUEL_NAMES.full_name(fuel)
    return Chart(f"{name}, with bounds", traces, y_title=unit.name, layout=charts.FROM_ZERO)


def decomposition_section(table: pd.DataFrame, unit: Unit) -> Section:
    by_year = table.groupby("year")[["energy", "change", *EFFECTS]].sum()
    first, last = by_year.index[0], by_year.index[-1]
    steps = {name: by_year[effect].iloc[-1] for effect, name in _EFFECT_NAMES.items()}
    traces = [
        charts.bars(by_year.index, unit.of(by_year[effect]), name, colour)
        for (effect, name), colour in zip(_EFFECT_NAMES.items(), _EFFECT_COLOURS, strict=True)
    ]
    traces.append(charts.line(by_year.index, unit.of(by_year["change"]), "sum", charts.INK))
    ends, activity = (str(first), str(last)), activity_of(table["industry"].unique())
    blocks: list[Block] = [
        "The change in energy is split by the log mean Divisia index (LMDI), in parts that sum to "
        f"it. Intensity is each cell's energy per unit of its {activity}. "
        + _measures(table, activity),
        waterfall_chart(f"From {first} to {last}", ends, by_year["energy"].iloc[0], steps, unit),
        Chart(f"Change since {first}", traces, y_title=unit.name, layout={"barmode": "relative"}),
    ]
    label = "region" if table["region"].nunique() > 1 else "industry"
    rows = table[table["year"] == last].groupby(label, sort=False)[[*EFFECTS, "change"]].sum()
    if len(rows) > 1:
        rows.loc["sum"] = rows.sum()
        shown = unit.of(rows).rename(columns=_EFFECT_NAMES).reset_index()
        blocks.append(DataTable(shown, title=f"{unit}, from {first} to {last}", has_total=True))
    return Section("Activity, industry mix and intensity", blocks)


def _measures(table: pd.DataFrame, activity: str) -> str:
    regions = table.groupby("activity_measure", sort=False)["region"].unique()
    places = ["Here"] if len(regions) == 1 else [f"In {', '.join(names)}" for names in regions]
    meanings = [_ACTIVITY_MEASURES[measure].format(activity) for measure in regions.index]
    return " ".join(f"{place} {meaning}." for place, meaning in zip(places, meanings, strict=True))
