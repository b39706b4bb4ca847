"""The page of a sensitivity study."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from calib.formatting import format_value
from calib.reports.parts import charts
from calib.reports.parts.cell_map import ERROR_SCALE, MORE, Colouring, Scale, by_cell
from calib.reports.parts.cells import (
    Frames,
    cell_sections,
    cells_of,
    models_of,
    notes_sections,
    overview_section,
    rows_by_cell,
    subject,
)
from calib.reports.parts.charts import Chart, Trace
from calib.reports.parts.page import Block, DataTable, Headlines, Notes, Report, Section
from calib.reports.parts.wording import (
    MINOR,
    NEGLIGIBLE,
    Unit,
    listed,
    meaning_of,
    on_warnings,
)
from calib.reports.sensitivity_overall import on_overall, overall_section
from calib.results.result import RunRecord
from model.vocabulary import GROUPS
from studies.tables import CELL
from targets.history import CellKey

METHOD_NAMES = {
    "local": "Local sensitivity",
    "morris": "Morris screening",
    "sobol": "Sobol indices",
}
_MEASURES = {
    "local": ["derivative", "effect_lower", "effect_upper"],
    "morris": ["mu_star", "mu_star_conf", "mu", "sigma"],
    "sobol": ["ST", "ST_conf", "S1", "S1_conf"],
}
FORMATS = {
    **dict.fromkeys(["S1", "S1_conf", "ST", "ST_conf", "widest_interval"], "z.3f"),
    **dict.fromkeys(["short_run", "long_run"], "z.3f"),
    **dict.fromkeys(["samples", "runs"], ","),
}

MOST_BARS = 10
MOST_LINES = 5

_TITLES = {"total": "Total energy", "co2": "CO2", "objective": "The fit's objective"}
_UNITS = {"co2": " (Mt)", "objective": ""}

_HOW_TO_READ = {
    "local": (
        "Each bar of a cell's ranking follows the derivative from the parameter's value to one end "
        "of its range, with the others held fixed. It shows neither curvature nor interactions."
    ),
    "morris": (
        "mu* is the mean size of the change that a parameter makes over its whole range, wherever "
        "the others are. A large sigma means curvature or interactions. Intervals are 95%."
    ),
    "sobol": (
        "S1 is the share of the variance that a parameter causes alone, and ST adds its "
        "interactions. Parameters vary uniformly and independently. Intervals are 95%."
    ),
}
_CAVEATS = (
    "A ranking depends on the ranges and on the prices of the case. Ranges from priors are "
    "assumptions, not measurements. The fit's objective is taken over history, at actual prices."
)
_DEMAND = (
    "The percentage change in demand for a lasting 1% rise in a price, at the parameters' own "
    "values and with output unchanged. The short run is the first year; the long run is {year}."
)
_RANGES = "Each parameter's range, and its rank for each quantity that it moves"
_AGGREGATES = ("total", "co2", "objective")
_IN_ENERGY_UNITS = ("sensitivity", "over_time")


def sensitivity_report(
    frames: Frames, run: RunRecord, notes: Sequence[str], data_credit: str, unit: Unit
) -> Report:
    keys, method = cells_of(frames["summary"]), run.options["method"]
    frames = {**frames, **{name: in_unit(frames[name], unit) for name in _IN_ENERGY_UNITS}}
    sampled = filter(None, [sample_sentence(frames["summary"])])
    return Report(
        f"{METHOD_NAMES[method]}: {subject(keys)}",
        f"{run.options['case']} Model: {models_of(keys, run.options['model'])}.",
        list(_findings(frames, notes, unit, is_calibrated=bool(run.options["params"]))),
        _sections(frames, method, notes, unit),
        keys,
        how_to_read=[_HOW_TO_READ[method], *sampled, _CAVEATS, data_credit],
    )


def _findings(
    frames: Frames, notes: Sequence[str], unit: Unit, *, is_calibrated: bool
) -> Iterator[str]:
    summary, rows = frames["summary"], frames["sensitivity"]
    cells, year = overview(rows, frames["elasticities"], summary), summary["year"].iloc[0]
    yield from on_overall(frames, unit)
    if len(cells) > 1 and cells["first"].notna().any():
        counts = cells["first"].value_counts()
        others = [f"{name} in {count}" for name, count in counts.iloc[1:3].items()]
        yield (
            f"Cell by cell, {counts.index[0]} matters most in {counts.iloc[0]} of the {len(cells)}"
            f"{'; ' + listed(others) if others else ''}."
        )
    if len(demand := cells[["short_run", "long_run"]].dropna()):
        short, long = demand.median()
        yield (
            f"{'In the median cell, the' if len(cells) > 1 else 'The'} price elasticity of total "
            f"energy is {short:z.3f} in the first year and {long:z.3f} by {year}."
        )
    else:
        yield "The price elasticities could not be measured, because runs of the model failed."
    caveat = "The ranking holds only for the ranges that were varied and the prices of this case"
    if not is_calibrated:
        caveat += ", and the parameters are not calibrated"
    yield f"{caveat}. {on_warnings(notes)}".strip()


def _sections(frames: Frames, method: str, notes: Sequence[str], unit: Unit) -> Iterator[Section]:
    cells = dict(zip(cells_of(frames["summary"]), frames["summary"].itertuples(), strict=True))
    rows = {
        name: rows_by_cell(frames[name]) for name in (*_IN_ENERGY_UNITS, "elasticities", "ranges")
    }

    def parts(key: CellKey, own_notes: Notes) -> dict[str, list[Block]]:
        own = {name: find(key) for name, find in rows.items()}
        return dict(_cell_parts(cells[key], own, method, own_notes, unit, single=len(cells) == 1))

    yield overall_section(frames, unit)
    if len(cells) == 1:
        only = parts(next(iter(cells)), Notes(notes))
        yield from (Section(title, blocks) for title, blocks in only.items() if blocks)
    else:
        yield _overview(frames)
        yield from notes_sections(notes)
        yield cell_sections(list(cells), lambda key, own: chain(*parts(key, own).values()), notes)


def _overview(frames: Frames) -> Section:
    table = overview(frames["sensitivity"], frames["elasticities"], frames["summary"])
    table.insert(3, "meaning", [meaning_of(str(name)) for name in table["first"]])
    title = "The parameter that matters most to total energy, and the elasticity to all prices"
    colourings = _colourings(frames["sensitivity"].query("quantity == 'total'"), table)
    return overview_section(colourings, DataTable(table, FORMATS, title), frames["skipped"])


def _colourings(total: pd.DataFrame, cells: pd.DataFrame) -> Iterator[Colouring]:
    if "ST" in total:
        effect, scale = total["ST"], Scale(".0%", (0.2, 0.4, 0.6, 0.8))
        meaning = "The share of the variance that the first parameter causes."
    else:
        effect, scale = _importance(total) / total["baseline"], ERROR_SCALE
        meaning = "How far the range of the parameter that matters most moves total energy."
    largest = by_cell(total.assign(effect=effect).drop_duplicates(CELL), "effect")
    yield Colouring("largest effect", meaning, largest, scale)
    scale = Scale("z.2f", (-0.4, -0.2, -0.1, -0.05), MORE[::-1])
    for run in ("long", "short"):
        meaning = f"The {run}-run elasticity of total energy to all prices."
        yield Colouring(f"{run}-run elasticity", meaning, by_cell(cells, f"{run}_run"), scale)


def _cell_parts(
    cell: Any, own: Frames, method: str, notes: Notes, unit: Unit, *, single: bool
) -> Iterator[tuple[str, list[Block]]]:
    rows, yearly = own["sensitivity"], own["over_time"]
    by_quantity = {str(name): part for name, part in rows.groupby("quantity", sort=False)}
    size = {name: part["baseline"].iloc[0] for name, part in by_quantity.items()}
    fuels = sorted((name for name in size if name in GROUPS), key=lambda name: -size[name])
    minor = [name for name in fuels if size[name] < NEGLIGIBLE * size["total"]]
    ranks = {
        name: dict(zip(moved["parameter"], moved["rank"].tolist(), strict=True))
        for name in (*_AGGREGATES, *fuels)
        if name in by_quantity and len(moved := _with_effect(by_quantity[name]))
    }
    demand = own_price(own["elasticities"])
    demand = demand.sort_values("quantity", key=lambda names: -names.map(size))
    colours = _parameter_colours(rows)

    def rankings(names: Sequence[str]) -> list[Block]:
        return [_ranking_chart(by_quantity[n], n, method, cell.year, unit) for n in names]

    def over_time(names: Sequence[str]) -> list[Block]:
        return [
            _over_time_chart(yearly[yearly["quantity"] == name], name, method, colours)
            for name in names
            if name != "objective"
        ]

    figures = _headlines(by_quantity["total"], demand, f"{unit} in {cell.year}")
    yield f"From {cell.base_year} to {cell.year}", [figures, notes]
    main = [name for name in ranks if name in _AGGREGATES or (single and name not in minor)]
    folded = [name for name in ranks if single and name in minor]
    for title, draw in (("Ranking", rankings), ("Effect over time", over_time)):
        rest = [Section(f"Fuels {MINOR}", draw(folded), folded=True)] if folded else []
        yield title, [*draw(main), *rest]
    yield "Price elasticity of demand", [_DEMAND.format(year=cell.year), DataTable(demand, FORMATS)]
    yield "Ranges and ranks", [DataTable(_ranges(own["ranges"], ranks), title=_RANGES)]


def _headlines(total: pd.DataFrame, demand: pd.DataFrame, energy: str) -> Headlines:
    first, elasticity = _with_effect(total)["parameter"].tolist(), demand.iloc[0]
    figures = {
        "matters most to total energy": first[0] if first else "none",
        energy: format_value(float(total["baseline"].iloc[0])),
        "short-run price elasticity": format_value(elasticity["short_run"], "z.3f"),
        "long-run price elasticity": format_value(elasticity["long_run"], "z.3f"),
    }
    return Headlines(figures)


def _ranges(ranges: pd.DataFrame, ranks: Mapping[str, Mapping[str, int]]) -> dict[str, list[Any]]:
    """In the order of their effect on total energy."""
    first = ranks.get("total", {})
    rows = sorted(
        ranges.to_dict("records"), key=lambda r: first.get(r["parameter"], len(ranges) + 1)
    )
    names = [row["parameter"] for row in rows]
    return {
        "parameter": names,
        "meaning": list(map(meaning_of, names)),
        **{column: [row[column] for row in rows] for column in ranges.columns.drop("parameter")},
        **{quantity: list(map(rank.get, names)) for quantity, rank in ranks.items()},
    }


def _ranking_chart(
    rows: pd.DataFrame, quantity: str, method: str, year: int, energy: Unit
) -> Chart:
    rows, unit = _with_effect(rows).head(MOST_BARS), _UNITS.get(quantity, f" ({energy})")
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
            _bars(rows, "sigma", "its standard deviation (sigma)", charts.GREY),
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


def _over_time_chart(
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


def _parameter_colours(rows: pd.DataFrame) -> dict[str, str]:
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


def in_unit(rows: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Convert the measures that are amounts of energy. Sobol's are shares, and stay."""
    factor = np.where(rows["quantity"].isin(["co2", "objective"]), 1, unit.per_tbtu)
    amounts = ["baseline", *_MEASURES["local"], *_MEASURES["morris"]]
    amounts += ["change_lower", "change_upper", "change_published"]
    return rows.assign(**{name: rows[name] * factor for name in amounts if name in rows})


