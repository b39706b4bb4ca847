"""The sheets of the workbooks that fit, project and sensitivity write."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from calib.reports.fit.tables import other_targets
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit, meaning_of
from calib.reports.parts.workbook import Sheet, render_workbook, years_across
from calib.reports.sensitivity import in_unit
from calib.results.result import RunRecord
from calib.version import __version__
from model.notes import Note
from model.sectors import activity_of
from model.vocabulary import GROUP_OF_FUEL, GROUPS, INDUSTRY_NAMES, REGION_NAMES
from studies.projection import REFERENCE
from studies.tables import CELL
from targets.builtin import credits_of
from targets.selection import ALL

Frames = Mapping[str, Any]
"""A result's tables, by name."""

_PARTS = ("region", "industry", "fuel")
_SUMS = "'all' is the sum over the regions and industries of this run, and no others."
_ESTIMATES = [*CELL, "parameter", "estimate", "lower", "upper", "verdict", "source", "prior"]
_RANKED_BY = ("elasticity", "mu_star", "ST")


def workbook(
    frames: Frames, report: Report, run: RunRecord, notes: Sequence[str], credit: str, unit: Unit
) -> bytes:
    own = {"fit": _fit_sheets, "project": _project_sheets, "sensitivity": _sensitivity_sheets}
    closing = _closing_sheets(frames, report, notes, run, credit)
    return render_workbook(report, [*own[run.command](frames, unit), *closing])


def _project_sheets(frames: Frames, unit: Unit) -> Iterator[Sheet]:
    cases = unit.convert(frames["cases"], ["energy"])
    yield from _breakdowns(cases, "case", "energy", "Energy", str(unit), _SUMS)
    yield from _breakdowns(cases, "case", "co2", "CO2", "million tonnes", _SUMS)
    if "indirect_co2" in cases:
        table = years_across(cases[cases["fuel"] == ALL], ["case", *CELL], "indirect_co2")
        title = "CO2 of the electricity used, million tonnes"
        yield Sheet("Indirect CO2", title, table, f"It is in no other sheet of CO2. {_SUMS}")

    labels = [*_PARTS, "year"]
    is_reference = cases["case"] == REFERENCE.name
    both = cases[~is_reference].merge(cases[is_reference], on=labels, suffixes=("", "_reference"))
    both = both[(both["industry"] == ALL) | (both["fuel"] == ALL)]
    changes = pd.concat(
        both.assign(quantity=quantity, change=both[name] / both[f"{name}_reference"] - 1)
        for name, quantity in (("energy", "energy"), ("co2", "CO2"))
    )
    table = years_across(changes.dropna(subset="change"), ["case", "quantity", *_PARTS], "change")
    yield Sheet("Against reference", "Change from the reference case", table, _SUMS, "0.0%")

    if (power := frames["power"]) is not None:
        names = {"capacity": "GW", "generation": "TWh", "co2": "Mt CO2"}
        labels = ["region", "technology"]
        table = years_across(_melted(power, labels, names), [*labels, "series"], "amount")
        yield Sheet("Power", f"Power in the case: {cases['case'].unique()[:2][-1]}", table)
    if (fleet := frames["fleet"]) is not None:
        labels = ["case", *CELL]
        counts = {name: name for name in fleet if name not in (*labels, "year")}
        table = years_across(_melted(fleet, labels, counts), [*labels, "series"], "amount")
        yield Sheet("Fleet", "Vehicles, millions", table, number_format="0.000")
    if (rows := frames["changes"]) is not None:
        rows = rows.astype({"year": "Int64"})
        yield Sheet("Scenarios", "What each scenario changes", rows, number_format="General")
    if (intervals := frames["intervals"]) is not None:
        bounds = {"lower": "5%", "lower_50": "25%", "value": "projection"}
        bounds |= {"upper_50": "75%", "upper": "95%"}
        totals = unit.convert(intervals[intervals["fuel"] == "total"], bounds)
        table = years_across(_melted(totals, CELL, bounds), [*CELL, "series"], "amount")
        yield Sheet("Intervals", f"Percentiles of total energy, {unit}", table)
    table = years_across(frames["drivers"], [*CELL, "driver", "unit"], "value")
    remark = "Past their given years, these are assumptions and not forecasts."
    case = cases["case"].unique()[:2][-1]
    activity = activity_of(table["industry"], capital=True)
    yield Sheet("Drivers", f"{activity}, prices and routes in the case: {case}", table, remark)


def _fit_sheets(frames: Frames, unit: Unit) -> Iterator[Sheet]:
    table = frames["parameters"][[*_ESTIMATES, "meaning"]]
    yield Sheet("Parameters", "Estimates, with 90% intervals", table, number_format="0.0000")
    errors = ["error_before", "error_after", "mix_error_before", "mix_error_after"]
    table = frames["summary"][[*CELL, "first_year", "last_year", *errors, "converged"]]
    table = table.assign(**{name: 100 * table[name] for name in errors})
    yield Sheet("Errors", "The model against history, before and after the fit, in percent", table)

    remark = f"{_SUMS} A sum is blank in a year that any of its parts lacks."
    history = _history(frames["fitted"])
    history["amount"] = unit.of(history["amount"])
    yield from _breakdowns(history, "series", "amount", "Energy", str(unit), remark)

    title = "Price elasticities of demand after 1 and 25 years, with 90% intervals"
    yield Sheet("Elasticities", title, frames["elasticities"], number_format="0.000")
    table, remark = other_targets(frames["targets"], unit), "A miss is in standard deviations."
    yield Sheet("Targets", "Evidence other than history", table, remark)


