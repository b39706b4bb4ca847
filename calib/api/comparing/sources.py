"""What the user named: a tuned file, a folder or a result, before any dataset is read."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calib.api.comparing.stored import (
    ESTIMATES_FILE,
    Estimates,
    estimates_beside,
    estimates_in,
    read_estimates,
    read_projection,
)
from calib.api.fit import FitResult
from calib.api.project import ProjectResult
from calib.results.result import PathLike
from model.errors import InputError
from model.notes import Note
from model.registry import MODELS
from model.wiminput import WimInput
from studies.comparison.run import Stored
from studies.fitting.stored import UNCONVERGED, unconverged_cells
from studies.projection.macro import TREND
from studies.projection.plan import ProjectionPlan
from studies.result_folder import PARAMS_USED_FILE, RECORD_FILE, TUNED_FILE, ResultFolder
from targets.history import CellKey

RunLike = PathLike | FitResult | ProjectResult

DEFAULTS = "defaults"
"""Stands for the built-in values, unless a file or folder has that name."""
FILE, FIT, PROJECTION = "file", "fit", "projection"
OPTIONS_THAT_CHANGE_RESULTS = {
    FIT: ("params", "study", "from", "to", "pool", "steo", "elasticity", "outlook", "method"),
    PROJECTION: (
        *("params", "study", "output_model", "gdp", "constant_trend"),
        *("carbon_from", "oil_from", "steo"),
    ),
}


@dataclass(frozen=True, eq=False)
class Source:
    kind: str
    params: WimInput | None
    """None if a projection's file is lost."""
    covers: Sequence[CellKey] | None = None
    estimates: Estimates = field(default_factory=dict)
    to_year: int | None = None
    files: dict[str, Path] = field(default_factory=dict)
    record: ResultFolder | None = None
    stored: Stored | None = None
    result: FitResult | ProjectResult | None = None
    plan: ProjectionPlan | None = None
    """A result's own."""

    @property
    def options(self) -> Mapping[str, Any]:
        run = self.record or (self.result and self.result.run)
        return run.options if run else {}

    @property
    def unconverged(self) -> set[CellKey]:
        """The cells whose parameters are from a fit that did not converge."""
        if isinstance(self.result, ProjectResult):
            notes = map(Note.of, self.result.notes)
            places = (place for note in notes if note.kind == UNCONVERGED for place in note.cells)
            return {(str(region), str(industry)) for region, industry in places}
        return unconverged_cells(self.result.summary if self.result else self.files.get("params"))

    @property
    def flags(self) -> str:
        """The options that made it, of those that may explain a difference."""
        words = []
        for name in OPTIONS_THAT_CHANGE_RESULTS.get(self.kind, ()):
            value = self.options.get(name)
            if value is not None and value is not False and value != "gradient":
                words.append(f"--{name.replace('_', '-')}")
                words += [] if value is True else ["{...}" if isinstance(value, Mapping) else value]
        return " ".join(map(str, words))


def open_source(given: RunLike) -> Source:
    if isinstance(given, FitResult | ProjectResult):
        return _from_result(given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            "compare takes tuned files, result folders, and the results of fit and project; "
            f"not {type(given).__name__}."
        )
    path = Path(given)
    if not path.exists():
        if str(given) == DEFAULTS:
            return Source(FILE, WimInput())
        raise InputError(f"{path}: no such file or folder.")
    if not path.is_dir():
        if path.suffix.lower() in (".csv", ".json", ".html"):
            raise InputError(f"{path} is no {TUNED_FILE}. To compare a result, give its folder.")
        return _from_file(path)
    if not (path / RECORD_FILE).exists():
        if (path / TUNED_FILE).exists():
            return _from_file(path / TUNED_FILE)
        raise InputError(f"{path} holds neither a {TUNED_FILE} nor the {RECORD_FILE} of a result.")
    record = ResultFolder.read(path)
    if record.command == "project":
        return _from_projection(record)
    if record.command != "fit":
        raise InputError(
            f"{path} holds the results of `calib {record.command}`. Give a tuned file, or the "
            "folder of a fit or a projection."
        )
    if not _is_built_in_fit(record):
        raise InputError(
            f"{path} is the fit of an outside model, which compare does not run. Run "
            "`calib project` with each fit, and compare those folders."
        )
    return _from_fit(record)


def name_sources(given: Sequence[RunLike], names: Sequence[str] | None) -> list[str]:
    """Short names that tell the runs apart."""
    if names is not None:
        if len(set(names)) != len(given) or len(names) != len(given) or not all(names):
            raise InputError(f"--names needs {len(given)} different names, one for each run.")
        return list(names)
    options = [_possible_names(each) for each in given]
    for level in range(2):
        found = [each[level] for each in options]
        if len(set(found)) == len(found):
            return found
    counts = Counter(found)
    return [f"{name} {n}" if counts[name] > 1 else name for n, name in enumerate(found, start=1)]


def _possible_names(given: RunLike) -> tuple[str, str]:
    if isinstance(given, FitResult):
        return FIT, FIT
    if isinstance(given, ProjectResult):
        return given.case, given.case
    path = Path(given).resolve()
    short = path.parent.name if path.name == TUNED_FILE else path.name
    return short or str(given), str(given)


def _from_file(path: Path) -> Source:
    """A fit's own file stands for the fit."""
    if path.name == TUNED_FILE and (path.parent / RECORD_FILE).is_file():
        record = ResultFolder.read(path.parent)
        if _is_built_in_fit(record):
            return _from_fit(record)
    files = {"params": path}
    return Source(FILE, WimInput.read(path), estimates=estimates_beside(path), files=files)


def _is_built_in_fit(record: ResultFolder) -> bool:
    return record.command == "fit" and record.options.get("model") in MODELS


def _from_fit(record: ResultFolder) -> Source:
    files = {"params": record.path / TUNED_FILE, "record": record.path / RECORD_FILE}
    params = WimInput.read(files["params"])
    estimates = read_estimates(record) if (record.path / ESTIMATES_FILE).exists() else {}
    return Source(FIT, params, list(estimates) or None, estimates, files=files, record=record)


def _from_projection(record: ResultFolder) -> Source:
    # A record that names no methods is from a release that had only trends.
    record = replace(record, options={"output_model": TREND, "gdp": TREND, **record.options})
    stored, files = read_projection(record), {"record": record.path / RECORD_FILE}
    params, estimates = None, Estimates()
    if not record.options.get("params"):
        params = WimInput()
    elif original := record.find_input("params"):
        files["params"], estimates = original, estimates_beside(original)
    elif PARAMS_USED_FILE in record.outputs and (record.path / PARAMS_USED_FILE).exists():
        files["params"] = record.path / PARAMS_USED_FILE
    if "params" in files:
        params = WimInput.read(files["params"])
    covers = list(dict.fromkeys((region, industry) for region, industry, _ in stored.use))
    to_year = int(stored.projection["year"].max())
    return Source(PROJECTION, params, covers, estimates, to_year, files, record, stored)


def _from_result(result: FitResult | ProjectResult) -> Source:
    plan = result._plan
    params = plan.extrapolator.params
    if isinstance(result, FitResult):
        estimates = estimates_in(result.parameters)
        return Source(FIT, params, list(estimates), estimates, result=result, plan=plan)
    covers = [each.history.key for each in result._cases[result.case]]
    estimates = Estimates()
    if result._fit_parameters is not None:
        estimates = estimates_in(result._fit_parameters)
    elif path := result.run.inputs.get("params"):
        estimates = estimates_beside(path)
    return Source(PROJECTION, params, covers, estimates, plan.to_year, result=result, plan=plan)
