"""Charts as plain Plotly dictionaries, in one set of colours."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

import numpy as np

from calib.formatting import format_amount
from calib.reports.parts.wording import Unit
from model.vocabulary import GROUPS

Trace = dict[str, Any]

INK, BLUE, ORANGE, GREEN, GREY = "#1f2933", "#1668b0", "#d9730d", "#2f9461", "#9aa5b1"
PALETTE = (
    BLUE, ORANGE, GREEN, "#c23b50", "#7d5bb5", "#8c6446",
    "#d272b0", "#5d6b7a", "#a8a323", "#22a5b8", "#7fb2e0", "#f0b36b",
)  # fmt: skip
GROUP_COLOURS = dict(zip(GROUPS, cycle(reversed(PALETTE)))) | {
    "petroleum": "#8c6446",
    "gas": BLUE,
    "coal": "#3e4c59",
    "electricity": "#e0a100",
    "heat": "#c23b50",
    "renewables": GREEN,
    "hydrogen": "#22a5b8",
}
VINTAGE_COLOURS = {"existing": "#5d6b7a", "added": BLUE, "new": "#7fb2e0"}

_AXIS = {
    "gridcolor": "#eef1f4",
    "zerolinecolor": "#cbd2d9",
    "automargin": True,
    "exponentformat": "none",
    "title": {"standoff": 8},
}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "plot_bgcolor": "#fff",
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}
"""The look that all charts share, as a Plotly template."""
FROM_ZERO = {"yaxis": {"rangemode": "tozero"}}

_ROOM_FOR_LABELS = 1.35
_LONGEST_NAME = 20


@dataclass(frozen=True)
class Chart:
    title: str
    traces: Sequence[Trace]
    x_title: str = ""
    y_title: str = ""
    layout: Mapping[str, Any] = field(default_factory=dict)
    """Plotly layout settings, laid over the page's own."""
    height: int = 320
    wide: bool = False
    remark: str = ""
    """A line under the title, on how to read the chart or what its subject means."""

    @property
    def figure(self) -> dict[str, Any]:
        layout = dict(self.layout)
        for axis, title in (("xaxis", self.x_title), ("yaxis", self.y_title)):
            layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
        return {"data": list(self.traces), "layout": layout}


def values(series: Iterable[Any]) -> list[Any]:
    """Ready for JSON: five significant digits, and a gap for anything that is not finite."""
    items = series.tolist() if hasattr(series, "tolist") else series
    return [
        (float(f"{item:.5g}") if math.isfinite(item) else None) if isinstance(item, float) else item
        for item in items
    ]


def trace(x: Iterable[Any], y: Iterable[Any], name: str, **settings: Any) -> Trace:
    return {"x": values(x), "y": values(y), "name": name, **settings}


def line(
    x: Iterable[Any],
    y: Iterable[Any],
    name: str,
    colour: str | None = None,
    *,
    dash: str = "solid",
    **settings: Any,
) -> Trace:
    return trace(x, y, name, mode="lines", line={"color": colour, "dash": dash}, **settings)


def points(
    x: Iterable[Any], y: Iterable[Any], name: str, colour: str | None = INK, **settings: Any
) -> Trace:
    return trace(x, y, name, **{"mode": "markers", "marker": {"color": colour}, **settings})


def bars(
    x: Iterable[Any], y: Iterable[Any], name: str, colour: str | None = None, **settings: Any
) -> Trace:
    return trace(x, y, name, type="bar", marker={"color": colour}, **settings)


def area(x: Iterable[Any], y: Iterable[Any], name: str, colour: str | None = None) -> Trace:
    """One layer of a stacked chart."""
    edge = {"width": 0, "color": colour}
    return trace(x, y, name, mode="lines", stackgroup="stack", line=edge, fillcolor=colour)


def band(
    x: Iterable[Any], lower: Iterable[Any], upper: Iterable[Any], name: str, colour: str = BLUE
) -> Trace:
    """A see-through ribbon between two series; `colour` is `#rrggbb`."""
    there = values(x)
    outline = (there + there[::-1], values(upper) + values(lower)[::-1])
    return trace(
        *outline, name, mode="none", fill="toself", fillcolor=f"{colour}30", hoverinfo="skip"
    )


def waterfall_chart(
    title: str, ends: tuple[str, str], start: float, steps: Mapping[str, float], unit: Unit
) -> Chart:
    """From TBtu. `ends` name the first and last bars; on a phone, names fit only beside bars."""
    changes = np.array(list(steps.values()), dtype=float)
    sizes = unit.of(np.array([start, *changes, start + changes.sum()]))
    labels = [format_amount(size) for size in sizes.tolist()]
    labels[1:-1] = [signed(size) for size in sizes[1:-1].tolist()]
    bars = trace(
        sizes,
        range(len(sizes)),
        "energy",
        type="waterfall",
        orientation="h",
        measure=["absolute", *["relative"] * len(steps), "absolute"],
        text=labels,
        textposition="outside",
        cliponaxis=False,
        totals={"marker": {"color": GREY}},
        increasing={"marker": {"color": ORANGE}},
        decreasing={"marker": {"color": BLUE}},
        connector={"line": {"color": GREY, "width": 1}},
        hoverinfo="text",
    )
    names = [_shortened(ends[0]), *steps, _shortened(ends[1])]
    rows = {"tickvals": list(range(len(names))), "ticktext": names, "autorange": "reversed"}
    layout = {"yaxis": rows | {"showgrid": False, "zeroline": False}, "showlegend": False}
    layout["xaxis"] = {"range": [0, _ROOM_FOR_LABELS * float(sizes[:-1].cumsum().max())]}
    return Chart(title, [bars], x_title=unit.name, layout=layout)


def _shortened(name: str) -> str:
    """A long name would leave the bars no room. Those of runs often differ only at the end."""
    name, half = str(name), _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def signed(change: float) -> str:
    return f"{'+' if change > 0 else ''}{format_amount(change)}"