def _sensitivity_sheets(frames: Frames, unit: Unit) -> Iterator[Sheet]:
    def converted(rows: pd.DataFrame) -> pd.DataFrame:
        rows = in_unit(rows, unit)
        units = rows["quantity"].map({"co2": "Mt", "objective": ""}).fillna(unit.name)
        rows.insert(rows.columns.tolist().index("quantity") + 1, "unit", units)
        return rows.assign(meaning=rows["parameter"].map(meaning_of))

    title = "Effects on whole regions, with a parameter moved in all cells together"
    yield Sheet("By region", title, converted(frames["overall"]), _SUMS)
    ranked = converted(frames["sensitivity"])
    is_fuel = ranked["quantity"].isin(GROUPS)
    yield Sheet("By industry", "Effects on each industry's energy, CO2 and fit", ranked[~is_fuel])
    yield Sheet("By fuel", "Effects on each industry's fuels", ranked[is_fuel])
    measure = next(name for name in _RANKED_BY if name in frames["over_time"])
    table = in_unit(frames["over_time"], unit)
    table = years_across(table, [*CELL, "quantity", "parameter"], measure)
    of_what = f", in {unit} or Mt of CO2" if measure == "mu_star" else ""
    yield Sheet("By year", f"Each parameter's {measure} over time{of_what}", table)
    yield Sheet("Elasticities", "Price elasticities of demand", frames["elasticities"], "", "0.000")
    yield Sheet("Ranges", "The range over which each parameter was moved", frames["ranges"])


def _closing_sheets(
    frames: Frames, report: Report, notes: Sequence[str], run: RunRecord, data_credit: str
) -> Iterator[Sheet]:
    yield Sheet("Skipped", "Asked for, and left out of every sum", frames["skipped"])
    rows = [(Note.of(note).severity.name.lower(), note) for note in notes]
    rows += [("method", text) for text in report.how_to_read if text != data_credit]
    table = pd.DataFrame([(kind, text.replace("`", "")) for kind, text in rows])
    yield Sheet("Notes", "What a reader must know", table.set_axis(["kind", "note"], axis=1))
    table = pd.DataFrame(_sources(report, run, data_credit), columns=["kind", "item", "source"])
    yield Sheet("Sources", "The data, options and names behind these figures", table)


def _sources(report: Report, run: RunRecord, data_credit: str) -> Iterator[tuple[str, str, str]]:
    yield "program", "calib", f"Version {__version__}, command {run.command}"
    yield "data", "all", data_credit.replace("`", "")
    for figures, credit in credits_of(run.inputs.get("consumption")):
        yield "data", figures, credit
    for role, path in run.inputs.items():
        yield "file", role, f"{path.name}, SHA-256 {run.hashes[role]}"
    for name, value in {**run.options, "seed": run.seed}.items():
        if value is not None and value is not False and value != []:
            yield "option", name, _in_words(value)
    regions, industries = (dict.fromkeys(key[at] for key in report.cells) for at in (0, 1))
    for kind, codes, names in (
        ("region", regions, REGION_NAMES),
        ("industry", industries, INDUSTRY_NAMES),
    ):
        yield from ((kind, code, names.full_name(code)) for code in codes)


def _in_words(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return value.name if isinstance(value, Path) else str(value)


def _breakdowns(
    table: pd.DataFrame, series: str, value: str, what: str, unit: str, remark: str
) -> Iterator[Sheet]:
    """From a table with sums labelled `all`, a sheet for each of `_PARTS` and one in detail."""
    wide = years_across(table, [series, *_PARTS], value)
    for part in _PARTS:
        others = [name for name in _PARTS if name != part]
        rows = wide[(wide[others] == ALL).all(axis=1)].drop(columns=others).reset_index(drop=True)
        has_line = (rows[part] == ALL) & (rows.count(axis=1, numeric_only=True) > 1)
        totals = np.flatnonzero(has_line).tolist() if part == "region" else []
        yield Sheet(f"{what} by {part}", f"{what} by {part}, {unit}", rows, remark, drawn=totals)
    yield Sheet(f"{what} in detail", f"{what} by region, industry and fuel, {unit}", wide, remark)


def _history(fitted: pd.DataFrame) -> pd.DataFrame:
    """Observed and fitted TBtu by fuel group, with sums in the years that all their cells have."""
    series = {"observed": "observed", "fitted": "fitted"}
    if fitted["shift"].any():
        series["shifted"] = "fitted, with breaks"
    fitted = fitted.assign(shifted=fitted["fitted"] + fitted["shift"])
    wide = years_across(_melted(fitted, _PARTS, series), ["series", *_PARTS], "amount")
    wide["fuel"] = wide["fuel"].map(GROUP_OF_FUEL)
    for part in _PARTS:
        wide = pd.concat([wide, wide.assign(**{part: ALL})], ignore_index=True)
    labels = ["series", *_PARTS]
    lacking = wide.set_index(labels).isna().groupby(labels, sort=False).any()
    sums = wide.groupby(labels, sort=False).sum().mask(lacking).reset_index()
    sums = sums.sort_values("series", key=lambda names: names != "observed", kind="stable")
    return sums.melt(labels, var_name="year", value_name="amount")


def _melted(table: pd.DataFrame, labels: Sequence[str], series: Mapping[str, str]) -> pd.DataFrame:
    """These columns one under another within each row, under their new names."""
    long = table.melt([*labels, "year"], list(series), "series", "amount", ignore_index=False)
    return long.assign(series=long["series"].map(series)).sort_index(kind="stable")
