"""What the user named: a tuned file, a folder or a result, before any dataset is read."""

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from model.registry import MODELS
from model.vocabulary import GROUP_OF_RESULT_FUEL, H2, RESULT_FUELS, RESULT_GROUPS
from model.wiminput import WimInput
from studies.fitting.stored import unconverged_cells
from studies.projection import REFERENCE, Case
from studies.projection.macro import TREND
from studies.projection.plan import ProjectionPlan
from studies.result_folder import PARAMS_USED_FILE, RECORD_FILE, TUNED_FILE, ResultFolder
from studies.tables import CELL
from targets.dataset import ENERGY_UNIT, Dataset
from targets.history import CellKey
from targets.reading import dataset_from_frames

DEFAULTS = "defaults"
"""Stands for the built-in values, unless a file or folder has that name."""
FILE, FIT, PROJECTION = "file", "fit", "projection"
OPTIONS_THAT_CHANGE_RESULTS = {
    FIT: ("params", "study", "from", "to", "pool", "steo", "elasticity", "outlook", "method"),
    PROJECTION: (
        *("params", "study", "output_model", "gdp", "constant_trend"),
        *("carbon_from", "oil_from", "scenario", "steo"),
    ),
}


@dataclass(frozen=True)
class Estimate:
    value: float
    lower: float
    upper: float


Estimates = dict[CellKey, dict[str, Estimate]]
_INTERVAL = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class StoredProjection:
    """The case of a folder's projection.csv: the first that is not the reference, if any is."""

    folder: ResultFolder
    projection: pd.DataFrame
    summary: pd.DataFrame

    @classmethod
    def read(cls, folder: ResultFolder) -> "StoredProjection":
        projection = folder.table("projection.csv", [*CELL, "fuel"], ["year", "value"])
        numbers = ["year", "energy", "output", "intensity", "co2"]
        summary = folder.table("summary.csv", ["case", *CELL, "output_unit"], numbers)
        if projection.empty or summary.empty:
            raise InputError(f"{folder.path} holds an empty projection.")
        if not projection["fuel"].isin(RESULT_FUELS).all() or projection["value"].isna().any():
            raise InputError(f"{folder.path / 'projection.csv'} has unknown fuels or empty values.")
        columns = ["case", *CELL, *numbers[:3], "output_unit", *numbers[3:]]
        in_case = summary["case"] == summary["case"].unique()[:2][-1]
        return cls(folder, projection, summary.loc[in_case, columns])

    @cached_property
    def use(self) -> Mapping[tuple[str, str, int], Floats]:
        """TBtu of each fuel group, by region, industry and year."""
        table = self.projection.assign(fuel=self.projection["fuel"].map(GROUP_OF_RESULT_FUEL))
        sums = table.pivot_table("value", [*CELL, "year"], "fuel", "sum", fill_value=0, sort=False)
        groups = sums.reindex(columns=RESULT_GROUPS, fill_value=0).to_numpy(float)
        return dict(zip(sums.index, groups, strict=True))

    def dataset(self) -> Dataset:
        """Its base year, and its drivers as they were used, with its case in them."""
        table = self.projection[self.projection["fuel"] != H2]
        base = table[table["year"] == table.groupby(CELL)["year"].transform("min")]
        drivers = self.folder.table("drivers.csv", [*CELL, "driver", "unit"], ["year", "value"])
        drivers[["kind", "label"]] = drivers["driver"].str.extract(r"(\w+)\[?(\w*)")
        output, prices, shares = (
            drivers[drivers["kind"] == kind] for kind in ("output", "price", "share")
        )
        prices = prices.rename(columns={"label": "fuel"}).drop_duplicates(
            ["region", "fuel", "year"]
        )
        shares = shares.rename(columns={"label": "process"})
        frames = {
            "consumption": self._by_use(base).assign(unit=ENERGY_UNIT),
            "output": output[[*CELL, "year", "value", "unit"]],
            "prices": prices[["region", "fuel", "year", "value", "unit"]],
            "processes": shares[[*CELL, "process", "year", "value"]],
        }
        return dataset_from_frames(**{name: frame for name, frame in frames.items() if len(frame)})

    def _by_use(self, base: pd.DataFrame) -> pd.DataFrame:
        if "uses.csv" not in self.folder.outputs:
            return base
        keys = [*CELL, "fuel", "year"]
        uses = self.folder.table("uses.csv", [*CELL, "fuel", "use"], ["year", "value"])
        uses = uses[uses["use"] != "unspecified"].merge(base[keys])
        fuel = base.set_index(keys)["value"].sub(uses.groupby(keys)["value"].sum(), fill_value=0)
        return pd.concat(
            [fuel.clip(lower=0).reset_index().assign(use="fuel"), uses], ignore_index=True
        )


@dataclass(frozen=True, eq=False)
class Source:
    """All that a comparison needs to know of a file, a folder or a result in memory."""

    kind: str
    name: str
    params: WimInput
    params_lost: bool = False
    """True if a projection's file is gone, and `params` are only the defaults."""
    options: Mapping[str, Any] = field(default_factory=dict)
    covers: Sequence[CellKey] | None = None
    """The cells that it fitted or projected; None for a file on its own."""
    estimates: Estimates = field(default_factory=dict)
    unconverged: Collection[CellKey] = ()
    """The cells whose parameters are from a fit that did not converge."""
    to_year: int | None = None
    """A projection's last year."""
    files: Mapping[str, Path] = field(default_factory=dict)
    folder: ResultFolder | None = None
    stored: StoredProjection | None = None
    plan: ProjectionPlan | None = None
    """That of a result in memory, as is `case`."""
    case: Case = REFERENCE

    @property
    def flags(self) -> str:
        """The options that made it, of those that may explain a difference."""
        words, names = [], [*OPTIONS_THAT_CHANGE_RESULTS.get(self.kind, ())]
        if self.options.get("scenario"):  # without one, the case is named after these
            names += ("carbon_price", "oil_price")
        for name in names:
            value = self.options.get(name)
            if value is not None and value is not False and value != "gradient":
                words.append(f"--{name.replace('_', '-')}")
                words += [] if value is True else ["{...}" if isinstance(value, Mapping) else value]
        return " ".join(map(str, words))