def _importance(rows: pd.DataFrame) -> "pd.Series[float]":
    if "derivative" in rows:
        return (rows["effect_upper"] - rows["effect_lower"]).abs()
    return rows["ST" if "ST" in rows else "mu_star"]


def _with_effect(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one quantity's rows, those with an effect beyond rounding."""
    size = _importance(rows)
    return rows[size > 1e-9 * size.max()]


def ranking(rows: pd.DataFrame, ranges: pd.DataFrame, method: str) -> pd.DataFrame:
    """One cell's parameters for one quantity, the most important first."""
    merged = _with_effect(rows).merge(ranges, on="parameter")
    return merged[["rank", "parameter", "lower", "upper", *_MEASURES[method]]]


def leaders(rows: pd.DataFrame, *, most: int = 3) -> pd.DataFrame:
    """For each quantity of one cell, the parameters that matter most."""
    found = [
        (quantity, ", ".join(_with_effect(own)["parameter"].head(most)) or "none")
        for quantity, own in rows.groupby("quantity", sort=False)
    ]
    return pd.DataFrame(found, columns=["quantity", "most important parameters"])


def own_price(elasticities: pd.DataFrame) -> pd.DataFrame:
    """Total energy against all prices, and each group against its own."""
    quantity, price = elasticities["quantity"], elasticities["price"]
    return elasticities[(quantity == price) | ((quantity == "total") & (price == "all"))]


def overview(rows: pd.DataFrame, elasticities: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """By cell: what matters most to total energy, and the elasticity of its demand."""
    total = rows[rows["quantity"] == "total"]
    first = total[_importance(total) > 0].drop_duplicates(CELL)[[*CELL, "parameter"]]
    demand = elasticities.query("quantity == 'total' and price == 'all'")
    table = summary[CELL].merge(first.rename(columns={"parameter": "first"}), how="left")
    table = table.merge(demand[[*CELL, "short_run", "long_run"]])
    if "converged" in summary:
        table = table.merge(summary[[*CELL, "converged"]])
    return table


def sample_sentence(summary: pd.DataFrame) -> str:
    """Empty for a local study."""
    if "converged" not in summary:
        return ""
    unconverged = int((~summary["converged"]).sum())
    verdict = "are tight" if not unconverged else "are NOT tight"
    if unconverged and len(summary) > 1:
        verdict += f" in {unconverged} of {len(summary)} cells"
    return (
        f"{summary['samples'].sum():,} samples, {summary['runs'].sum():,} runs. The intervals "
        f"{verdict}: the widest is {summary['widest_interval'].max():.3f}, against a tolerance of "
        f"{summary['tolerance'].iloc[0]:g}."
    )
