"""Finding the fit that wrote a WIMInput.xml, from the files beside it."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from calib.api.inputs import Inputs
from calib.results import RECORD_FILE
from model.errors import InputError
from studies.sensitivity.factors import Range
from studies.sensitivity.fit_findings import FitFindings, Pair
from targets.history import CellKey

TABLES = ("parameters.csv", "tradeoffs.csv")
_CELL = ["region", "industry"]


def find_fit(inputs: Inputs, ranges: str) -> tuple[FitFindings, dict[str, Path], list[str]]:
    """The fit behind `--params`, the files read for it by role, and notes."""
    params = inputs.files.get("params")
    record = _fit_record(params) if params else None
    if params is None or record is None:
        if ranges == "fit":
            raise InputError("--ranges fit needs as --params the WIMInput.xml in a fit's folder.")
        return FitFindings(), {}, []
    if ranges != "fit" and not _written_by(record, params):
        note = (
            f"{params.name} is not as the fit beside it left it; --ranges fit uses that fit anyway."
        )
        return FitFindings(), {}, [note]
    fit = _read_fit(params.parent, record)
    files = {f"fit:{name}": params.parent / name for name in (*TABLES, RECORD_FILE)}
    return replace(fit, intervals={}) if ranges == "priors" else fit, files, []


def _fit_record(params: Path) -> dict[str, Any] | None:
    """The record of a fit in the folder of this file, if there is one."""
    try:
        record = json.loads((params.parent / RECORD_FILE).read_bytes())
        complete = isinstance(record["outputs"], dict) and isinstance(record["options"], dict)
        return record if complete and record["command"] == "fit" else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _written_by(record: dict[str, Any], path: Path) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() in record["outputs"].values()


def _read_fit(folder: Path, record: dict[str, Any]) -> FitFindings:
    estimates = _read(folder / TABLES[0], ["parameter", "tied_to"], ["lower", "upper"])
    trade_offs = _read(folder / TABLES[1], ["parameter", "other"], ["correlation"])
    intervals: dict[CellKey, dict[str, Range]] = {}
    pairs: dict[CellKey, list[Pair]] = {}
    for region, industry, name, tied_to, lower, upper in estimates:
        if lower < upper:
            intervals.setdefault((region, industry), {})[name] = (lower, upper)
        if tied_to:
            pairs.setdefault((region, industry), []).append((tied_to, name, 1.0))
    for region, industry, one, other, correlation in trade_offs:
        pairs.setdefault((region, industry), []).append((one, other, correlation))
    return FitFindings(intervals, pairs, record["options"].get("from"), record["options"].get("to"))


def _read(path: Path, labels: list[str], numbers: list[str]) -> list[tuple[Any, ...]]:
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        columns: list[Any] = [table[name].str.removeprefix("'").tolist() for name in _CELL + labels]
        columns += [[float(text or "nan") for text in table[name]] for name in numbers]
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} is missing, or is not as `calib fit` wrote it.") from None
    return list(zip(*columns, strict=True))
