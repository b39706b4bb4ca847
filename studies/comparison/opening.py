"""Making a run of each source, with the data, study, model and case that it records."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.interface import Model
from model.notes import Note, Severity
from model.registry import MODELS, WIM, model_named
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS
from model.sectors import INDUSTRY, SECTOR_OF
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.comparison.run import NamedData, Run, with_fixed_values
from studies.comparison.sources import FILE, PROJECTION, Source, StoredProjection
from studies.config import CellSettings, Study, read_study
from studies.projection import Case, Extrapolator
from studies.projection.case import open_case
from studies.projection.macro import CannotProject, Methods
from studies.projection.plan import ProjectionPlan
from studies.result_folder import ResultFolder
from studies.scenarios.reading import read_scenarios
from studies.scenarios.scenario import Scenario
from studies.scenarios.variables import PARAMETER, SWITCH
from targets.builtin import AS_IN_0_2, DEFAULT, OFFERED, builtin_source, open_dataset, read_builtin
from targets.dataset import DRIVERS, Dataset
from targets.sectors import beyond_industry, within_sectors
from targets.selection import select_regions

GivenData = str | os.PathLike[str] | Dataset | None

_CHANGED = "Inputs changed since the run"
_REPEATED_WITHIN = 1e-7


class NotRepeatable(InputError):
    """An input of a stored run is gone."""


class RunOpener:
    """Gathers the notes and the files that were read, and reads each dataset only once."""

    def __init__(self, to_year: int, model: str | None, members: Sequence[str] = ()) -> None:
        """A run sees the sectors that it covers, and those of the `members` that are asked for."""
        self.to_year, self.model, self.members = to_year, model, members
        self.notes: list[str] = []
        self.files: dict[str, Path] = {}
        self._builtin, self._benchmarked = cache(read_builtin), cache(_benchmarked)
        opened = cache(open_dataset)
        self._read = cache(
            lambda given, members: NamedData.of(
                within_sectors(opened(given, sectors=beyond_industry(members)), members)
            )
        )

    def open_all(self, sources: Sequence[Source], data: Sequence[GivenData]) -> list[Run]:
        """A file on its own is projected like the first run that is more than a file."""
        if self.model and all(source.kind != FILE for source in sources):
            raise InputError("Each of these runs records its own model; leave out --model.")
        given = dict(zip(sources, data, strict=True))
        runs = {each: self._open(each, given[each]) for each in sources if each.kind != FILE}
        like = next(iter(runs.values()), None)
        for source in sources:
            if source.kind == FILE:
                shares_data = like and given[source] is given[like.source]
                own = like.data if like and shares_data else self._data(source, given[source])
                runs[source] = self._of_file(source, own, like)
            read = {**source.files, **runs[source].data.dataset.files}
            self.files |= {f"{source.name}:{role}": path for role, path in read.items()}
            self.notes += [f"{source.name}: {note}" for note in source.params.notes]
        return [runs[source] for source in sources]

    def _open(self, source: Source, given: GivenData) -> Run:
        if source.stored:
            return self._of_projection(source, source.stored, given)
        if source.folder:
            return self._of_fit(source, source.folder, given)
        assert source.plan, "a result in memory has its plan"
        extrapolator = source.plan.extrapolator
        data = NamedData.of(extrapolator.dataset) if given is None else self._data(source, given)
        extrapolator = replace(extrapolator, dataset=data.dataset)
        plan = replace(
            source.plan, extrapolator=extrapolator, to_year=self.to_year, steo_factors={}
        )
        steo = source.kind == PROJECTION and source.options["steo"]
        return Run(source, data, plan, source.case, steo)

    def _run(self, source: Source, data: NamedData, methods: Methods, **settings: Any) -> Run:
        extrapolator = Extrapolator(data.dataset, source.params, methods)
        plan = ProjectionPlan(extrapolator=extrapolator, to_year=self.to_year, **settings)
        return Run(source, data, plan)

    def _of_file(self, source: Source, data: NamedData, like: Run | None) -> Run:
        model = model_named(self.model) if self.model else like.plan.model if like else WIM
        if like is None:
            return self._run(source, data, Methods(), model=model)
        plan, study = like.plan, with_fixed_values(like.plan.study, Study())
        methods = plan.extrapolator.methods
        run = self._run(source, data, methods, model=model, base_year=plan.base_year, study=study)
        return run.in_case_of(like)

    def _of_fit(self, source: Source, folder: ResultFolder, given: GivenData) -> Run:
        data = self._data(source, given)
        if given is None and (changed := _changed_tables(folder, data.dataset)):
            text = (
                f"{source.name} was fitted to other data than {data.name} now holds ({changed}). "
                "It is projected on today's, so the change shows only through its parameters."
            )
            severity = Severity.CAUTION if builtin_source(data.dataset) else Severity.WARNING
            self.notes.append(Note(text, _CHANGED, severity))
        try:
            study = _rules_only(self._study(source))
        except NotRepeatable as why:
            study = Study()
            text = f"{why} Its tuned file is projected without it, from the last year of history."
            self.notes.append(Note(text, _CHANGED))
        model = MODELS[source.options["model"]]
        return self._run(source, data, Methods(), model=model, study=study)

    def _of_projection(self, source: Source, stored: StoredProjection, given: GivenData) -> Run:
        """Projected again if that gives what the folder holds, or if the user gives the data."""
        try:
            run = self._repeated(source, stored.folder, given)
        except NotRepeatable as why:
            return self._as_stored(source, stored, str(why))
        if _repeats(run, stored):
            return run
        if given is not None:
            text = f"{run.name} is projected anew on --data, and differs from its projection.csv."
            self.notes.append(Note(text, "Projected anew"))
            return run
        changed = _changed_tables(stored.folder, run.data.dataset)
        cause = f", and its data have changed ({changed})" if changed else ""
        return self._as_stored(
            source, stored, f"{run.name} does not come out the same when projected again{cause}."
        )

    def _repeated(self, source: Source, folder: ResultFolder, given: GivenData) -> Run:
        option = source.options.get
        if (model := MODELS.get(str(option("model")))) is None:
            raise NotRepeatable(
                f"{source.name} comes from an outside model, which compare does not run."
            )
        if source.params_lost:
            raise _lost(source, "params")
        study = self._study(source)
        prices: list[Any] = [
            self._input(source, role) if role in folder.inputs else option(role)
            for role in ("carbon_price", "carbon_from", "oil_price", "oil_from")
        ]
        case, data = open_case(*prices)[0], self._data(source, given)
        if option("scenario"):
            case = replace(case, scenario=_first_scenario(folder, data.dataset, model))
        if "electricity.csv" in folder.outputs:
            changes = folder.table("electricity.csv", ["case", "region"], ["year", "price_change"])
            case = case.linked_as_in(changes)
        methods = Methods(option("output_model"), option("gdp"), bool(option("constant_trend")))
        base_year = option("base_year")
        run = self._run(source, data, methods, model=model, base_year=base_year, study=study)
        return replace(run, case=case, steo=bool(option("steo")))

    def _as_stored(self, source: Source, stored: StoredProjection, why: str) -> Run:
        if source.to_year and self.to_year > source.to_year:
            raise InputError(f"{why} It ends in {source.to_year}, so --to cannot be later.")
        model, study = MODELS.get(str(source.options.get("model"))), Study()
        text = f"{why} Its energy, base year and drivers are taken as its folder holds them."
        if has_parameters := model is not None and not source.params_lost:
            with contextlib.suppress(NotRepeatable):  # what it fixed then shows as unexplained
                study = self._study(source)
        else:
            text += " Its parameters are unknown, so their effect is left unexplained."
        severity = Severity.CAUTION if has_parameters else Severity.WARNING
        self.notes.append(Note(text, "Runs that cannot be repeated", severity))
        data = NamedData(f"as stored in {source.name}", stored.dataset())
        run = self._run(source, data, Methods(), model=model or WIM, study=study)
        if source.options.get("scenario") and has_parameters:
            with contextlib.suppress(NotRepeatable):  # its other rows are in the stored drivers
                whole = _first_scenario(stored.folder, data.dataset, run.plan.model)
                rows = (c for c in whole.changes if c.variable.kind in (SWITCH, PARAMETER))
                run = replace(run, case=Case(scenario=replace(whole, changes=tuple(rows))))
        return replace(run, stored=stored, has_parameters=has_parameters)

    def _data(self, source: Source, given: GivenData) -> NamedData:
        members = [
            *(member for _, member in source.covers or ()),
            *self.members,
        ] or INDUSTRY.members
        whole = frozenset(each for member in members for each in SECTOR_OF[member].members)
        given = self._recorded_data(source, beyond_industry(whole)) if given is None else given
        data = self._read(given if isinstance(given, Dataset) else os.fspath(given), whole)
        if not source.options.get("benchmark"):
            return data
        regions = select_regions(source.options["region"], data.dataset.regions)
        return self._benchmarked(data, regions)

    def _recorded_data(self, source: Source, sectors: bool) -> Dataset | Path:
        folder, recorded = source.folder, source.options.get("data")
        if folder is None or recorded is None:
            return self._builtin(DEFAULT)
        name, had_files = str(recorded).casefold(), "consumption" in folder.inputs
        builtin = self._builtin(name, sectors=sectors) if name in OFFERED else None
        for edition in (name, AS_IN_0_2.get(name, name)) if builtin else ():
            if not _changed_tables(folder, self._builtin(edition)):
                return self._builtin(edition, sectors=sectors)
        if found := (had_files and folder.find_data()) or builtin:
            return found
        where = recorded if had_files else "tables given in Python"
        advice = "" if source.stored else " Give them with --data."
        raise NotRepeatable(f"The data of {source.name} ({where}) cannot be found.{advice}")

    def _study(self, source: Source) -> Study:
        given = source.options.get("study") or {}
        is_inline = isinstance(given, Mapping)
        return read_study(given if is_inline else self._input(source, "study"), INDUSTRY_ELEMENTS)

    def _input(self, source: Source, role: str) -> Path:
        if source.folder is None or (path := source.folder.find_input(role)) is None:
            raise _lost(source, role)
        self.files[f"{source.name}:{role}"] = path
        return path


def _lost(source: Source, role: str) -> NotRepeatable:
    flag, given = f"--{role.replace('_', '-')}", source.options.get(role)
    return NotRepeatable(f"The {flag} of {source.name} ({given}) has changed or cannot be found.")


def _first_scenario(folder: ResultFolder, dataset: Dataset, model: Model) -> Scenario:
    """From the folder's own copy, as the user's table may have changed or been a frame."""
    try:
        return read_scenarios(folder.path / "changes.csv", dataset.regions, model)[0][0]
    except InputError:
        raise NotRepeatable(
            f"The changes.csv of {folder.path} is gone or cannot be used."
        ) from None


def _benchmarked(data: NamedData, regions: tuple[str, ...]) -> NamedData:
    from targets.benchmarking import benchmark_dataset

    dataset = benchmark_dataset(data.dataset, regions=regions).dataset
    return NamedData(f"{data.name}, benchmarked", dataset)


def _changed_tables(folder: ResultFolder, dataset: Dataset) -> str:
    """The names of those that differ from what the run read, among those that a projection uses."""
    changed = ", ".join(
        table
        for table in ("consumption", *DRIVERS)
        if (table in folder.inputs or table in dataset.files)
        and not (table in dataset.files and folder.is_input(table, dataset.files[table]))
    )
    is_workbook = dataset.location in dataset.files.values()
    return "the workbook was saved again" if changed and is_workbook else changed


def _rules_only(study: Study) -> Study:
    """The tuned file holds what a study fixed of the model, and may have been edited since."""

    def kept(settings: Study | CellSettings) -> dict[str, Any]:
        names = (n for n in settings.parameters if INDUSTRY_RULE_PARAMETERS.family(n.split("[")[0]))
        return {"parameters": {name: settings.parameters[name] for name in names}}

    cells = tuple(cell.model_copy(update=kept(cell)) for cell in study.cells)
    return study.model_copy(update={**kept(study), "cells": cells})


def _repeats(run: Run, stored: StoredProjection) -> bool:
    """Whether the run gives the stored energy, in every cell and every year that both have."""
    found: dict[tuple[str, str, int], Floats] = {}
    for key in {(region, industry) for region, industry, _ in stored.use}:
        with contextlib.suppress(CannotProject):
            projection = run.project(key)
            years = ((*key, year) for year in projection.cell.years.tolist())
            found |= zip(years, projection.outcome.by_group, strict=True)
    wanted = [place for place in stored.use if place[2] <= run.plan.to_year]
    return all(place in found for place in wanted) and np.allclose(
        [found[place] for place in wanted],
        [stored.use[place] for place in wanted],
        rtol=_REPEATED_WITHIN,
    )
