"""The page of a comparison."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import pandas as pd

from calib.formatting import counted, format_interval
from calib.reports.parts import charts
from calib.reports.parts.cell_map import DOWN_OR_UP, CellMap, Colouring, Scale, by_cell
from calib.reports.parts.cells import (
    Frames,
    cell_sections,
    cells_of,
    notes_sections,
    reasons_by_cell,
    rows_by_cell,
    subject,
)
from calib.reports.parts.charts import FROM_ZERO, Chart, Trace, signed, waterfall_chart
from calib.reports.parts.page import Block, DataTable, Notes, Report, Section
from calib.reports.parts.wording import Unit, explained, listed, on_skipped, on_warnings
from model.sectors import activity_of
from model.vocabulary import GROUP_OF_RESULT_FUEL
from studies.comparison.gap import PARTS
from studies.comparison.mixing import CAUSES
from studies.comparison.parameters import APART, OUTSIDE
from studies.tables import CELL
from targets.history import CellKey

FORMATS = {"change": "+z.1%"}

_MOST_RUNS = 3
_MOST_CELLS = 10

_MOST_PARAMETERS = 30
_GAPS = ("waterfall", "by_driver")
_GAP_SCALE = Scale("z.0%", (-0.1, -0.01, 0.01, 0.1), DOWN_OR_UP)
_ON_PARTS = (
    "Parameters are all that WIMInput.xml or a study sets. Drivers are output, prices, process "
    "shares and the case. Data are the base year and its consumption. Each part is the effect of "
    "changing over that one thing, averaged over every order of the three changes, so the parts "
    "sum to the gap and no order is favoured. The drivers' part is divided in the same way."
)
_ON_PARAMETERS = (
    "In brackets is the fit's 90% interval. "
    "A difference is `within` if each value lies in the other's interval, "
    "`outside` if one does not, and `apart` if the intervals do not meet. The last column is what "
    "that change alone does to the first run in the last year. Parameters interact, so these "
    "effects do not sum to their part of the gap."
)


def compare_report(frames: Frames, notes: Sequence[str], unit: Unit) -> Report:
    """`frames` are the result's tables by name, and the runs' `history`."""
    (first, *others), waterfall = frames["runs"]["run"], frames["waterfall"]
    cells = cells_of(waterfall)
    about = subject(cells)
    return Report(
        f"{listed(others, most=3)} against {first}",
        f"{about[0].upper()}{about[1:]}, to {waterfall['year'].iloc[0]}. Energy in {unit}.",
        list(_findings(first, frames, notes, unit)),
        _sections(first, frames, cells, notes, unit),
        cells,
    )


def _findings(first: str, frames: Frames, notes: Sequence[str], unit: Unit) -> Iterator[str]:
    waterfall, differing = frames["waterfall"], frames["parameters"]
    cells = len(cells_of(waterfall))
    sums = waterfall.groupby("run", sort=False)[
        ["start", *_parts_in(waterfall), "end", "gap"]
    ].sum()
    year, start = waterfall["year"].iloc[0], sums["start"].iloc[0]
    ends = (
        f"{name} gives {unit.text(end)}" + (f" ({end / start - 1:+z.1%})" if start else "")
        for name, end in sums["end"].items()
    )
    summed = f", summed over {cells} cells" if cells > 1 else ""
    widest = sums.iloc[int(sums["gap"].abs().argmax())]
    own = {name: frames[name][frames[name]["run"] == widest.name] for name in _GAPS}
    yield (
        f"In {year}{summed}, {first} gives {unit.text(start)}; {listed(ends, most=_MOST_RUNS)}."
        + on_skipped(len(frames["skipped"]))
        + (_on_cells(own, unit, f" in {widest.name}" * (len(sums) > 1)) if cells > 1 else "")
    )
    which = "The gap" if len(sums) == 1 else f"The widest gap, to {widest.name},"
    yield _on_parts(which, widest[_parts_in(waterfall)], unit) + _on_drivers(own["by_driver"], unit)
    pair = "They" if len(sums) == 1 else f"{first} and {widest.name}"
    yield _on_parameters(pair, differing[differing["run"] == widest.name], is_one_cell=cells == 1)
    yield on_warnings(notes) or (
        "The parts follow from the model: they say why the runs differ, not which is right."
    )


def _on_cells(gaps: Frames, unit: Unit, where: str) -> str:
    moved = moved_most(gaps, unit)[:3]
    cells = [f"{r} {i} ({signed(gap)} {unit})" for r, i, gap in moved[[*CELL, "gap"]].to_numpy()]
    return f" What moved most{where}: {listed(cells)}." if cells else ""


def _on_parts(which: str, parts: "pd.Series[float]", unit: Unit) -> str:
    if not (causes := _sizes(parts, unit)):
        return "Nothing that differs between them moves the total."
    if len(causes) > 1:
        return f"{which} divides, in {unit}, into {listed(causes)}."
    part = parts.abs().idxmax()
    return f"{which} is all {'' if part == 'unexplained' else 'due to the '}{part}."


def _on_drivers(by_driver: pd.DataFrame, unit: Unit) -> str:
    effects = by_driver.groupby("driver")["effect"].sum()
    if len(effects) > 1:
        return f" Of the drivers, in {unit}: {listed(_sizes(effects, unit))}."
    return "".join(f" The drivers' part is all {name}." for name in effects.index)


def _sizes(parts: "pd.Series[float]", unit: Unit) -> list[str]:
    largest_first = parts.sort_values(key=abs, ascending=False)
    return [f"{part} {signed(unit.of(size))}" for part, size in largest_first.items() if size]


def _on_parameters(pair: str, differing: pd.DataFrame, *, is_one_cell: bool) -> str:
    if differing.empty:
        return f"{pair} differ in no parameter that can be compared."
    text = f"{pair} differ in {counted(len(differing), 'parameter value')}"
    if differing["verdict"].astype(bool).any():
        beyond = int(differing["verdict"].isin([OUTSIDE, APART]).sum())
        text += f", {beyond or 'none'} of them by more than a fit's 90% interval"
    top = _largest_first(differing).iloc[0]
    if abs(top["effect"]) > 0:
        where = "" if is_one_cell else f" in {top['region']} {top['industry']}"
        text += f"; {explained(top['parameter'], top['meaning'])}{where} moves energy most"
    return f"{text}."


def _sections(
    first: str, frames: Frames, cells: Sequence[CellKey], notes: Sequence[str], unit: Unit
) -> Iterator[Section]:
    waterfall, differing = frames["waterfall"], frames["parameters"]
    if len(cells) > 1:
        if len(moved := moved_most(frames, unit)):
            yield Section("Cells that moved most", [DataTable(moved, FORMATS, f"The gap, {unit}")])
        yield Section("Overview", [_map(first, waterfall, frames["skipped"])])
    yield Section("Runs", [DataTable(runs(frames["runs"]))])
    blocks: list[Block] = [_ON_PARTS, *_waterfalls(first, waterfall, frames["by_driver"], unit)]
    blocks.append(DataTable(gap_totals(waterfall, "run", unit), FORMATS, f"All fuels, {unit}"))
    blocks.append(_gaps_by(frames["by_fuel"], ["fuel"], f"By fuel, {unit}", unit))
    if len(cells) > 1:
        listing = _gaps_by(waterfall, CELL, unit.name, unit)
        blocks.append(Section("The gap in each cell", [listing], folded=True))
    yield Section(f"The gap in {waterfall['year'].iloc[0]}", blocks)
    yield Section("Projections", _projections(frames, unit, is_one_cell=len(cells) == 1))
    if len(differing):
        shown, title = parameters(differing, unit), ""
        if len(cells) > 1 and len(shown) > _MOST_PARAMETERS:
            title = (
                f"The {_MOST_PARAMETERS} largest effects of {len(shown):,}; see each cell for all"
            )
            shown = shown.head(_MOST_PARAMETERS)
        yield Section("Parameters that differ", [_ON_PARAMETERS, DataTable(shown, title=title)])
    yield from notes_sections(notes)
    if len(cells) > 1:
        yield _cell_sections(first, frames, cells, notes, unit)


def _gaps_by(gaps: pd.DataFrame, labels: list[str], title: str, unit: Unit) -> DataTable:
    table = gap_totals(gaps, ["run"] * (gaps["run"].nunique() > 1) + labels, unit)
    return DataTable(table.sort_values("gap", key=abs, ascending=False), FORMATS, title)


def _map(first: str, waterfall: pd.DataFrame, skipped: pd.DataFrame) -> CellMap:
    colourings, is_pair = [], waterfall["run"].nunique() == 1
    for name, rows in waterfall.groupby("run", sort=False):
        start = rows["start"].where(rows["start"] > 0)
        for part in ("gap", *(_parts_in(rows) if is_pair else ())):
            what = "The gap" if part == "gap" else f"The part `{part}` of the gap"
            meaning = f"{what} from {first} to {name}, as a share of the energy of {first}."
            shares = by_cell(rows.assign(share=rows[part] / start), "share")
            label = part if is_pair else str(name)
            colourings.append(Colouring(label, meaning, shares, _GAP_SCALE))
    return CellMap(colourings, reasons_by_cell(skipped))


def _waterfalls(
    first: str, waterfall: pd.DataFrame, by_driver: pd.DataFrame, unit: Unit
) -> Iterator[Chart]:
    for name, rows in waterfall.groupby("run", sort=False):
        steps = _steps(rows, by_driver[by_driver["run"] == name])
        title, ends = f"From {first} to {name}", (first, str(name))
        yield waterfall_chart(title, ends, rows["start"].sum(), steps, unit)


def _steps(waterfall: pd.DataFrame, by_driver: pd.DataFrame) -> dict[str, float]:
    """The parts of a gap, with each driver in place of them all."""
    drivers, steps = by_driver.groupby("driver", sort=False)["effect"].sum(), dict[str, float]()
    for part in _parts_in(waterfall):
        is_divided = part == "drivers" and len(drivers)
        for name, size in drivers.items() if is_divided else [(part, waterfall[part].sum())]:
            steps[str(name)] = steps.get(str(name), 0.0) + size
    return steps


def _projections(frames: Frames, unit: Unit, *, is_one_cell: bool) -> list[Block]:
    summary, use = frames["summary"], _by_group(frames["projection"])
    year = summary["year"].max()
    bars = [
        charts.bars(use.index, unit.of(use[name]), name, colour)
        for name, colour in zip(use.columns, cycle(charts.PALETTE))
    ]
    blocks: list[Block] = [
        _energy_chart(summary, frames["history"], unit),
        Chart(f"By fuel in {year}", bars, y_title=unit.name),
        Chart("CO2 from fuel burnt", _lines(summary, "co2"), y_title="Mt", layout=FROM_ZERO),
    ]
    if is_one_cell and summary["output_unit"].nunique() == 1:
        measure = summary["output_unit"].iloc[0]
        title = activity_of(summary["industry"], capital=True)
        blocks.append(Chart(title, _lines(summary, "output"), y_title=measure, layout=FROM_ZERO))
    table = last_year_by_run(frames["projection"], summary, unit)
    return [*blocks, DataTable(table, title=f"{unit} in {year}")]


def _energy_chart(summary: pd.DataFrame, history: pd.DataFrame, unit: Unit) -> Chart:
    """A cell with a later base year counts with its history until then."""
    columns = [name for name in history if name != "energy"]
    whole = pd.concat([summary, history]).drop_duplicates(columns)
    traces = _lines(unit.convert(whole, ["energy"]), "energy", since=summary)
    past = {
        name: _complete_sums(rows, "energy") for name, rows in history.groupby("run", sort=False)
    }
    is_shared = all(sums.equals(next(iter(past.values()))) for sums in past.values())
    for (name, sums), colour in zip(past.items(), cycle(charts.PALETTE)):
        label, shade = ("history", charts.INK) if is_shared else (f"history of {name!s}", colour)
        if len(sums):
            traces.append(charts.points(sums.index, unit.of(sums), label, shade))
        if is_shared:
            break
    return Chart("Energy", traces, y_title=unit.name, layout=FROM_ZERO)


def _lines(table: pd.DataFrame, column: str, since: pd.DataFrame | None = None) -> list[Trace]:
    first_years = (table if since is None else since).groupby("run")["year"].min()
    traces = []
    styles = zip(cycle(charts.PALETTE), cycle(("solid", "dash", "dot")))
    for (name, rows), (colour, dash) in zip(table.groupby("run", sort=False), styles, strict=False):
        sums = _complete_sums(rows[rows["year"] >= first_years[name]], column)
        traces.append(charts.line(sums.index, sums, str(name), colour, dash=dash))
    return traces


def _complete_sums(rows: pd.DataFrame, column: str) -> "pd.Series[float]":
    """In the years that all the cells have, so that the sum has no false step."""
    by_year = rows.groupby("year")[column]
    count = len(cells_of(rows)) if "region" in rows else 1
    return by_year.sum()[by_year.size() == count]


def _cell_sections(
    first: str, frames: Frames, cells: Sequence[CellKey], notes: Sequence[str], unit: Unit
) -> Section:
    summary, history, differing, waterfall, by_driver = (
        rows_by_cell(frames[name]) for name in ("summary", "history", "parameters", *_GAPS)
    )

    def cell_blocks(key: CellKey, own_notes: Notes) -> Iterator[Block]:
        yield own_notes
        yield _energy_chart(summary(key), history(key), unit)
        yield from _waterfalls(first, waterfall(key), by_driver(key), unit)
        if len(rows := differing(key)):
            yield DataTable(parameters(rows, unit))

    return cell_sections(cells, cell_blocks, notes)


def runs(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["options"].ne("").any() else table.drop(columns="options")


def moved_most(gaps: Frames, unit: Unit) -> pd.DataFrame:
    """The widest gaps of single cells, each with its largest part."""
    waterfall, labels = gaps["waterfall"], ["run", *CELL]
    rows = waterfall[waterfall["gap"] != 0].sort_values("gap", key=abs, ascending=False)
    rows, by_driver = rows[:_MOST_CELLS], gaps["by_driver"]
    table = gap_totals(rows, labels, unit)[[*labels, "gap", "change"]]
    cells = (rows.iloc[[at]] for at in range(len(rows)))
    steps = (pd.Series(_steps(cell, by_driver.merge(cell[labels]))) for cell in cells)
    table["mainly"] = [str(each.abs().idxmax()) for each in steps]
    return table if waterfall["run"].nunique() > 1 else table.drop(columns="run")


def gap_totals(waterfall: pd.DataFrame, by: str | list[str], unit: Unit) -> pd.DataFrame:
    sums = waterfall.groupby(by, sort=False)[["start", *_parts_in(waterfall), "gap"]].sum()
    start = sums.pop("start")
    return unit.of(sums).assign(change=sums["gap"] / start.where(start > 0)).reset_index()


def last_year_by_run(projection: pd.DataFrame, summary: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """All energy, the fuel groups and CO2."""
    table = unit.of(_by_group(projection).T)
    table.insert(0, "all fuels", table.sum(axis=1))
    table["Mt CO2"] = _in_last_year(summary).groupby("run")["co2"].sum()
    return pd.DataFrame(table.rename_axis(columns=None).reset_index(names="run"))


def parameters(differing: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Columns that say the same in every row are left out."""
    rows = _largest_first(differing)
    labels = [name for name in ("run", *CELL) if name in rows and rows[name].nunique() > 1]
    if set(CELL) & set(labels):
        labels = list(dict.fromkeys([*labels[: labels[0] == "run"], *CELL]))
    table = rows[[*labels, "parameter", "meaning"]].copy()
    for heading, prefix in (("from", "first_"), ("to", "")):
        numbers = rows[[prefix + name for name in ("value", "lower", "upper")]].to_numpy()
        table[heading] = [_value_text(*each) for each in numbers]
    if rows["verdict"].astype(bool).any():
        table["verdict"] = rows["verdict"]
    table[f"{unit} alone"] = unit.of(rows["effect"])
    return table


def _parts_in(waterfall: pd.DataFrame) -> list[str]:
    """The three causes, and any other part that is not zero."""
    return [part for part in PARTS if part in CAUSES or waterfall[part].any()]


def _by_group(projection: pd.DataFrame) -> pd.DataFrame:
    """TBtu in the last year, by fuel group and run, the largest first."""
    last = _in_last_year(projection)
    sums = last.groupby([last["fuel"].map(GROUP_OF_RESULT_FUEL), "run"])["value"].sum()
    table = sums.unstack("run", fill_value=0)[last["run"].unique()].rename_axis(columns=None)
    totals = table.sum(axis=1)
    return table.loc[totals[totals > 0].sort_values(ascending=False).index]


def _in_last_year(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["year"] == table["year"].max()]


def _largest_first(differing: pd.DataFrame) -> pd.DataFrame:
    return differing.sort_values("effect", key=abs, ascending=False, kind="stable")


def _value_text(value: float, lower: float, upper: float) -> str:
    """Four digits, so that years and close values can be told apart."""
    text = "not set" if pd.isna(value) else f"{value:.4g}"
    return text if pd.isna(lower) else f"{text} ({format_interval(lower, upper)})"
