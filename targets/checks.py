"""Turn a table as written into one in the dataset's names and units, noting what is wrong."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from itertools import islice

import numpy as np
import pandas as pd

from model.errors import MOST_PROBLEMS_SHOWN, InputError
from model.notes import Note, Severity, whole_regions
from model.vocabulary import GROUP_OF_FUEL, INDUSTRIES, INDUSTRY_OF_PROCESS_SHARE
from targets.dataset import POWER_NUMBERS, PUMP_PRICES, output_measure
from targets.files import Table
from targets.jumps import UNIT_SLIPS, note_unit_slips, series_name
from targets.power import check_power_table
from targets.schemas import ALL, SCHEMAS, Schema

LARGEST_VALUE = 1e30
NEVER_ZERO = ("gdp", "gdp_mer", "output_gdp", "gross_output", "population")
_POSSIBLE_INVESTMENT = (0.02, 0.8)
_OTHER_FUEL_OF_GROUP = {"petroleum": "OP", "renewables": "OR"}
_NOMINAL = re.compile(
    r"\bnominal\b|\bcurrent[ -](?:prices?|money|dollars?|euros?|usd?|eur|lcu)\b|\bcurrent ?\$"
    r"|^current$|money of the day|\b(?:not |un)deflated|not (?:adjusted for )?inflation"
)
_REAL = re.compile(r"\breal\b|\bconstant\b|(?<!not )\bdeflat|\bdivided by\b|\bcpi\b")
_NEGATED = re.compile(r"\b(?:not|non)[ -](?:in )?(?:nominal|real|constant)\b")


def translate_labels(name: str, table: Table) -> None:
    schema = SCHEMAS[name]
    for column, parse in {**schema.keys, **schema.extras}.items():
        table.convert(column, parse)
    if name == "consumption":
        _read_groups_as_fuels(table)
    if name == "intensities":
        products = table.frame["product"]  # letter case does not make another product
        table.frame["product"] = products.groupby(products.str.casefold()).transform("min")
    if name == "outlooks":
        _clear_fuel_of_output(table)


def check_values(name: str, table: Table) -> None:
    """Convert and check the values of a table whose labels are codes, and sort its rows."""
    schema = SCHEMAS[name]
    keys = list(schema.keys)
    _check_range(table, schema.layout.numbers)
    if name in POWER_NUMBERS:
        check_power_table(name, table, keys)
        return
    if name in _BEFORE_CONVERSION:
        _BEFORE_CONVERSION[name](table)
    if schema.layout.numbers:
        _convert_units(table, schema)
    if name in _AFTER_CONVERSION:
        _AFTER_CONVERSION[name](table)
    table.drop_repeats([*keys, "year"], schema.layout.numbers)
    table.frame = table.frame.sort_values([*keys, "year"], ignore_index=True)
    if schema.layout.numbers:
        _check_one_unit(table, ["region"] if name == "prices" else keys)
    if "value" in table.frame and name != "processes":
        note_unit_slips(name, table, keys)


def _read_groups_as_fuels(table: Table) -> None:
    """A group stands for its "other" fuel, in a cell that gives none of the group's fuels."""
    for group, other in _OTHER_FUEL_OF_GROUP.items():
        frame = table.frame
        if not (is_group := frame["fuel"] == group).any():
            continue
        cells = pd.MultiIndex.from_frame(frame[["region", "industry"]])
        detailed = cells.isin(cells[frame["fuel"].map(GROUP_OF_FUEL) == group])
        if (twice := is_group & detailed).any():
            table.report(
                frame["row"][twice],
                f"'{group}' is a group of fuels, and the cell has some of them too. Remove these "
                f"rows if they are a total, or write {other} if they are the rest.",
            )
        if (alone := is_group & ~detailed).any():
            text = f"{table.source}: '{group}' is not split by fuel, so results show it as {other}."
            table.notes.append(Note(text, "Groups read as fuels", Severity.INFO))
            frame.loc[alone, "fuel"] = other
        table.frame = frame[~twice].reset_index(drop=True)


