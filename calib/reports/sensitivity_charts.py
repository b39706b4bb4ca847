"""The charts of a sensitivity study. Each takes one cell's rows for one quantity."""

from collections.abc import Mapping

import pandas as pd

from calib.formatting import format_value
from calib.reports import charts
from calib.reports.charts import Chart, Trace
from calib.reports.sensitivity_tables import effective
from calib.reports.unit import Unit
from calib.reports.wording import meaning_of

MOST_BARS = 10
MOST_LINES = 5

_TITLES = {"total": "Total energy", "co2": "CO2", "objective": "The fit's objective"}
_UNITS = {"co2": " (Mt)", "objective": ""}


def ranking_chart(rows: pd.DataFrame, quantity: str, method: str, year: int, energy: Unit) -> Chart:
    rows, unit = effective(rows).head(MOST_BARS), _UNITS.get(quantity, f" ({energy})")
    layout = {"yaxis": {"autorange": "reversed", "type": "category", "dtick": 1}}
    if method == "local":
        traces = [
            _bars(rows, "effect_lower", "lower end of its range", charts.BLUE),
            _bars(rows, "effect_upper", "upper end", charts.ORANGE),
        ]
        axis = f"change from {format_value(float(rows['baseline'].iloc[0]))}{unit}"
    elif method == "morris":
        traces = [
            _bars(rows, "mu_star", "mean size of the effect (mu*)", charts.BLUE),
            _bars(rows, "sigma", "its deviation (sigma)", charts.GREY),
        ]
        axis = f"change over the parameter's range{unit}"
    else:
        traces = [
            _bars(rows, "ST", "with interactions (ST)", charts.BLUE),
            _bars(rows, "S1", "alone (S1)", charts.GREY),
        ]
        axis = "share of the variance"
    title = _title(quantity) + ("" if quantity == "objective" else f" in {year}")
    mode = "overlay" if method == "local" else "group"
    return Chart(title, traces, axis, layout={**layout, "barmode": mode})


def over_time_chart(
    rows: pd.DataFrame, quantity: str, method: str, colours: Mapping[str, str]
) -> Chart:
    """The parameters that matter most in any year."""
    if method == "local":
        effect = (rows["effect_upper"] - rows["effect_lower"]) / rows["baseline"]
        axis = "change over the range"
    elif method == "morris":
        effect, axis = rows["mu_star"] / rows["baseline"], "mu*, relative"
    else:
        effect, axis = rows["ST"], "share of the variance (ST)"
    peaks = effect.abs().groupby(rows["parameter"], sort=False).max()
    traces: list[Trace] = []
    for name in peaks[peaks > 1e-9].nlargest(MOST_LINES).index:
        own = rows["parameter"] == name
        colour = colours.get(name, charts.GREY)
        dash = "dash" if any(trace["line"]["color"] == colour for trace in traces) else "solid"
        line = charts.line(rows["year"][own], effect[own], name, colour, dash=dash)
        traces.append(line | {"mode": "lines+markers", "showlegend": True})
    layout = {"yaxis": {"tickformat": ".1~%", "rangemode": "tozero"}}
    return Chart(f"{_title(quantity)}, over time", traces, y_title=axis, layout=layout)


def parameter_colours(rows: pd.DataFrame) -> dict[str, str]:
    """The same in all of a cell's charts; the parameters that rank highest get one first."""
    names = rows.sort_values("rank", kind="stable")["parameter"].unique()
    return {name: charts.PALETTE[n % len(charts.PALETTE)] for n, name in enumerate(names)}


def _bars(rows: pd.DataFrame, column: str, name: str, colour: str) -> Trace:
    bars = charts.bars(rows[column], rows["parameter"], name, colour, orientation="h")
    bars["hovertext"] = list(map(meaning_of, rows["parameter"]))
    if f"{column}_conf" in rows:
        widths = charts.values(rows[f"{column}_conf"])
        bars["error_x"] = {"array": widths, "thickness": 1, "width": 2, "color": charts.INK}
    return bars


def _title(quantity: str) -> str:
    return _TITLES.get(quantity, quantity.capitalize())
