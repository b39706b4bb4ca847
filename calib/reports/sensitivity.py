"""The page of a sensitivity study."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from calib.formatting import format_value
from calib.reports import sensitivity_charts as plots
from calib.reports import sensitivity_tables as tables
from calib.reports.cell_map import ERROR_EDGES, MORE, CellMap, Colouring, by_cell
from calib.reports.cells import (
    cell_sections,
    cells_of,
    notes_by_cell,
    notes_sections,
    reasons_by_cell,
    rows_by_cell,
    subject,
)
from calib.reports.fuels import MINOR, NEGLIGIBLE
from calib.reports.page import Block, Figures, Notes, Report, Section, Table
from calib.reports.sensitivity_findings import Frames, sensitivity_findings
from calib.reports.sensitivity_tables import FORMATS
from calib.reports.unit import Unit
from calib.reports.wording import meaning_of
from calib.results import RunRecord
from model.vocabulary import GROUPS
from studies.tables import CELL

_METHODS = {
    "local": (
        "Each bar of a tornado chart follows the derivative from the parameter's value to one end "
        "of its range, with the others held still. It shows neither curvature nor interactions."
    ),
    "morris": (
        "mu* is the mean size of the change that a parameter makes over its whole range, wherever "
        "the others are. A large sigma means curvature or interactions. Intervals are 95%."
    ),
    "sobol": (
        "S1 is the share of the variance that a parameter causes alone, and ST adds its "
        "interactions. Parameters vary evenly and independently. Intervals are 95%."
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
_ELASTICITY = "The {}-run elasticity of total energy to all prices."
_RANGES = "Each parameter's range, and its rank for each quantity that it moves"
_WHOLE = ("total", "co2", "objective")
_MEASURED = ("sensitivity", "over_time")


def sensitivity_report(
    frames: Frames,
    run: RunRecord,
    notes: Sequence[str],
    cell_notes: Sequence[str],
    data_credit: str,
    unit: Unit,
) -> Report:
    """`frames` are the result's tables, by name. `cell_notes` each name one cell."""
    keys, method = cells_of(frames["summary"]), run.options["method"]
    frames = {**frames, **{name: tables.in_unit(frames[name], unit) for name in _MEASURED}}
    return Report(
        f"{tables.METHOD_NAMES[method]}: {subject(keys)}",
        f"{run.options['case']} Model: {run.options['model']}.",
        list(
            sensitivity_findings(
                frames, method, notes, unit, is_calibrated=bool(run.options["params"])
            )
        ),
        _sections(frames, method, notes, cell_notes, data_credit, unit),
        keys,
    )


def _sections(
    frames: Frames,
    method: str,
    notes: Sequence[str],
    cell_notes: Sequence[str],
    data_credit: str,
    unit: Unit,
) -> Iterator[Section]:
    summary = frames["summary"]
    single, own_notes = len(summary) == 1, notes_by_cell([*notes, *cell_notes])
    rows = {name: rows_by_cell(frames[name]) for name in (*_MEASURED, "elasticities", "ranges")}
    cells = {}
    for key, cell in zip(cells_of(summary), summary.itertuples(), strict=True):
        own = {name: find(key) for name, find in rows.items()}
        shown = Notes(notes) if single else own_notes(key)
        cells[key] = dict(_cell_parts(cell, own, method, shown, unit, single=single))
    if single:
        yield from (Section(title, blocks) for title, blocks in cells[key].items() if blocks)
    else:
        yield _overview(frames)
        yield from notes_sections(notes)
        yield cell_sections({key: [*chain(*parts.values())] for key, parts in cells.items()})
    sampled = filter(None, [tables.sample_sentence(summary)])
    yield Section("How to read this page", [_METHODS[method], *sampled, _CAVEATS, data_credit])


def _overview(frames: Frames) -> Section:
    table = tables.overview(frames["sensitivity"], frames["elasticities"], frames["summary"])
    table.insert(3, "meaning", [meaning_of(str(name)) for name in table["first"]])
    edges = (-0.4, -0.2, -0.1, -0.05)
    colourings = [
        Colouring(
            f"{run}-run elasticity",
            _ELASTICITY.format(run),
            by_cell(table, f"{run}_run"),
            "z.2f",
            edges,
            MORE[::-1],
        )
        for run in ("long", "short")
    ]
    total = frames["sensitivity"].query("quantity == 'total'")
    if "ST" in total:
        effect, meaning = total["ST"], "The share of the variance that the first parameter causes."
    else:
        effect = tables.importance(total) / total["baseline"]
        meaning = "How far the range of the parameter that matters most moves total energy."
    largest = by_cell(total.assign(effect=effect).drop_duplicates(CELL), "effect")
    edges = (0.2, 0.4, 0.6, 0.8) if "ST" in total else ERROR_EDGES
    colourings.insert(0, Colouring("largest effect", meaning, largest, ".0%", edges))
    title = "The parameter that matters most to total energy, and the elasticity to all prices"
    listing = Section("Table of all cells", [Table(table, FORMATS, title)], folded=True)
    return Section("Overview", [CellMap(colourings, reasons_by_cell(frames["skipped"])), listing])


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
        for name in (*_WHOLE, *fuels)
        if name in by_quantity and len(moved := tables.effective(by_quantity[name]))
    }
    demand = tables.own_price(own["elasticities"])
    demand = demand.sort_values("quantity", key=lambda names: -names.map(size))
    colours = plots.parameter_colours(rows)

    def rankings(names: Sequence[str]) -> list[Block]:
        return [plots.ranking_chart(by_quantity[n], n, method, cell.year, unit) for n in names]

    def over_time(names: Sequence[str]) -> list[Block]:
        return [
            plots.over_time_chart(yearly[yearly["quantity"] == name], name, method, colours)
            for name in names
            if name != "objective"
        ]

    figures = _figures(by_quantity["total"], demand, f"{unit} in {cell.year}")
    yield f"From {cell.base_year} to {cell.year}", [figures, notes]
    main = [name for name in ranks if name in _WHOLE or (single and name not in minor)]
    folded = [name for name in ranks if single and name in minor]
    for title, draw in (("Ranking", rankings), ("Effect over time", over_time)):
        rest = [Section(f"Fuels {MINOR}", draw(folded), folded=True)] if folded else []
        yield title, [*draw(main), *rest]
    yield "Price elasticity of demand", [_DEMAND.format(year=cell.year), Table(demand, FORMATS)]
    yield "Ranges and ranks", [Table(_ranges(own["ranges"], ranks), title=_RANGES)]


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


def _figures(total: pd.DataFrame, demand: pd.DataFrame, energy: str) -> Figures:
    first, elasticity = tables.effective(total)["parameter"].tolist(), demand.iloc[0]
    figures = {
        "matters most to total energy": first[0] if first else "none",
        energy: format_value(float(total["baseline"].iloc[0])),
        "short-run price elasticity": format_value(elasticity["short_run"], "z.3f"),
        "long-run price elasticity": format_value(elasticity["long_run"], "z.3f"),
    }
    return Figures(figures)
