"""The user's table of weights, locks, bounds and totals, and the limits that follow from it.

A `Limit` bounds a sum of rows of one region's table. That table has the consumption's labels,
`group`, `reported` and `pro_rata`, and is numbered from 0.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers
from model.errors import InputError
from model.notes import Note
from model.vocabulary import FUEL_NAMES, GROUP_NAMES, GROUPS, INDUSTRY_NAMES, Names, spelling_key
from targets import units
from targets.checks import LARGEST_VALUE
from targets.dataset import Dataset
from targets.files import Layout, Table, load_table, table_from_frame, table_from_sheet
from targets.history import year_ranges
from targets.reading import SUFFIXES
from targets.schemas import USE_NAMES
from targets.selection import ALL, select_regions
from targets.workbook import CONSTRAINTS, Workbook

CONSTRAINTS_FILE = "constraints.csv"
LABELS = ("region", "industry", "fuel", "use")
WEIGHT_RANGE = (0.001, 1000.0)
TOLERANCE = 1e-6
"""In TBtu, or relative to a sum that is less than 1 TBtu."""

_LAYOUT = Layout(
    ("region", "rule", "value"),
    ("industry", "fuel", "use", "year", "unit"),
    synonyms={"rule": ("constraint", "kind", "type")},
)
_RULE_NAMES = Names(
    "rule",
    {
        "weight": ("reliability",),
        "lock": ("locked",),
        "min": ("minimum", "lower", "lower bound"),
        "max": ("maximum", "upper", "upper bound"),
        "total": ("industry total",),
    },
)


@dataclass(frozen=True, eq=False)
class Constraints:
    rules: pd.DataFrame
    """region, industry, fuel, use, year, rule, value, unit, and `where` for messages.

    An empty label or year means all. The order is that of the labels, not of the file.
    """
    path: Path | None = None
    notes: tuple[str, ...] = ()

    def for_region(self, region: str) -> pd.DataFrame:
        return self.rules[self.rules["region"].isin(("", region))]


def find_constraints(dataset: Dataset) -> Constraints | None:
    """The table that the dataset was benchmarked with, or else that of its folder or workbook."""
    if "constraints" in dataset.files:
        return read_constraints(dataset.files["constraints"], dataset)
    if (folder := dataset.location) is None:
        return None
    paths = constraint_files(folder)
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise InputError(f"{folder}: {names} could each be the constraints table. Keep one.")
    return read_constraints(paths[0], dataset) if paths else None


def constraint_files(folder: Path) -> list[Path]:
    """Those in a dataset's folder; or a dataset's workbook, if it has such a sheet."""
    if folder.is_file():
        return [folder] if CONSTRAINTS in Workbook.read(folder).sheets else []
    tables = (path for path in folder.iterdir() if path.suffix.casefold() in SUFFIXES)
    return sorted(path for path in tables if path.stem.strip().casefold() == "constraints")


def read_constraints(source: Path | pd.DataFrame, dataset: Dataset) -> Constraints:
    """Every problem with the table is raised at once."""
    if isinstance(source, pd.DataFrame):
        path, table = None, table_from_frame(source, _LAYOUT, "constraints")
    elif source == dataset.location and (sheet := Workbook.read(source).sheets.get(CONSTRAINTS)):
        path, table = source, table_from_sheet(sheet, _LAYOUT)
    else:
        path, table = source, load_table(source, _LAYOUT)
    if table.frame.empty and not table.problems:
        table.problems.append(
            f"{table.source}: no row has a plain number as its value. A lock's is 0, or 5 with the "
            "unit % to allow that change."
        )
    regions = dataset.regions
    table.convert("region", _or_all(lambda text: select_regions([text], regions)[0]))
    table.convert("industry", _or_all(INDUSTRY_NAMES.parse))
    table.convert("fuel", _or_all(lambda text: GROUP_NAMES.find(text) or FUEL_NAMES.parse(text)))
    table.convert("use", _or_all(USE_NAMES.parse))
    table.convert("rule", _RULE_NAMES.parse)
    _convert_values(table)
    table.frame["year"] = table.frame["year"].map(lambda y: "" if np.isnan(y) else f"{y:.0f}")
    keys = [*LABELS, "year", "rule"]
    table.drop_repeats(keys)
    table.check()
    rules = table.frame.sort_values(keys, ignore_index=True)
    where = [table.where([row]) for row in rules["row"]]
    notes = tuple(Note.of(note).about_file() if path else note for note in table.notes)
    return Constraints(rules[[*keys, "value", "unit"]].assign(where=where), path, notes)


def _or_all(parse: Callable[[str], str]) -> Callable[[str], str]:
    return lambda text: "" if spelling_key(text) in ("", ALL) else parse(text)


def _convert_values(table: Table) -> None:
    converted = []
    row: Any
    for row in table.frame.itertuples():
        try:
            converted.append(_value_and_unit(row))
        except InputError as error:
            table.report([row.row], str(error))
            converted.append((np.nan, ""))
    frame = table.frame.assign(value=[v for v, _ in converted], unit=[u for _, u in converted])
    table.frame = frame[frame["value"].notna()]


def _value_and_unit(row: Any) -> tuple[float, str]:
    if np.isnan(row.value):
        hint = " Write 0 to allow no change." if row.rule == "lock" else ""
        raise InputError(f"the {row.rule} has no value.{hint}")
    if not 0 <= row.value < LARGEST_VALUE:
        cause = "negative" if row.value < 0 else "too large to be real"
        raise InputError(f"the value {row.value:g} is {cause}.")
    if row.rule == "weight":
        least, most = WEIGHT_RANGE
        if row.unit or not least <= row.value <= most:
            raise InputError(
                f"a weight is a plain number from {least:g} to {most:g}. "
                "To keep a value as it is, lock it."
            )
        return row.value, ""
    if row.rule == "lock":
        return _allowed_change(row.value, row.unit), "fraction"
    factor, unit = units.energy(row.unit)
    return row.value * factor, unit


def _allowed_change(value: float, unit: str) -> float:
    """A bare `1` may mean "yes", 1% or 100%, so any change but zero needs its unit."""
    if value == 0:
        return 0.0
    try:
        if unit:
            return value * units.share(unit).factor
    except InputError:
        pass
    raise InputError(
        "a lock's value is the change that it allows: 0, or a percentage such as 5%. "
        "To set an amount, use the rule 'total'."
    )


@dataclass(frozen=True, eq=False)
class Limit:
    name: str
    year: int
    rows: Integers
    """The rows that are summed. None is zero or missing, as those cannot move."""
    lower: float
    upper: float

    def excess(self, values: Floats) -> float:
        """The TBtu by which these values miss the limit."""
        total = float(values[self.rows].sum())
        return max(self.lower - total, total - self.upper, 0.0)

    def capped(self, ceiling: float) -> "Limit":
        """With bounds that the solver can work with: to HiGHS, 1e20 is infinite."""
        upper = self.upper if self.upper <= ceiling else np.inf
        return replace(self, lower=min(self.lower, ceiling), upper=upper)

    def holds(self, values: Floats) -> bool:
        return self.excess(values) <= TOLERANCE * min(1.0, values[self.rows].sum() or 1.0)


def fuel_totals(table: pd.DataFrame) -> Iterator[Limit]:
    pro_rata = table["pro_rata"].to_numpy()
    key: Any
    for key, rows in table.groupby(["year", "group"]).indices.items():
        year, group = key
        if len(rows := np.asarray(rows)[pro_rata[rows] > 0]):
            total = float(pro_rata[rows].sum())
            yield Limit(f"the {group} total of {total:,.6g} TBtu", int(year), rows, total, total)


def user_limits(table: pd.DataFrame, rules: pd.DataFrame) -> Iterator[Limit]:
    reported, years = table["reported"].to_numpy(), table["year"].to_numpy()
    rule: Any
    for rule in rules[rules["rule"] != "weight"].itertuples():
        chosen = select_rows(table, rule)
        name = f"{rule.where} ({_describe(rule)})"
        if rule.rule == "lock":
            for row in chosen[reported[chosen] > 0]:
                lower, upper = reported[row] * (1 - rule.value), reported[row] * (1 + rule.value)
                yield Limit(name, int(years[row]), np.array([row]), lower, upper)
            continue
        if len(unknown := chosen[np.isnan(reported[chosen])]):
            raise InputError(
                f"{name}: the sum cannot be checked, as consumption is missing in "
                f"{year_ranges(years[unknown])}."
            )
        lower = -np.inf if rule.rule == "max" else rule.value
        upper = np.inf if rule.rule == "min" else rule.value
        for year in np.unique(years[chosen]).tolist():
            rows = chosen[(years[chosen] == year) & (reported[chosen] > 0)]
            yield Limit(name, year, rows, lower, upper)


def reliability(table: pd.DataFrame, rules: pd.DataFrame) -> Floats:
    """Each row's weight: the product of those that cover it."""
    weights = np.ones(len(table))
    rule: Any
    for rule in rules[rules["rule"] == "weight"].itertuples():
        weights[select_rows(table, rule)] *= rule.value
    return np.clip(weights, *WEIGHT_RANGE)


def select_rows(table: pd.DataFrame, rule: Any) -> Integers:
    """The positions of the rows that a rule covers."""
    rows = np.arange(len(table))
    labels = {
        "year": int(rule.year) if rule.year else "",
        "region": rule.region,
        "industry": rule.industry,
        "group" if rule.fuel in GROUPS else "fuel": rule.fuel,
        "use": rule.use,
    }
    for column, label in labels.items():
        if label:
            rows = rows[table[column].array[rows] == label]
    return rows


def _describe(rule: Any) -> str:
    subject = " ".join(filter(None, (rule.industry, rule.fuel, rule.use))) or "all consumption"
    if rule.rule == "weight":
        return f"weight of {subject}"
    if rule.rule == "lock":
        return f"{subject} locked" + (f" within {100 * rule.value:.4g}%" if rule.value else "")
    relation = {"min": "at least", "max": "at most", "total": "equal to"}[rule.rule]
    return f"{subject} {relation} {rule.value:,.6g} TBtu"
