"""A comparison, step by step: open the runs, project their cells, and divide each gap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from model.errors import InputError
from model.notes import Note
from model.vocabulary import MEMBERS
from studies.commands import DataLike
from studies.commands.fit import FitOutcome
from studies.commands.project import ProjectOutcome
from studies.comparison import tables
from studies.comparison.gap import gap_tables, notes_on_gap, summed_over_fuels
from studies.comparison.opening import RunOpener
from studies.comparison.parameters import parameter_table
from studies.comparison.run import Run
from studies.comparison.sources import (
    FIT,
    PROJECTION,
    Source,
    SourceLike,
    estimates_beside,
    estimates_in,
    open_sources,
)
from studies.fitting.stored import UNCONVERGED, unconverged_cells
from studies.parallel.engine import Progress
from studies.tables import skipped_table
from targets.dataset import Dataset
from targets.selection import NameList, describe_cells, select_members

USUAL_LAST_YEAR = 2050


@dataclass(frozen=True, kw_only=True)
class CompareOptions:
    """As `calib.compare` describes them."""

    runs: Sequence[SourceLike]
    region: NameList | None
    industry: NameList | None
    sector: NameList | None = None
    data: Sequence[DataLike] | None
    to_year: int | None
    model: str | None
    names: Sequence[str] | None
    unit: str

    def __post_init__(self) -> None:
        if (count := len(self.runs)) < 2:
            raise InputError("Give two or more tuned files or result folders to compare.")
        if self.data is not None and len(self.data) not in (1, count):
            raise InputError(
                f"Give --data once for all the runs, or {count} times, in their order."
            )

    @property
    def members(self) -> tuple[str, ...]:
        """Those asked for, if any."""
        return select_members(self.industry, self.sector, MEMBERS)

    def recorded(self) -> dict[str, Any]:
        options = {"to" if name == "to_year" else name: value for name, value in vars(self).items()}
        if not self.sector:
            del options["sector"]
        runs = ["a result" if isinstance(each, Source) else each for each in self.runs]
        data = self.data and ["tables" if isinstance(each, Dataset) else each for each in self.data]
        return options | {"runs": runs, "data": data}


@dataclass(frozen=True, eq=False)
class CompareInputs:
    options: CompareOptions
    """With the last year and the names filled in."""
    runs: Sequence[Run]
    files: Mapping[str, Path]
    notes: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class CompareOutcome:
    notes: tuple[str, ...]
    runs: pd.DataFrame
    parameters: pd.DataFrame
    projection: pd.DataFrame
    summary: pd.DataFrame
    waterfall: pd.DataFrame
    by_fuel: pd.DataFrame
    by_driver: pd.DataFrame
    skipped: pd.DataFrame
    _history: pd.DataFrame = field(repr=False)


def open_runs(options: CompareOptions) -> CompareInputs:
    sources, to_year = open_sources(options.runs, options.names), options.to_year
    if to_year is None:
        to_year = min((each.to_year for each in sources if each.to_year), default=USUAL_LAST_YEAR)
    data = [*options.data] if options.data else [None]
    opener = RunOpener(to_year, options.model, options.members)
    runs = opener.open_all(sources, data * (len(sources) // len(data)))
    options = replace(options, to_year=to_year, names=[each.name for each in sources])
    return CompareInputs(options, runs, opener.files, opener.notes)


def run_compare(inputs: CompareInputs, progress: Progress | None) -> CompareOutcome:
    first, *others = runs = inputs.runs
    wanted, uncovered = tables.choose_cells(runs, inputs.options.region, inputs.options.members)
    cells, failed = tables.project_cells(runs, wanted, progress)
    gaps, by_driver = zip(*(gap_tables(first, other, cells) for other in others), strict=True)
    by_fuel = pd.concat(gaps, ignore_index=True)
    notes = [*inputs.notes, *describe_cells("Skipped", uncovered | failed)]
    for other, gap in zip(others, gaps, strict=True):
        notes += notes_on_gap(first, other, cells, gap)
    for run in runs:
        notes += tables.notes_on_run(run, cells)
    return CompareOutcome(
        notes=tuple(dict.fromkeys(notes)),
        runs=pd.DataFrame([tables.description(run, cells) for run in runs]),
        parameters=parameter_table(first, others, cells),
        projection=tables.by_run(tables.projection, runs, cells),
        summary=tables.by_run(tables.summary, runs, cells).drop(columns="case"),
        waterfall=summed_over_fuels(by_fuel),
        by_fuel=by_fuel,
        by_driver=pd.concat(by_driver, ignore_index=True),
        skipped=skipped_table(uncovered | failed),
        _history=tables.by_run(tables.history, runs, cells),
    )


def source_of_fit(fit: FitOutcome, options: Mapping[str, Any]) -> Source:
    estimates = estimates_in(fit.parameters)
    return Source(
        kind=FIT,
        name=FIT,
        params=fit._plan.extrapolator.params,
        options=options,
        covers=list(estimates),
        estimates=estimates,
        unconverged=unconverged_cells(fit.summary),
        plan=fit._plan,
    )


def source_of_projection(
    result: ProjectOutcome, options: Mapping[str, Any], params_file: Path | None
) -> Source:
    fitted, case = result._fit_parameters, result._case
    warnings = [note for note in map(Note.of, result.notes) if note.kind == UNCONVERGED]
    return Source(
        kind=PROJECTION,
        name=result.case,
        params=result._plan.extrapolator.params,
        options=options,
        covers=[each.history.key for each in result._cases[result.case]],
        estimates=estimates_beside(params_file) if fitted is None else estimates_in(fitted),
        unconverged={(str(r), str(i)) for note in warnings for r, i in note.cells},
        to_year=result._plan.to_year,
        plan=result._plan,
        case=case if result.electricity is None else case.linked_as_in(result.electricity),
    )
