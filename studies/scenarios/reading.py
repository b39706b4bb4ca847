"""The table of scenarios, from a file or a frame."""

import math
import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from model.errors import InputError
from model.interface import Model
from model.notes import Note, Severity
from model.sectors import SECTOR_OF, parameters_for
from model.vocabulary import INDUSTRY_NAMES, POWER, POWER_NAMES, spelling_key
from studies.scenarios.scenario import Change, Scenario
from studies.scenarios.variables import PARAMETER, SWITCH, parse_variable
from targets.checks import LARGEST_VALUE
from targets.files import Layout, Row, Sheet, Table, load_table, table_from_frame
from targets.selection import ALL, select_industries, select_regions, split_names
from targets.units import share

ScenarioLike = str | os.PathLike[str] | pd.DataFrame

SHIPPED = ("example", "improved-efficiency", "power-mix")
"""Each stands for a table that comes with the package, unless a file has that name."""

_LARGEST_RATIO = 10
_LAYOUT = Layout(
    ("scenario", "region", "industry", "variable", "value"),
    ("year", "unit", "ratio"),
    numbers=("value", "ratio"),
    synonyms={"scenario": ("case",)},
)


def scenario_file(given: str | os.PathLike[str]) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"scenario takes a path or a DataFrame, not {type(given).__name__}.")
    if Path(given).is_file():
        return Path(given)
    if given in SHIPPED:
        return Path(__file__).with_name(f"{given}.csv")
    raise InputError(
        f"--scenario takes a file, {' or '.join(SHIPPED)}, and there is no file '{given}'."
    )


def read_scenarios(
    given: ScenarioLike, regions: Collection[str], model: Model
) -> tuple[list[Scenario], list[str]]:
    """In the order of the table, and notes on it. `regions` are the dataset's."""
    parameters = parameters_for(SECTOR_OF, model)  # rows may be for sectors not in the run
    if isinstance(given, pd.DataFrame):
        table = table_from_frame(given, _LAYOUT, "The scenario table")
    else:
        table = load_table(scenario_file(given), _LAYOUT, _with_brackets_joined)
    table.convert("scenario", _name)
    table.convert("region", lambda text: _regions(text, regions), "object")
    table.convert("industry", _industries, "object")
    table.convert("variable", lambda text: parse_variable(text, parameters), "object")
    changes: dict[str, list[Change]] = {}
    for row in table.frame.itertuples():
        try:
            changes.setdefault(str(row.scenario), []).append(_change(row))
        except InputError as error:
            table.report([row.row], str(error))  # type: ignore[arg-type]
    table.check()
    if not changes:
        raise InputError(f"{table.source}: there are no scenarios under the header.")
    _refuse_like_names(changes, table)
    scenarios = [Scenario(name, tuple(rows), table.source) for name, rows in changes.items()]
    return scenarios, [*table.notes, *_on_small_percentages(scenarios)]


def _on_small_percentages(scenarios: Iterable[Scenario]) -> Iterator[Note]:
    def is_doubtful(change: Change) -> bool:
        most = 0.1 if change.variable.kind == PARAMETER else 1
        return change.conversion == share("%") and 0 < abs(change.value) <= most

    for scenario in scenarios:
        if rows := list(filter(is_doubtful, scenario.changes)):
            text = (
                f"{scenario.where(rows)}: check values as small as {rows[0].value:g}%. A "
                "spreadsheet stores a cell that shows 50% as 0.5, which needs an empty unit."
            )
            yield Note(text, "Small percentages", Severity.WARNING)


def _with_brackets_joined(sheet: Sheet) -> Sheet:
    """In a CSV file without quotes, the comma of `switch[gas,electricity]` splits it in two."""

    def joined(row: Row) -> Row:
        cells: list[str] = []
        for cell in row.cells:
            if cells and cells[-1].count("[") > cells[-1].count("]") and "]" in cell:
                cell = f"{cells.pop()},{cell}"
            cells.append(cell)
        return Row(row.number, cells)

    return replace(sheet, rows=map(joined, sheet.rows)) if sheet.delimiter == "," else sheet


def _name(text: str) -> str:
    if not text or text.casefold() == "reference":
        raise InputError(f"'{text}' is the case that scenarios depart from. Choose another name.")
    return text


def _regions(text: str, present: Collection[str]) -> tuple[str, ...]:
    return () if spelling_key(text) in (ALL, "world") else select_regions(text, present)


def _industries(text: str) -> tuple[str, ...]:
    if spelling_key(text) == ALL:
        return ()
    names = split_names(text, INDUSTRY_NAMES)
    if len(others := [name for name in names if not POWER_NAMES.find(name)]) == len(names):
        return select_industries(text)
    return (*(select_industries(others) if others else ()), POWER)


def _change(row: Any) -> Change:
    name, kind = row.variable.name, row.variable.kind
    if math.isnan(row.value):
        raise InputError("the value is empty.")
    if kind == PARAMETER and not math.isnan(row.year):
        raise InputError(f"{name} is a parameter, which holds in all years. Leave the year empty.")
    if kind != PARAMETER and math.isnan(row.year):
        raise InputError(f"{name} needs a year.")
    if kind != SWITCH and not math.isnan(row.ratio):
        raise InputError(f"only a switch takes a ratio, and {name} does not.")
    if row.variable.is_of_power and row.industry not in ((), (POWER,)):
        raise InputError(f"only {POWER} has {name}.")
    if POWER in row.industry and not row.variable.acts_on_power:
        raise InputError(f"{POWER} has no {name}.")
    ratio = 1.0 if math.isnan(row.ratio) else row.ratio
    if not 0 <= ratio <= _LARGEST_RATIO:
        raise InputError(f"the ratio is {ratio:g}; it must be from 0 to {_LARGEST_RATIO}.")
    if kind == SWITCH and len(set(row.variable.labels)) == 1 and ratio == 1:
        raise InputError(f"'{name}' replaces a fuel by itself. For a saving, give a ratio below 1.")
    year, conversion = 0 if kind == PARAMETER else int(row.year), kind.unit(row.unit)
    change = Change(
        row.region,
        (POWER,) if row.variable.is_of_power else row.industry,
        row.variable,
        year,
        row.value,
        row.unit,
        conversion,
        ratio,
        row.row,
    )
    least, most = kind.valid
    if not least <= change.amount <= min(most, LARGEST_VALUE):
        advice = " A share is from 0 to 1, or has the unit %." if most == 1 else ""
        raise InputError(f"{name} cannot be {f'{row.value:g} {row.unit}'.strip()}.{advice}")
    return change


def _refuse_like_names(names: Collection[str], table: Table) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold(), name)) != name:
            raise InputError(
                f"{table.source}: the scenarios '{first}' and '{name}' differ only in letter case."
            )
