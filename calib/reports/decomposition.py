"""Activity, industry mix and intensity, in a projection's report."""

import pandas as pd

from calib.reports import charts
from calib.reports.charts import Chart
from calib.reports.page import Block, Section, Table
from calib.reports.unit import Unit
from calib.reports.waterfall import waterfall_chart
from studies.outlook.decomposition import EFFECTS, GDP, OUTPUT, WEIGHTED_OUTPUT

_NAMES = dict(zip(EFFECTS, ("activity", "industry mix", "intensity"), strict=True))
_COLOURS = ("#7d5bb5", "#a8a323", charts.GREEN)
"""Blue and orange mean a fall and a rise in the waterfall beside them."""
_MEASURES = {
    OUTPUT: "activity is the output of the industries projected, and mix is the shift among them",
    GDP: "activity is GDP, since the industries' outputs cannot be added; mix is then each "
    "industry's output per unit of GDP, so it includes any shift from industry to services",
    WEIGHTED_OUTPUT: "the outputs cannot be added and there is no GDP, so activity is output "
    "weighted by the first year's energy; it then includes nearly all the effect of the mix",
}


def decomposition_section(table: pd.DataFrame, unit: Unit) -> Section:
    by_year = table.groupby("year")[["energy", "change", *EFFECTS]].sum()
    first, last = by_year.index[0], by_year.index[-1]
    steps = {name: by_year[effect].iloc[-1] for effect, name in _NAMES.items()}
    traces = [
        charts.bars(by_year.index, unit.of(by_year[effect]), name, colour)
        for (effect, name), colour in zip(_NAMES.items(), _COLOURS, strict=True)
    ]
    traces.append(charts.line(by_year.index, unit.of(by_year["change"]), "sum", charts.INK))
    ends = str(first), str(last)
    blocks: list[Block] = [
        "The change in energy is split by the log mean Divisia index (LMDI), in parts that sum to "
        f"it. Intensity is each industry's energy per unit of its output. {_measures(table)}",
        waterfall_chart(f"From {first} to {last}", ends, by_year["energy"].iloc[0], steps, unit),
        Chart(f"Change since {first}", traces, y_title=unit.name, layout={"barmode": "relative"}),
    ]
    label = "region" if table["region"].nunique() > 1 else "industry"
    rows = table[table["year"] == last].groupby(label, sort=False)[[*EFFECTS, "change"]].sum()
    if len(rows) > 1:
        rows.loc["sum"] = rows.sum()
        shown = unit.of(rows).rename(columns=_NAMES).reset_index()
        blocks.append(Table(shown, title=f"{unit}, from {first} to {last}", has_total=True))
    return Section("Activity, industry mix and intensity", blocks)


def _measures(table: pd.DataFrame) -> str:
    regions = table.groupby("activity_measure", sort=False)["region"].unique()
    return " ".join(
        f"{'Here' if len(regions) == 1 else 'In ' + ', '.join(names)} {_MEASURES[str(measure)]}."
        for measure, names in regions.items()
    )