SourceLike = str | os.PathLike[str] | Source


def open_sources(given: Sequence[SourceLike], names: Sequence[str] | None) -> list[Source]:
    """Each under a name of its own: that given, or else the shortest that tells them apart."""
    sources = [each if isinstance(each, Source) else _from_path(Path(each)) for each in given]
    if names is None:
        names = [source.name for source in sources]
        if len(set(names)) < len(names):
            names = [each.name if isinstance(each, Source) else str(each) for each in given]
        counts = Counter(names)
        names = [f"{name} {n}" if counts[name] > 1 else name for n, name in enumerate(names, 1)]
    elif len(set(names)) != len(given) or len(names) != len(given) or not all(names):
        raise InputError(f"--names needs {len(given)} different names, one for each run.")
    return [replace(source, name=name) for source, name in zip(sources, names, strict=True)]


def estimates_in(parameters: pd.DataFrame) -> Estimates:
    """From a fit's table. A cell is there even if none of its parameters has an interval."""
    found: Estimates = {}
    rows = parameters[[*CELL, "parameter", *_INTERVAL]].itertuples(index=False)
    for region, industry, name, value, lower, upper in rows:
        of_cell = found.setdefault((region, industry), {})
        if lower < upper:
            of_cell[name] = Estimate(value, lower, upper)
    return found


def estimates_beside(params: Path | None) -> Estimates:
    """Those of the fit in this file's folder, if there is one."""
    fit = ResultFolder.written_by("fit", params.parent) if params else None
    try:
        return _read_estimates(fit) if fit else {}
    except InputError:
        return {}


def _read_estimates(fit: ResultFolder) -> Estimates:
    if not (fit.path / "parameters.csv").exists():
        return {}
    return estimates_in(fit.table("parameters.csv", [*CELL, "parameter"], _INTERVAL))


def _from_path(path: Path) -> Source:
    whole = path.resolve()
    name = (whole.parent if whole.name == TUNED_FILE else whole).name or str(path)
    if not path.exists():
        if str(path) == DEFAULTS:
            return Source(FILE, name, WimInput())
        raise InputError(f"{path}: no such file or folder.")
    if not path.is_dir():
        if path.suffix.lower() in (".csv", ".json", ".html"):
            raise InputError(f"{path} is no {TUNED_FILE}. To compare a result, give its folder.")
        return _from_file(name, path)
    if not (path / RECORD_FILE).exists():
        if (path / TUNED_FILE).exists():
            return _from_file(name, path / TUNED_FILE)
        raise InputError(f"{path} holds neither a {TUNED_FILE} nor the {RECORD_FILE} of a result.")
    folder = ResultFolder.read(path)
    if folder.command == "project":
        return _from_projection(name, folder)
    if folder.command != "fit":
        raise InputError(
            f"{path} holds the results of `calib {folder.command}`. Give a tuned file, or the "
            "folder of a fit or a projection."
        )
    if not _is_built_in_fit(folder):
        raise InputError(
            f"{path} is the fit of an outside model, which compare does not run. Run "
            "`calib project` with each fit, and compare those folders."
        )
    return _from_fit(name, folder)


def _from_file(name: str, path: Path) -> Source:
    """A fit's tuned file counts as the fit."""
    if path.name == TUNED_FILE and (path.parent / RECORD_FILE).is_file():
        folder = ResultFolder.read(path.parent)
        if _is_built_in_fit(folder):
            return _from_fit(name, folder)
    return Source(
        FILE,
        name,
        WimInput.read(path),
        estimates=estimates_beside(path),
        unconverged=unconverged_cells(path),
        files={"params": path},
    )


def _is_built_in_fit(folder: ResultFolder) -> bool:
    return folder.command == "fit" and folder.options.get("model") in MODELS


def _from_fit(name: str, folder: ResultFolder) -> Source:
    file, estimates = folder.path / TUNED_FILE, _read_estimates(folder)
    return Source(
        FIT,
        name,
        WimInput.read(file),
        options=folder.options,
        covers=list(estimates) or None,
        estimates=estimates,
        unconverged=unconverged_cells(file),
        files={"params": file, "record": folder.path / RECORD_FILE},
        folder=folder,
    )


def _from_projection(name: str, folder: ResultFolder) -> Source:
    stored, had_params = StoredProjection.read(folder), bool(folder.options.get("params"))
    file = original = folder.find_input("params") if had_params else None
    copy = folder.path / PARAMS_USED_FILE
    if had_params and not original and PARAMS_USED_FILE in folder.outputs and copy.exists():
        file = copy
    return Source(
        PROJECTION,
        name,
        WimInput.read(file) if file else WimInput(),
        params_lost=had_params and not file,
        # Release 0.1 had only trends, and recorded no methods.
        options={"output_model": TREND, "gdp": TREND, **folder.options},
        covers=list(dict.fromkeys((region, industry) for region, industry, _ in stored.use)),
        estimates=estimates_beside(original),
        unconverged=unconverged_cells(file),
        to_year=int(stored.projection["year"].max()),
        files={"record": folder.path / RECORD_FILE} | ({"params": file} if file else {}),
        folder=folder,
        stored=stored,
    )
