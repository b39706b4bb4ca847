"""The user's table of reliability weights, locked cells, bounds and totals."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from model.errors import InputError
from model.notes import Note
from model.vocabulary import FUEL_NAMES, GROUP_NAMES, INDUSTRY_NAMES, Names, spelling_key
from targets import units
from targets.checks import LARGEST_VALUE
from targets.dataset import Dataset
from targets.files import Layout, Table, load_table, table_from_frame
from targets.reading import SUFFIXES
from targets.schemas import USE_NAMES
from targets.selection import ALL, select_regions

CONSTRAINTS_FILE = "constraints.csv"
LABELS = ("region", "industry", "fuel", "use")
WEIGHT_RANGE = (0.001, 1000.0)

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
    """The table that the dataset was benchmarked with, or else the one in its folder."""
    if "constraints" in dataset.files:
        return read_constraints(dataset.files["constraints"], dataset)
    if "consumption" not in dataset.files:
        return None
    folder = dataset.files["consumption"].parent
    paths = constraint_files(folder)
    if len(paths) > 1:
        names = " and ".join(path.name for path in paths)
        raise InputError(f"{folder}: {names} could each be the constraints table. Keep one.")
    return read_constraints(paths[0], dataset) if paths else None


def constraint_files(folder: Path) -> list[Path]:
    tables = (path for path in folder.iterdir() if path.suffix.casefold() in SUFFIXES)
    return sorted(path for path in tables if path.stem.strip().casefold() == "constraints")


def read_constraints(source: Path | pd.DataFrame, dataset: Dataset) -> Constraints:
    """Every problem with the table is raised at once."""
    if isinstance(source, pd.DataFrame):
        path, table = None, table_from_frame(source, _LAYOUT, "constraints")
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