def _clear_fuel_of_output(table: Table) -> None:
    table.reject(
        (table.frame["variable"] == "output") & (table.frame["fuel"] != ALL),
        lambda row: f"output has no fuel. Leave out '{row.fuel}', or make the variable 'energy'.",
    )
    table.frame.loc[table.frame["variable"] == "output", "fuel"] = ""


def _check_range(table: Table, numbers: Sequence[str]) -> None:
    for column in numbers:
        _check_column_range(table, column)


def _check_column_range(table: Table, column: str) -> None:
    def name(row: object) -> str:
        lead = "the value" if column == "value" else f"under {column},"
        return f"{lead} {getattr(row, column):g}"

    table.reject(table.frame[column] < 0, lambda row: f"{name(row)} is negative.")
    table.reject(
        table.frame[column] > LARGEST_VALUE, lambda row: f"{name(row)} is too large to be real."
    )


def _convert_units(table: Table, schema: Schema) -> None:
    frame = table.frame
    amounts = [column for column in schema.layout.numbers if column != "plants"]
    rows, values = frame["row"].to_numpy(), frame[amounts].to_numpy(copy=True)
    units = np.full(len(frame), "", dtype=object)
    kept = np.ones(len(frame), dtype=bool)
    refused: dict[str, list[int]] = {}
    label = schema.unit_depends_on
    for at in frame.groupby([label, "unit"]).indices.values():
        kind, written = frame[label].iloc[at[0]], frame["unit"].iloc[at[0]]
        if not written and np.isnan(values[at]).all():
            continue  # a missing value needs no unit
        try:
            factor, units[at] = schema.conversion(kind, written)
            values[at] *= factor
        except InputError as error:
            refused.setdefault(str(error), []).extend(rows[at])
            kept[at] = False
    for cause, numbers in refused.items():
        table.report(numbers, cause)
    converted = dict(zip(amounts, values.T + 0.0, strict=True))  # no -0.0
    frame = frame.assign(**converted, unit=pd.Series(units, dtype="str"))
    table.frame = frame if kept.all() else frame[kept].reset_index(drop=True)


def _check_one_unit(table: Table, keys: Sequence[str]) -> None:
    """Rows that share `keys` share a unit, which is also given to missing values without one."""
    frame = table.frame
    if frame["unit"].nunique() <= 1:
        return
    stated = frame["unit"].where(frame["unit"] != "")
    first = stated.groupby([frame[key] for key in keys]).transform("first")
    mixed = stated.notna() & (stated != first)
    if mixed.any():
        for key, _ in islice(frame[mixed].groupby(list(keys)), MOST_PROBLEMS_SHOWN):
            series = frame[(frame[list(keys)] == list(key)).all(axis=1) & stated.notna()]
            usual, other = series["unit"].value_counts().index[:2]
            table.report(
                series["row"][series["unit"] == other],
                f"{series_name(key)} is in '{other}' here and in '{usual}' elsewhere. "
                "Convert them to one unit, currency and price year.",
            )
    frame["unit"] = first.fillna("").astype("str")


def _find_percentages(table: Table) -> None:
    """Shares without a unit are percentages if most of them are above 1."""
    frame, name = table.frame, "macro" if "variable" in table.frame else "processes"
    unmarked = (frame["unit"] == "") & (frame["value"] > 0)
    if name == "macro":
        unmarked &= frame["variable"] == "investment_share"
    if not unmarked.any() or (frame["value"][unmarked] > 1).mean() <= 0.5:
        return
    for key, series in frame[unmarked].groupby(list(SCHEMAS[name].keys)):
        if series["value"].max() <= 1:
            table.report(
                series["row"],
                f"{series_name(key)} may be in fractions or in percent, as the other series are. "
                "Add a unit column with 'fraction' or '%'.",
            )
    frame.loc[unmarked, "unit"] = "%"
    table.notes.append(f"{table.source}: the shares are above 1, so they were read as percent.")


