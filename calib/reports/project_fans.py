"""The fan charts of a projection."""

from collections.abc import Iterator, Sequence

import pandas as pd

from calib.reports import charts
from calib.reports.charts import Chart
from calib.reports.fit_tables import rows_of
from calib.reports.page import Block, Section
from model.vocabulary import FUEL_NAMES
from studies.intervals import SERIES, with_total
from studies.outlook.projection import Projection
from studies.outlook.totals import by_region

_MEANING = (
    "The bands hold 50% and 90% of outcomes, for the errors of the parameters, the model and any "
    "output that was extended. They take given output, prices and the case as certain."
)


def fan_sections(intervals: pd.DataFrame, projections: Sequence[Projection]) -> Iterator[Section]:
    """Each cell's total, or each fuel too if there is only one cell."""
    regions = by_region(projections)
    for region, cells in regions.items():
        blocks: list[Block] = [_MEANING]
        for projection in cells:
            rows = rows_of(intervals, projection.history.key)
            fuels = rows["fuel"].unique()[::-1]  # the total comes last in the table
            shown = fuels if len(projections) == 1 else fuels[:1]
            blocks += [_fan(projection, fuel, rows[rows["fuel"] == fuel]) for fuel in shown]
        yield Section(f"Intervals for {region}", blocks, folded=len(regions) > 1)


def _fan(projection: Projection, fuel: str, rows: pd.DataFrame) -> Chart:
    history = projection.history
    observed = with_total(history.use_in(history.observed_years))[:, SERIES.index(fuel)]
    traces = [
        charts.band(rows["year"], rows["lower"], rows["upper"], "90%"),
        charts.band(rows["year"], rows["lower_50"], rows["upper_50"], "50%"),
        charts.line(rows["year"], rows["value"], "projection", charts.BLUE),
        charts.points(history.observed_years, observed, "history"),
    ]
    title = f"{history.label}: {FUEL_NAMES.full_name(fuel).lower()}"
    return Chart(title, traces, y_title="TBtu", layout=charts.FROM_ZERO)
