"""Checks of the electricity model's tables."""

from collections.abc import Sequence

import numpy as np

from model.vocabulary import spelling_key
from targets.dataset import POWER_NUMBERS
from targets.files import Table

_UNITS = {"capacity": "GW", "generation": "TWh"}
_FRACTIONS = ("share_of_year", "solar", "wind", "fixed_share", "efficiency")
_ABOVE_ZERO = ("share_of_year", "load", "annual_peak", "efficiency", "life")
_NEVER_EMPTY = {
    "plant_ages": POWER_NUMBERS["plant_ages"],
    "load_blocks": POWER_NUMBERS["load_blocks"],
    "technologies": ("capital_per_kW", "fixed_share", "variable_per_MWh", "life"),
    "unit_costs": ("capital_per_kW",),
}


def check_power_table(name: str, table: Table, keys: Sequence[str]) -> None:
    """And sort its rows."""
    for column in POWER_NUMBERS[name]:
        _check_column(table, column, is_needed=column in _NEVER_EMPTY.get(name, ()))
    if "unit" in map(spelling_key, table.other_columns):
        table.problems.append(f"{table.source}: its units are fixed. Leave out the column `unit`.")
    frame = table.frame
    if name == "load_blocks":
        for region, rows in frame.groupby("region"):
            if not np.isclose(total := rows["share_of_year"].sum(), 1, atol=0.01):
                table.report(rows["row"], f"the blocks of {region} make {total:g} years, not one.")
    if name == "unit_costs":
        table.reject(
            (frame["low"] > frame["capital_per_kW"]) | (frame["high"] < frame["capital_per_kW"]),
            lambda row: f"capital_per_kW of {row.asset} is not between its low and high costs.",
        )
    labels = [key for key in (*keys, "year") if key in frame]
    table.drop_repeats(labels, POWER_NUMBERS[name])
    table.frame = table.frame.sort_values(labels, ignore_index=True)


def _check_column(table: Table, column: str, *, is_needed: bool) -> None:
    own, given = _UNITS.get(column, ""), table.heading_units.get(column, "")
    if given.casefold() not in ("", own.casefold()):
        advice = f"Give it in {own}." if own else "Its unit is fixed."
        table.problems.append(f"{table.source}: {column} cannot be in '{given}'. {advice}")
    if is_needed:
        table.reject(table.frame[column].isna(), lambda _: f"{column} is empty.")
    if column in _FRACTIONS:
        table.reject(table.frame[column] > 1, lambda _: f"{column} is above 1. Give a fraction.")
    if column in _ABOVE_ZERO:
        table.reject(table.frame[column] == 0, lambda _: f"{column} must be above zero.")
