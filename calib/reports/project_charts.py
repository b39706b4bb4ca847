"""The charts of some cells' projections."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from calib.reports import charts
from calib.reports.charts import FROM_ZERO, Chart, Trace
from calib.reports.unit import Unit
from model.arrays import Floats, Integers, ratio, sum_by_group
from model.interface import VINTAGES
from model.vocabulary import GROUPS, INDUSTRIES
from studies.outlook import REFERENCE
from studies.outlook.tables import Cases, energy_by_vintage
from studies.outlook.totals import Timeline

_INDUSTRY_COLOURS = dict(zip(INDUSTRIES, charts.PALETTE, strict=True))


def outlook_charts(cases: Cases, unit: Unit) -> Iterator[Chart]:
    timelines = {name: Timeline.of(cells, with_history=True) for name, cells in cases.items()}
    reference, case = timelines[REFERENCE.name], list(timelines.values())[-1]
    use = unit.of(sum_by_group(case.use))
    energy = {name: unit.of(timeline.use.sum(axis=(0, 2))) for name, timeline in timelines.items()}
    co2 = {name: timeline.co2.sum(axis=0) for name, timeline in timelines.items()}
    yield _by_case("Energy", unit.name, case, energy)
    yield _by_case("CO2 from fuel burnt", "Mt", case, co2)
    by_group = dict(zip(GROUPS, use.sum(axis=0).T, strict=True))
    yield _stacked("By fuel", unit, case, _largest_first(by_group), charts.GROUP_COLOURS)
    if case is not reference:
        yield _difference(case, (use - unit.of(sum_by_group(reference.use))).sum(axis=0), unit)
    if len(case.projections) > 1:
        by_industry = _by_industry(case, use.sum(axis=2))
        yield _stacked("By industry", unit, case, _largest_first(by_industry), _INDUSTRY_COLOURS)
    if case.projections[0].vintages:
        by_vintage = {name: unit.of(tbtu) for name, tbtu in _by_vintage(case).items()}
        yield _stacked("By vintage of plant", unit, case, by_vintage, charts.VINTAGE_COLOURS)
    if len({each.cell.region for each in case.projections}) == 1:
        output = [each.cell.output for each in case.projections]
        intensity = [
            ratio(each.outcome.use.sum(axis=1), each.cell.output, otherwise=np.nan)
            for each in case.projections
        ]
        if len(case.projections) == 1:
            yield _drivers(case.projections[0].cell.years, output[0], intensity[0])
        else:
            yield _indices("Energy per unit of output", case, intensity)
            yield _indices("Output", case, output)


def _by_case(title: str, unit: str, timeline: Timeline, totals: Mapping[str, Floats]) -> Chart:
    years = timeline.years
    base_year = min(each.cell.years[0] for each in timeline.projections)
    past, ahead = years <= base_year, years >= base_year
    traces = [charts.points(years[past], totals[REFERENCE.name][past], "history")]
    for (name, values), colour in zip(totals.items(), (charts.BLUE, charts.ORANGE), strict=False):
        traces.append(charts.line(years[ahead], values[ahead], name, colour))
    return Chart(title, traces, y_title=unit, layout=FROM_ZERO)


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


def _difference(timeline: Timeline, change: Floats, unit: Unit) -> Chart:
    traces = [
        charts.bars(timeline.years, values, group, charts.GROUP_COLOURS[group])
        for group, values in _largest_first(dict(zip(GROUPS, change.T, strict=True))).items()
        if values.any()
    ]
    layout = {"barmode": "relative"}
    return Chart("Change from the reference case", traces, y_title=unit.name, layout=layout)


def _by_industry(timeline: Timeline, energy: Floats) -> dict[str, Floats]:
    industries = np.array([each.cell.industry for each in timeline.projections])
    return {name: energy[industries == name].sum(axis=0) for name in INDUSTRIES}


def _by_vintage(timeline: Timeline) -> dict[str, Floats]:
    """Up to its base year, all of a cell's plant counts as existing."""
    total = np.zeros((len(timeline.years), len(VINTAGES)))
    for each, whole in zip(timeline.projections, timeline.use.sum(axis=2), strict=True):
        position = timeline.years - each.cell.years[0]
        total[position < 0, 0] += whole[position < 0]
        total[position >= 0] += energy_by_vintage(each)[position[position >= 0]]
    return dict(zip(VINTAGES, total.T, strict=True))


def _drivers(years: Integers, output: Floats, intensity: Floats) -> Chart:
    traces = [
        charts.line(years, output / output[0], "output", charts.BLUE),
        charts.line(years, intensity / intensity[0], "energy per unit of output", charts.GREEN),
    ]
    return Chart("Output and intensity", traces, y_title=f"{years[0]} = 1", layout=FROM_ZERO)


def _indices(title: str, timeline: Timeline, series: Sequence[Floats]) -> Chart:
    traces = [
        charts.line(cell.years, values / values[0], cell.industry, _INDUSTRY_COLOURS[cell.industry])
        for cell, values in zip((p.cell for p in timeline.projections), series, strict=True)
    ]
    return Chart(title, traces, y_title="base year = 1", layout=FROM_ZERO, height=_height(traces))


def _height(traces: Sequence[Trace]) -> int:
    """A long legend takes several lines."""
    return 400 if len(traces) > len(GROUPS) else 320
