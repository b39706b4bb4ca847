"""The page that shows what benchmarking moved."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from calib.formatting import counted
from calib.reports.parts import charts
from calib.reports.parts.cell_map import DOWN_OR_UP, CellMap, Colouring, Scale, by_cell
from calib.reports.parts.cells import cell_sections, cells_of, columns_by_cell, notes_sections
from calib.reports.parts.charts import GROUP_COLOURS, Chart
from calib.reports.parts.page import Block, DataTable, Notes, Report, Section
from calib.reports.parts.wording import Unit, changed, listed, on_warnings, take_care
from model.vocabulary import FUEL_NAMES, GROUPS, REGION_NAMES
from studies.tables import CELL
from targets.history import CellKey

PERCENT = "+z.1%"
FORMATS = dict.fromkeys(("change", "heat_basis", "other", "from_pro_rata"), PERCENT)

MOST_MOVES_LISTED = 15

_HOW_TO_READ = (
    "Each fuel group's total over the industries is multiplied by a factor: EIA's International "
    "Energy Statistics (IES) over the energy balance, both for all sectors. Every industry moves "
    "by that factor (pro rata) unless a constraint says otherwise.",
    "Heat basis is the part of a change that only restates net heat content as gross, taking net "
    "as 95% of gross for coal and petroleum and 90% for gas. The other part is where the two "
    "sources disagree, in coverage, definitions or data. The two parts add up to the change.",
)


def benchmark_report(
    adjustments: pd.DataFrame,
    factors: pd.DataFrame,
    constraints: pd.DataFrame | None,
    notes: Sequence[str],
    unit: Unit,
) -> Report:
    regions = adjustments["region"].unique()
    about = REGION_NAMES.full_name(regions[0]) if len(regions) == 1 else f"{len(regions)} regions"
    return Report(
        f"Benchmarking of {about}",
        f"Energy in {unit}.",
        list(_findings(adjustments, factors, notes, unit)),
        _sections(adjustments, factors, constraints, notes, unit),
        cells_of(adjustments),
        how_to_read=_HOW_TO_READ,
    )


def _findings(
    adjustments: pd.DataFrame, factors: pd.DataFrame, notes: Sequence[str], unit: Unit
) -> Iterator[str]:
    reported, moved = adjustments["reported"].sum(), headlines(adjustments)["values moved"]
    ratio = 1 + adjustments["change"].sum() / reported if reported else 1
    yield f"At the level of EIA's totals, industry's energy {changed(ratio)}; {moved} values moved."
    if len(changes := changes_by_group(factors, unit)):
        row = changes.iloc[(changes["benchmarked"] - changes["reported"]).abs().argmax()]
        yield (
            f"The largest amount that moved is {row['fuel']} in "
            f"{REGION_NAMES.full_name(row['region'])}, by {row['change']:{PERCENT}}: "
            f"{row['heat_basis']:{PERCENT}} only restates net heat content as gross, and "
            f"{row['other']:{PERCENT}} is where the two sources disagree."
        )
    if away := len(_departures(adjustments)):
        yield f"The constraints held {counted(away, 'value')} away from the fuel's common factor."
    else:
        yield (
            "Each industry moved by its fuel's factor for all sectors, which assumes that "
            "industry has its share of the gap."
        )
    used = factors[factors["reported"] > 0]
    unmoved = sorted(set(used["fuel"]) - set(changes["fuel"]))
    caveats = [f"{listed(unmoved)} had no totals, and did not move"] if unmoved else []
    if filled := int(used["origin"].isin(["interpolated", "held"]).sum()):
        caveats.append(
            f"the gaps in the totals needed {counted(filled, 'factor')} from other years"
        )
    if caution := on_warnings(notes) or take_care(caveats):
        yield caution


def _sections(
    adjustments: pd.DataFrame,
    factors: pd.DataFrame,
    constraints: pd.DataFrame | None,
    notes: Sequence[str],
    unit: Unit,
) -> Iterator[Section]:
    changes, away = changes_by_group(factors, unit), _departures(adjustments)
    yearly = _changes_by(adjustments, [*CELL, "year"], unit)
    regions = {}
    for region in adjustments["region"].unique():
        own = [table[table["region"] == region] for table in (changes, factors, away)]
        regions[region] = list(_region_blocks(unit, *own))
    overview: list[Block] = [CellMap([*_colourings(_changes_by(adjustments, CELL, unit), yearly)])]
    if len(regions) == 1:
        overview += regions.popitem()[1]
    elif len(changes):
        table = changes_by_region(changes)
        formats = dict.fromkeys(table.columns[1:], PERCENT)
        overview.append(DataTable(table, formats, "The change of each fuel group, over all years"))
    yield Section("What moved", overview)
    yield from notes_sections(notes)

    fuels = _changes_by(adjustments, [*CELL, "fuel"], unit).query("reported > 0 or benchmarked > 0")
    fuels = fuels.sort_values("reported", ascending=False)
    names = [FUEL_NAMES.full_name(fuel) for fuel in fuels["fuel"]]
    by_fuel, by_year = columns_by_cell(fuels.assign(fuel=names)), columns_by_cell(yearly)

    def cell_blocks(key: CellKey, own_notes: Notes) -> list[Block]:
        table = DataTable(by_fuel(key), FORMATS, f"{unit}, summed over all years")
        return [own_notes, _cell_chart(by_year(key), unit), table]

    yield cell_sections(cells_of(adjustments), cell_blocks, notes, regions)
    if constraints is not None:
        title = "Constraints, as they were read (energy in TBtu)"
        yield Section(title, [DataTable(constraints)], folded=True)


def _colourings(cells: pd.DataFrame, yearly: pd.DataFrame) -> Iterator[Colouring]:
    meaning = "The change of total energy, over all years."
    scale = Scale("z.0%", (-0.1, -0.02, 0.02, 0.1), DOWN_OR_UP)
    yield Colouring("change", meaning, by_cell(cells, "change"), scale)
    ranges = yearly.groupby(CELL)["change"].agg(lambda change: change.max() - change.min())
    meaning = "The largest yearly change less the smallest. A wide range alters fitted trends."
    scale = Scale(".0%", (0.02, 0.05, 0.1, 0.2))
    yield Colouring("range", meaning, by_cell(ranges.reset_index(), "change"), scale)


def _region_blocks(
    unit: Unit, changes: pd.DataFrame, factors: pd.DataFrame, away: pd.DataFrame
) -> Iterator[Block]:
    if len(changes):
        yield DataTable(changes.drop(columns="region"), FORMATS, f"{unit} a year")
    scaled = factors[factors["origin"] != "none"]
    for group in changes["fuel"]:
        yield _factor_chart(group, scaled[scaled["fuel"] == group])
    if len(away):
        largest = away.drop(columns=["region", "change"]).head(MOST_MOVES_LISTED)
        largest = unit.convert(largest, ["reported", "pro_rata", "benchmarked"])
        yield DataTable(largest, FORMATS, "The constraints moved these furthest from pro rata")


def _factor_chart(group: str, rows: pd.DataFrame) -> Chart:
    years, filled = rows["year"], rows[rows["origin"] != "measured"]
    traces = [
        charts.line(years, rows["factor"], "factor", GROUP_COLOURS[group]),
        charts.line(years, rows["heat_factor"], "heat basis alone", charts.GREY, dash="dash"),
    ]
    if len(filled):
        traces.append(charts.points(filled["year"], filled["factor"], "filled in", charts.ORANGE))
    return Chart(f"{group.capitalize()}: IES over the balance", traces, height=260)


def _cell_chart(rows: Mapping[str, list[Any]], unit: Unit) -> Chart:
    traces = [
        charts.line(rows["year"], rows["reported"], "reported", charts.GREY, dash="dash"),
        charts.line(rows["year"], rows["benchmarked"], "benchmarked", charts.BLUE),
    ]
    return Chart("Total energy", traces, "", unit.name, charts.FROM_ZERO, wide=True)


def headlines(adjustments: pd.DataFrame) -> dict[str, str]:
    moved = adjustments["change"].abs() > 0
    reported = adjustments["reported"].sum()
    change = adjustments["change"].sum() / reported if reported else 0
    return {
        "values moved": f"{moved.sum():,} of {len(moved):,}",
        "total energy": format(change, PERCENT),
        "away from pro rata": f"{len(_departures(adjustments)):,}",
    }


def changes_by_group(factors: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Mean energy a year of each group that has a factor, and its change in two parts."""
    scaled = factors[(factors["origin"] != "none") & (factors["reported"] > 0)]
    restated = scaled.assign(restated=scaled["reported"] * scaled["heat_factor"])
    means = restated.groupby(["region", "fuel"])[["reported", "benchmarked", "restated"]].mean()
    table = means.drop(columns="restated").assign(
        change=means["benchmarked"] / means["reported"] - 1,
        heat_basis=means["restated"] / means["reported"] - 1,
        other=(means["benchmarked"] - means["restated"]) / means["reported"],
    )
    table = table.reset_index().sort_values(["region", "reported"], ascending=[True, False])
    return unit.convert(table, ["reported", "benchmarked"])


def changes_by_region(changes: pd.DataFrame) -> pd.DataFrame:
    table = changes.pivot(index="region", columns="fuel", values="change")
    return table[[group for group in GROUPS if group in table]].reset_index()


def _changes_by(adjustments: pd.DataFrame, by: list[str], unit: Unit) -> pd.DataFrame:
    """The sums of each group of rows, and their relative change."""
    sums = adjustments.groupby(by, sort=False, as_index=False)[["reported", "benchmarked"]].sum()
    sums["change"] = sums["benchmarked"] / sums["reported"].where(sums["reported"] > 0) - 1
    return unit.convert(sums, ["reported", "benchmarked"])


def _departures(adjustments: pd.DataFrame) -> pd.DataFrame:
    """The rows that are not at their pro-rata value, the furthest in energy first."""
    relative = adjustments["benchmarked"] / adjustments["pro_rata"] - 1
    away = adjustments.assign(from_pro_rata=relative)[relative.abs() > 1e-9]
    distance = (away["benchmarked"] - away["pro_rata"]).abs()
    return away.loc[distance.sort_values(ascending=False, kind="stable").index]