def _check_shares(table: Table) -> None:
    table.reject(
        table.frame["value"] > 1,
        lambda row: f"the share {row.value:g} is above 1. Give a fraction, or write % after it.",
    )
    owner = table.frame["process"].map(INDUSTRY_OF_PROCESS_SHARE)
    table.reject(
        owner.to_numpy(dtype=object) != table.frame["industry"].to_numpy(dtype=object),
        lambda row: (
            f"{row.process} is a process of {INDUSTRY_OF_PROCESS_SHARE[row.process]}, "
            f"not of {row.industry}."
        ),
    )


def _note_future_consumption(table: Table) -> None:
    frame = table.frame
    ahead = (frame["year"] > date.today().year) & (frame["use"] == "fuel") & frame["value"].notna()
    if ahead.any():
        text = (
            f"{table.where(frame['row'][ahead])}: {frame['year'][ahead].max()} is in the future, "
            "but counts as history and may become the base year. Put a plan in `outlooks`."
        )
        table.notes.append(Note(text, "Consumption in the future", Severity.WARNING))


def _check_prices(table: Table) -> None:
    table.reject(
        table.frame["value"] == 0,
        lambda _: "a price must be above zero. Leave it empty if it is not known.",
    )
    frame = table.frame
    for basis in filter(_says_nominal, frame["basis"].unique()):
        table.report(
            frame["row"][frame["basis"] == basis],
            f"the basis '{basis}' marks nominal prices, and inflation would be read as a rise in "
            "price. Deflate them to one year's money, such as 2015 USD/MMBtu.",
        )
    _note_undated_money(table, frame[~frame["basis"].str.contains(_REAL)])


def _check_output(table: Table) -> None:
    """Its basis is free text, so one that says nominal is noted and not refused."""
    units = [unit for unit in table.frame["unit"].unique() if output_measure(unit) == "money"]
    money = table.frame[table.frame["unit"].isin(units)]
    for basis in filter(_says_nominal, money["basis"].unique()):
        text = (
            f"{table.where(money['row'][money['basis'] == basis])}: the basis marks nominal "
            "output, and inflation is read as growth. Deflate it to one year's money."
        )
        table.notes.append(Note(text, "Money that may be nominal", Severity.WARNING))
    _note_undated_money(table, money)


def _check_macro(table: Table) -> None:
    table.reject(
        (table.frame["variable"] == "investment_share") & (table.frame["value"] > 1),
        lambda row: f"the share {row.value:g} is above 1. Give a fraction, or the unit %.",
    )
    zeros = table.frame[table.frame["variable"].isin(NEVER_ZERO) & (table.frame["value"] == 0)]
    for (region, variable), rows in zeros.groupby(["region", "variable"]):
        text = (
            f"{table.where(rows['row'])}: {region} {variable} must be above zero. Leave it empty "
            "if it is not known."
        )
        cells = whole_regions([str(region)])
        table.notes.append(Note(text, "Drivers of zero", Severity.WARNING, cells=cells))
    shares = table.frame[table.frame["variable"] == "investment_share"]
    least, most = _POSSIBLE_INVESTMENT
    for region, rows in shares.groupby("region"):
        if (share := rows["value"].median()) < least or share > most:
            text = (
                f"{table.where(rows['row'])}: {region!s} investment_share is {100 * share:.3g}% "
                "of GDP, which no economy has. Check its unit: 22% is 22 with the unit %, or 0.22."
            )
            cells = whole_regions([str(region)])
            table.notes.append(Note(text, UNIT_SLIPS, Severity.WARNING, cells=cells))
    _note_undated_money(table, table.frame[table.frame["unit"].str.contains("^billion|/barrel$")])


def _says_nominal(basis: str) -> bool:
    """False for "nominal, deflated by the CPI", which tells how real prices were made."""
    words = _NEGATED.sub("", basis.casefold().replace("_", " "))
    return bool(_NOMINAL.search(words)) and not _REAL.search(words)


def _note_undated_money(table: Table, money: pd.DataFrame) -> None:
    for unit in money["unit"].unique():
        if unit and not re.search(r"\d{4}", unit):
            text = (
                f"{table.where(money['row'][money['unit'] == unit])}: '{unit}' has no price year, "
                "and is taken as real money. If it is, add the year, as in 2015 USD; if not, "
                "deflate it."
            )
            table.notes.append(Note(text, "Money that may be nominal"))


