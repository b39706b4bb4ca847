"""`calib.compare`: what differs between runs, and what the difference does to the projection."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from calib.api.fit import FitResult
from calib.api.project import ProjectResult
from calib.api.reported import ReportedResult
from calib.reports.compare import compare_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.results.result import Content, RunRecord
from model.errors import InputError
from studies.commands import DataLike, PathLike
from studies.commands.compare import (
    CompareOptions,
    CompareOutcome,
    open_runs,
    run_compare,
    source_of_fit,
    source_of_projection,
)
from studies.comparison.sources import SourceLike
from studies.parallel.engine import Progress
from studies.result_folder import RECORD_FILE
from targets.dataset import ENERGY_UNIT
from targets.selection import NameList

RunLike = PathLike | FitResult | ProjectResult

_TABLES = (
    *("runs", "parameters", "projection", "summary"),
    *("waterfall", "by_fuel", "by_driver", "skipped"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CompareResult(ReportedResult, CompareOutcome):
    """Each later run is compared with the first. A table is written as the CSV file of its name.

    Attributes:
        runs: What each run is, with its data, base years, model, case and other options.
        parameters: By run, cell and parameter that differs: the first run's value and 90% interval
            (`first_value`, `first_lower`, `first_upper`), the run's own (`value`, `lower`,
            `upper`), the `verdict` (`within`, `outside` or `apart`), and the `effect` on the first
            run's TBtu in the last year of changing that parameter alone.
        projection: TBtu by run, cell, fuel and year.
        summary: Energy, output, intensity and CO2, by run, cell and year.
        waterfall: TBtu in the last year, by run and cell: the first run's (`start`), the run's own
            (`end`), and their `gap`, which is the sum of `parameters`, `drivers`, `data`, `model`
            and `unexplained`.
        by_fuel: The same for each fuel group.
        by_driver: The part `drivers`, divided: the `effect` of each `driver` that has one, such as
            `output`, `gdp`, `prices`, `routes`, `carbon` or `oil`.
        skipped: The cells that are not compared, with the reason.
        run: The options and the files that were read.
        notes: What a reader must know, the most severe first.
    """

    def _report(self, unit: Unit) -> Report:
        frames = {name: getattr(self, name) for name in _TABLES}
        return compare_report(frames | {"history": self._history}, self.notes, unit)

    def _files(self) -> Mapping[str, Content]:
        return {**self._tables(*_TABLES), **self._page()}


def compare(
    *runs: RunLike | Sequence[RunLike],
    region: NameList | None = None,
    industry: NameList | None = None,
    sector: NameList | None = None,
    data: DataLike | Sequence[DataLike] | None = None,
    to_year: int | None = None,
    model: str | None = None,
    names: str | Sequence[str] | None = None,
    unit: str = ENERGY_UNIT,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> CompareResult:
    """Compare runs with the first, and divide each gap among parameters, drivers and data.

    Args:
        *runs: Two or more of: a tuned WIMInput.xml; the folder or the result of a fit or a
            projection; "defaults", for the built-in values.
        region: A name, a list or "all". Default: those of the cells that all the runs cover; among
            files on their own, of the cells in which they differ.
        industry: Likewise.
        sector: Likewise. Files on their own are compared in industry alone without it.
        data: A folder, a built-in name or a `Dataset` on which to project every run, or a list
            with one for each. Default: each run's own. A file on its own is projected like the
            first run that is more than a file, or else on the reference data.
        to_year: The last year. Default: the last that all the projections reach, or else 2050.
        model: For files on their own. Default: that of the first run that has one, or else "wim".
        names: What to call the runs. Default: the names of their files or folders.
        unit: EJ, PJ, Mtoe or TBtu, for the report. Tables stay in TBtu.
        out: A folder for the tables and the report. Without it, nothing is written.
        progress: Called with what is being done, the number done and the total.

    Example:
        >>> cell = {"region": "CHI", "industry": "steel", "to_year": 2040}
        >>> result = calib.compare(calib.project(**cell), calib.project(**cell, carbon_price=50))
        >>> gap = result.waterfall.iloc[0]
        >>> gap["run"], bool(gap["drivers"] < 0), float(gap["parameters"]), float(gap["data"])
        ('carbon price 50', True, 0.0, 0.0)
    """
    options = CompareOptions(
        runs=[_as_source(each) for item in runs for each in _as_list(item)],
        region=region,
        industry=industry,
        sector=sector,
        data=None if data is None else _as_list(data),
        to_year=to_year,
        model=model,
        names=[name.strip() for name in names.split(",")] if isinstance(names, str) else names,
        unit=Unit.named(unit).name,
    )
    inputs = open_runs(options)
    record = RunRecord.of("compare", inputs.options.recorded(), inputs.files)
    record.check_destination(out, [RECORD_FILE])
    return CompareResult(run=record, **vars(run_compare(inputs, progress)))._written_to(out)


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _as_source(given: object) -> SourceLike:
    """A path stays as it is."""
    if isinstance(given, str | os.PathLike):
        return given
    if isinstance(given, FitResult):
        return source_of_fit(given, given.run.options)
    if isinstance(given, ProjectResult):
        return source_of_projection(given, given.run.options, given.run.inputs.get("params"))
    raise InputError(
        "compare takes tuned files, result folders, and the results of fit and project; "
        f"not {type(given).__name__}."
    )
