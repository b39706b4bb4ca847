"""Finding the fit behind `params`: a result, or the files beside a WIMInput.xml."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from calib.api.inputs import Inputs
from calib.results.result import RECORD_FILE
from calib.results.tables import read_result_table
from model.errors import InputError
from model.notes import Note, Severity
from studies.sensitivity.factors import FitFindings, Pair, Range
from studies.tables import CELL
from targets.history import CellKey

UNCONVERGED = "Parameters of an unconverged fit"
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
    if ranges != "fit" and not _is_as_written(params, record):
        note = "is not as the fit beside it left it; --ranges fit uses that fit anyway."
        return FitFindings(), {}, [f"{params.name} {note}"]
    tables = [read_result_table(params.parent / n, "fit", *each) for n, each in _COLUMNS.items()]
    files = {f"fit:{name}": params.parent / name for name in (*_COLUMNS, RECORD_FILE)}
    return _findings(tables[0], tables[1], record["options"], ranges), files, []


def unconverged_cells(fit: pd.DataFrame | Path | None) -> set[CellKey]:
    """From a fit's summary, or from the one beside a file that is as the fit left it."""
    if isinstance(fit, Path):
        record = _fit_record(fit)
        if record is None or not _is_as_written(fit, record):
            return set()
        try:
            fit = read_result_table(fit.parent / "summary.csv", "fit", [*CELL, "converged"])
        except InputError:  # release 0.1 has no such column
            return set()
    if fit is None:
        return set()
    failed = fit[fit["converged"].astype(str).str.casefold() == "false"]
    return set(zip(failed["region"], failed["industry"], strict=True))


def notes_on_params(inputs: Inputs, cells: Iterable[CellKey]) -> list[Note]:
    fit = inputs.fit.summary if inputs.fit else inputs.files.get("params")
    return notes_on_unconverged(unconverged_cells(fit), cells)


def notes_on_unconverged(
    unconverged: set[CellKey], cells: Iterable[CellKey], fit: str = "The fit"
) -> list[Note]:
    text = f"{fit} did not converge, so its parameters are only where it stopped. Fit it again."
    note = Note(text, UNCONVERGED, Severity.WARNING)
    return [note.for_cell(*key) for key in cells if key in unconverged]


def _is_as_written(params: Path, record: Mapping[str, Any]) -> bool:
    return hashlib.sha256(params.read_bytes()).hexdigest() in record["outputs"].values()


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
