"""Finding the fit behind `params`: a result, or the files beside a WIMInput.xml."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from calib.api.inputs import Inputs
from calib.results import RECORD_FILE
from model.errors import InputError
from studies.sensitivity.factors import Range
from studies.sensitivity.fit_findings import FitFindings, Pair
from studies.tables import CELL
from targets.history import CellKey

_COLUMNS = {
    "parameters.csv": ([*CELL, "parameter", "tied_to"], ["lower", "upper"]),
    "tradeoffs.csv": ([*CELL, "parameter", "other"], ["correlation"]),
}
"""The labels and the numbers that are needed."""


def find_fit(inputs: Inputs, ranges: str) -> tuple[FitFindings, dict[str, Path], list[str]]:
    """The fit behind `--params`, the files read for it by role, and notes."""
    if fit := inputs.fit:
        return _findings(fit.parameters, fit.tradeoffs, fit.run.options, ranges), {}, []
    params = inputs.files.get("params")
    record = _fit_record(params) if params else None
    if params is None or record is None:
        if ranges == "fit":
            raise InputError("--ranges fit needs as --params the WIMInput.xml in a fit's folder.")
        return FitFindings(), {}, []
    as_written = hashlib.sha256(params.read_bytes()).hexdigest() in record["outputs"].values()
    if ranges != "fit" and not as_written:
        note = "is not as the fit beside it left it; --ranges fit uses that fit anyway."
        return FitFindings(), {}, [f"{params.name} {note}"]
    tables = [_read(params.parent / name, *columns) for name, columns in _COLUMNS.items()]
    files = {f"fit:{name}": params.parent / name for name in (*_COLUMNS, RECORD_FILE)}
    return _findings(tables[0], tables[1], record["options"], ranges), files, []


def _fit_record(params: Path) -> dict[str, Any] | None:
    """The record of a fit in the folder of this file, if there is one."""
    try:
        record = json.loads((params.parent / RECORD_FILE).read_bytes())
        complete = isinstance(record["outputs"], dict) and isinstance(record["options"], dict)
        return record if complete and record["command"] == "fit" else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _findings(
    estimates: pd.DataFrame, trade_offs: pd.DataFrame, options: Mapping[str, Any], ranges: str
) -> FitFindings:
    intervals: dict[CellKey, dict[str, Range]] = {}
    pairs: dict[CellKey, list[Pair]] = {}
    for row in estimates.to_dict("records"):
        key, name = (row["region"], row["industry"]), row["parameter"]
        if row["lower"] < row["upper"] and ranges != "priors":
            intervals.setdefault(key, {})[name] = (row["lower"], row["upper"])
        if row["tied_to"]:
            pairs.setdefault(key, []).append((row["tied_to"], name, 1.0))
    for region, industry, one, other, correlation in trade_offs.itertuples(index=False):
        pairs.setdefault((region, industry), []).append((one, other, correlation))
    return FitFindings(intervals, pairs, options.get("from"), options.get("to"))


def _read(path: Path, labels: list[str], numbers: list[str]) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        columns: dict[str, Any] = {name: table[name].str.removeprefix("'") for name in labels}
        columns |= {name: [float(text or "nan") for text in table[name]] for name in numbers}
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} is missing, or is not as `calib fit` wrote it.") from None
    return pd.DataFrame(columns)
