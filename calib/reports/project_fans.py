"""The fan charts of a projection."""

from collections.abc import Iterable, Iterator

import pandas as pd

from calib.reports import charts
from calib.reports.charts import Chart
from calib.reports.fuels import MINOR, NEGLIGIBLE
from calib.reports.page import Block, Section
from calib.reports.unit import Unit
from model.vocabulary import FUEL_NAMES
from studies.config.study import TOTAL
from studies.intervals import SERIES, with_total
from studies.outlook.projection import Projection

_MEANING = (
    "The bands hold 50% and 90% of outcomes, for the errors of the parameters, the model and any "
    "output that was extended. They take given output, prices and the case as certain."
)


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

    yield from (_MEANING, *fans([TOTAL]))
    if by_fuel:
        yield from fans(sizes.index[~is_minor])
        if is_minor.any():
            title = f"Fuels {MINOR} ({is_minor.sum()})"
            yield Section(title, fans(sizes.index[is_minor]), folded=True)


def _fan(projection: Projection, fuel: str, rows: pd.DataFrame, unit: Unit) -> Chart:
    history = projection.history
    observed = with_total(history.use_in(history.observed_years))[:, SERIES.index(fuel)]
    traces = [
        charts.band(rows["year"], rows["lower"], rows["upper"], "90%"),
        charts.band(rows["year"], rows["lower_50"], rows["upper_50"], "50%"),
        charts.line(rows["year"], rows["value"], "projection", charts.BLUE),
        charts.points(history.observed_years, unit.of(observed), "history"),
    ]
    name = "Total energy" if fuel == TOTAL else FUEL_NAMES.full_name(fuel)
    return Chart(f"{name}, with bounds", traces, y_title=unit.name, layout=charts.FROM_ZERO)