def _spell_out_all_industries(table: Table) -> None:
    frame = table.frame
    names = [INDUSTRIES if name == ALL else (name,) for name in frame["industry"]]
    frame = frame.loc[frame.index.repeat([len(each) for each in names])].reset_index(drop=True)
    industries = pd.Series([name for each in names for name in each], dtype="str")
    table.frame = frame.assign(industry=industries)


def _take_capacity_unit_from_headings(table: Table) -> None:
    given = [table.heading_units.get(column, "") for column in ("capacity", "retired")]
    if len({SCHEMAS["retirements"].conversion("", unit) for unit in given if unit}) > 1:
        table.problems.append(
            f"{table.source}: capacity is in '{given[0]}' and retired in '{given[1]}'. "
            "Give both in one unit."
        )
    table.frame.loc[table.frame["unit"] == "", "unit"] = given[0] or given[1]


def _note_future_years(table: Table, subject: str) -> None:
    if (ahead := table.frame["year"] > date.today().year).any():
        text = f"{table.where(table.frame['row'][ahead])}: a future year counts as observed."
        table.notes.append(Note(text, f"{subject} in the future", Severity.WARNING))


def _check_retirements(table: Table) -> None:
    table.reject(
        table.frame["retired"] > table.frame["capacity"],
        lambda row: (
            f"more was retired ({row.retired:g}) than stood ({row.capacity:g}). "
            "Give the capacity on 1 January, in the same unit."
        ),
    )
    table.reject(
        table.frame["plants"] % 1 > 0,
        lambda row: f"the number of plants, {row.plants:g}, is not a whole number.",
    )
    _note_future_years(table, "Closures")
    if (empty := table.frame[["capacity", "retired"]].isna().any(axis=1)).any():
        table.notes.append(
            Note(
                f"{table.where(table.frame['row'][empty])}: `capacity` or `retired` is empty, so "
                "a fit leaves that year out. Write 0 where nothing closed.",
                "Years left out",
            )
        )


def _check_intensities(table: Table) -> None:
    table.reject(
        table.frame["value"] == 0,
        lambda _: "an intensity must be above zero. Leave it empty if it is not known.",
    )
    _check_one_unit(table, ["region", "industry", "product", "plant"])
    _note_future_years(table, "Intensities")


def _check_vehicles(table: Table) -> None:
    frame = table.frame
    is_electric = frame["variable"].str.startswith("electric_")
    series = [frame["region"], frame["year"], frame["variable"].str.removeprefix("electric_")]
    of_all = frame["value"].mask(is_electric).groupby(series).transform("max")
    table.reject(
        frame["value"] > of_all,
        lambda row: f"{row.variable} is more than that of all vehicles. Check the units.",
    )
    table.reject(
        (table.frame["value"] == 0) & ~table.frame["variable"].str.startswith("electric_"),
        lambda row: f"{row.variable} must be above zero. Leave it empty if it is not known.",
    )
    pump_prices = table.frame[table.frame["variable"].isin(PUMP_PRICES)].dropna(subset="value")
    for region, rows in pump_prices.groupby("region"):
        if rows["unit"].nunique() > 1:
            table.report(rows["row"], f"give the pump prices of {region} in one money.")
    _note_undated_money(table, pump_prices)


_BEFORE_CONVERSION: dict[str, Callable[[Table], None]] = {
    "processes": _find_percentages,
    "macro": _find_percentages,
    "breaks": _spell_out_all_industries,
    "retirements": _take_capacity_unit_from_headings,
}
_AFTER_CONVERSION: dict[str, Callable[[Table], None]] = {
    "consumption": _note_future_consumption,
    "output": _check_output,
    "prices": _check_prices,
    "processes": _check_shares,
    "macro": _check_macro,
    "retirements": _check_retirements,
    "intensities": _check_intensities,
    "vehicles": _check_vehicles,
}
