"""Finding the fit behind `params`: a result, or the files beside a WIMInput.xml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from calib.api.fit import FitResult
from model.errors import InputError
from studies.commands.inputs import Inputs
from studies.commands.options import Options
from studies.result_folder import RECORD_FILE, ResultFolder
from studies.sensitivity.factors import FitFindings, Pair, Range
from studies.tables import CELL
from targets.history import CellKey


def find_fit(
    inputs: Inputs[Options], ranges: str
) -> tuple[FitFindings, dict[str, Path], list[str]]:
    """The fit behind `--params`, the files read for it by role, and notes."""
    if isinstance(fit := inputs.fit, FitResult):
        return _findings(fit.parameters, fit.tradeoffs, fit.run.options, ranges), {}, []
    params = inputs.files.get("params")
    folder = ResultFolder.written_by("fit", params.parent) if params else None
    if params is None or folder is None:
        if ranges == "fit":
            raise InputError("--ranges fit needs as --params the WIMInput.xml in a fit's folder.")
        return FitFindings(), {}, []
    if ranges != "fit" and not folder.is_output(params):
        note = (
            "differs from the file that the fit beside it wrote; --ranges fit uses that fit anyway."
        )
        return FitFindings(), {}, [f"{params.name} {note}"]
    estimates = folder.table("parameters.csv", [*CELL, "parameter", "tied_to"], ["lower", "upper"])
    trade_offs = folder.table("tradeoffs.csv", [*CELL, "parameter", "other"], ["correlation"])
    names = ("parameters.csv", "tradeoffs.csv", RECORD_FILE)
    files = {f"fit:{name}": folder.path / name for name in names}
    return _findings(estimates, trade_offs, folder.options, ranges), files, []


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
