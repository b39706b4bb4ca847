"""`calib.compare`: what differs between runs, and what the difference does to the outlook."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from calib.api.comparing.datasets import Data
from calib.api.comparing.runs import RunOpener
from calib.api.comparing.sources import RunLike, Source, name_sources, open_source
from calib.api.reported import ReportedResult
from calib.reports.compare import compare_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.results.result import Content, PathLike, RunRecord
from model.errors import InputError
from studies.commands import DataLike
from studies.comparison import tables
from studies.comparison.cells import choose_cells, project_cells
from studies.comparison.gap import gap_table, notes_on_gap, notes_on_run, summed_over_fuels
from studies.comparison.parameters import parameter_table
from studies.comparison.run import Run
from studies.fitting.stored import notes_on_unconverged
from studies.parallel.engine import Progress
from studies.result_folder import RECORD_FILE
from studies.tables import skipped_table
from targets.builtin import builtin_source
from targets.dataset import ENERGY_UNIT, Dataset
from targets.history import CellKey, year_ranges
from targets.selection import NameList, describe_cells

USUAL_LAST_YEAR = 2050
_TABLES = ("runs", "parameters", "projection", "summary", "waterfall", "by_fuel", "skipped")


@dataclass(frozen=True, eq=False, kw_only=True)
class CompareResult(ReportedResult):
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
        skipped: The cells that are not compared, with the reason.
        run: The options and the files that were read.
        notes: What a reader must know, the most severe first.
    """

    runs: pd.DataFrame
    parameters: pd.DataFrame
    projection: pd.DataFrame
    summary: pd.DataFrame
    waterfall: pd.DataFrame
    by_fuel: pd.DataFrame
    skipped: pd.DataFrame
    _history: pd.DataFrame = field(repr=False)

    def _report(self, unit: Unit) -> Report:
        frames = {name: getattr(self, name) for name in _TABLES}
        return compare_report(frames | {"history": self._history}, self.notes, unit)

    def _files(self) -> Mapping[str, Content]:
        return {**self._tables(*_TABLES), **self._page()}


def compare(
    *runs: RunLike | Sequence[RunLike],
    region: NameList | None = None,
    industry: NameList | None = None,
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
    given = [each for item in runs for each in _as_list(item)]
    if len(given) < 2:
        raise InputError("Give two or more tuned files or result folders to compare.")
    datasets = [None] if data is None else _as_list(data)
    if len(datasets) not in (1, len(given)):
        raise InputError(
            f"Give --data once for all the runs, or {len(given)} times, in their order."
        )
    unit = Unit.named(unit).name
    opened = [open_source(each) for each in given]
    names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    sources = dict(zip(name_sources(given, names), opened, strict=True))
    if to_year is None:
        to_year = min((each.to_year for each in opened if each.to_year), default=USUAL_LAST_YEAR)

    opener = RunOpener(to_year, model)
    first, *others = compared = opener.open_all(sources, datasets * (len(given) // len(datasets)))
    options = {
        "runs": [each if isinstance(each, str | os.PathLike) else "a result" for each in given],
        "region": region,
        "industry": industry,
        "data": None
        if data is None
        else ["tables" if isinstance(each, Dataset) else each for each in datasets],
        "to": to_year,
        "model": model,
        "names": list(sources),
        "unit": unit,
    }
    record = RunRecord.of("compare", options, opener.files)
    record.check_destination(out, [RECORD_FILE])

    wanted, uncovered = choose_cells(compared, region, industry)
    cells, failed = project_cells(compared, wanted, progress)
    gaps = [gap_table(first, other, cells) for other in others]
    by_fuel = pd.concat(gaps, ignore_index=True)
    notes = [*opener.notes, *describe_cells("Skipped", uncovered | failed)]
    for other, gap in zip(others, gaps, strict=True):
        notes += notes_on_gap(first, other, cells, gap)
    for run in compared:
        notes += notes_on_unconverged(
            sources[run.name].unconverged, cells, f"The fit behind {run.name}"
        )
        notes += notes_on_run(run, cells)
        notes += _notes_on_data(run.plan.extrapolator.dataset, cells)
    rows = [_about(run, sources[run.name], opener.data[run.name], cells) for run in compared]
    result = CompareResult(
        run=record,
        notes=tuple(dict.fromkeys(notes)),
        runs=pd.DataFrame(rows),
        parameters=parameter_table(first, others, cells),
        projection=tables.projection_table(compared, cells),
        summary=tables.summary_table(compared, cells),
        waterfall=summed_over_fuels(by_fuel),
        by_fuel=by_fuel,
        skipped=skipped_table(uncovered | failed),
        _history=tables.history_table(compared, cells),
    )
    return result._written_to(out)


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _notes_on_data(dataset: Dataset, cells: Sequence[CellKey]) -> list[str]:
    regions, industries = zip(*cells, strict=True)
    builtin = builtin_source(dataset)
    return [*dataset.notes_about(regions, industries), *([builtin.caveat] if builtin else [])]


def _about(run: Run, source: Source, data: Data, cells: Sequence[CellKey]) -> dict[str, str]:
    return {
        "run": run.name,
        "kind": source.kind,
        "data": data.name,
        "base_year": year_ranges([run.project(key).cell.years[0] for key in cells]),
        "model": str(source.options.get("model", run.plan.model.name)),
        "case": data.case or run.case.name,
        "options": source.flags,
    }
