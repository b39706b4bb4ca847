"""What fits and projections left in their folders, for when their inputs are no longer there."""

from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.vocabulary import FUELS
from studies.comparison.run import Estimate, Stored
from studies.result_folder import ResultFolder
from studies.tables import CELL
from targets.dataset import ENERGY_UNIT, Dataset
from targets.history import CellKey
from targets.reading import dataset_from_frames

Estimates = dict[CellKey, dict[str, Estimate]]

ESTIMATES_FILE = "parameters.csv"
_INTERVAL = ["estimate", "lower", "upper"]


def estimates_in(parameters: pd.DataFrame) -> Estimates:
    """From a fit's table. A cell is there even if none of its parameters has an interval."""
    found: Estimates = {}
    rows = parameters[[*CELL, "parameter", *_INTERVAL]].itertuples(index=False)
    for region, industry, name, value, lower, upper in rows:
        of_cell = found.setdefault((region, industry), {})
        if lower < upper:
            of_cell[name] = Estimate(value, lower, upper)
    return found


def read_estimates(fit: ResultFolder) -> Estimates:
    return estimates_in(fit.table(ESTIMATES_FILE, [*CELL, "parameter"], _INTERVAL))


def estimates_beside(params: Path) -> Estimates:
    """Those of the fit in this file's folder, if there is one."""
    try:
        record = ResultFolder.read(params.parent)
        return read_estimates(record) if record.command == "fit" else {}
    except InputError:
        return {}


def read_projection(record: ResultFolder) -> Stored:
    projection = record.table("projection.csv", [*CELL, "fuel"], ["year", "value"])
    numbers = ["year", "energy", "output", "intensity", "co2"]
    summary = record.table("summary.csv", ["case", *CELL, "output_unit"], numbers)
    if projection.empty or summary.empty:
        raise InputError(f"{record.path} holds an empty projection.")
    if not projection["fuel"].isin(FUELS).all() or projection["value"].isna().any():
        raise InputError(f"{record.path / 'projection.csv'} has unknown fuels or empty values.")
    columns = ["case", *CELL, *numbers[:3], "output_unit", *numbers[3:]]
    return Stored(projection, summary.loc[summary["case"] == summary["case"].iloc[-1], columns])


def dataset_as_projected(record: ResultFolder, stored: Stored) -> Dataset:
    """A projection's base year, and its drivers as they were used, with its case in them."""
    table = stored.projection
    base = table[table["year"] == table.groupby(CELL)["year"].transform("min")]
    drivers = record.table("drivers.csv", [*CELL, "driver", "unit"], ["year", "value"])
    drivers[["kind", "label"]] = drivers["driver"].str.extract(r"(\w+)\[?(\w*)")
    output, prices, shares = (
        drivers[drivers["kind"] == kind] for kind in ("output", "price", "share")
    )
    prices = prices.rename(columns={"label": "fuel"}).drop_duplicates(["region", "fuel", "year"])
    shares = shares.rename(columns={"label": "process"})
    frames = {
        "consumption": _by_use(record, base).assign(unit=ENERGY_UNIT),
        "output": output[[*CELL, "year", "value", "unit"]],
        "prices": prices[["region", "fuel", "year", "value", "unit"]],
        "processes": shares[[*CELL, "process", "year", "value"]],
    }
    return dataset_from_frames(**{name: frame for name, frame in frames.items() if len(frame)})


def _by_use(record: ResultFolder, base: pd.DataFrame) -> pd.DataFrame:
    if "uses.csv" not in record.outputs:
        return base
    keys = [*CELL, "fuel", "year"]
    uses = record.table("uses.csv", [*CELL, "fuel", "use"], ["year", "value"])
    uses = uses[uses["use"] != "unspecified"].merge(base[keys])
    fuel = base.set_index(keys)["value"].sub(uses.groupby(keys)["value"].sum(), fill_value=0)
    return pd.concat([fuel.clip(lower=0).reset_index().assign(use="fuel"), uses], ignore_index=True)
