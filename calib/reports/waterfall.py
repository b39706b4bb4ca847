"""A chart of the steps from one total of energy to another."""

from collections.abc import Mapping

import numpy as np

from calib.formatting import format_amount
from calib.reports import charts
from calib.reports.charts import Chart
from calib.reports.unit import Unit

_ROOM_FOR_LABELS = 1.35
_LONGEST_NAME = 20


def waterfall_chart(
    title: str, ends: tuple[str, str], start: float, steps: Mapping[str, float], unit: Unit
) -> Chart:
    """From TBtu. `ends` name the first and last bars; on a phone, names fit only beside bars."""
    changes = np.array(list(steps.values()), dtype=float)
    sizes = unit.of(np.array([start, *changes, start + changes.sum()]))
    labels = [format_amount(size) for size in sizes.tolist()]
    labels[1:-1] = [signed(size) for size in sizes[1:-1].tolist()]
    trace = charts.trace(
        sizes,
        range(len(sizes)),
        "energy",
        type="waterfall",
        orientation="h",
        measure=["absolute", *["relative"] * len(steps), "absolute"],
        text=labels,
        textposition="outside",
        cliponaxis=False,
        totals={"marker": {"color": charts.GREY}},
        increasing={"marker": {"color": charts.ORANGE}},
        decreasing={"marker": {"color": charts.BLUE}},
        connector={"line": {"color": charts.GREY, "width": 1}},
        hoverinfo="text",
    )
    names = [_shortened(ends[0]), *steps, _shortened(ends[1])]
    rows = {"tickvals": list(range(len(names))), "ticktext": names, "autorange": "reversed"}
    layout = {"yaxis": rows | {"showgrid": False, "zeroline": False}, "showlegend": False}
    layout["xaxis"] = {"range": [0, _ROOM_FOR_LABELS * float(sizes[:-1].cumsum().max())]}
    return Chart(title, [trace], x_title=unit.name, layout=layout)


def _shortened(name: str) -> str:
    """A long name would leave the bars no room. Those of runs often differ only at the end."""
    name, half = str(name), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def signed(change: float) -> str:
    return f"{'+' if change > 0 else ''}{format_amount(change)}"
