"""Giving each source its data, study, model and case, as its record has them."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from calib.api.comparing.datasets import Data, Datasets, NotRepeatable, changed_tables
from calib.api.comparing.sources import FILE, Source
from calib.api.comparing.stored import dataset_as_projected
from calib.api.project import ProjectResult
from model.arrays import Floats, sum_by_group
from model.errors import InputError
from model.notes import Note, Severity
from model.registry import MODELS, WIM, model_named
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.commands import DataLike
from studies.comparison.run import Run, Stored, with_fixed_values
from studies.config import CellSettings, Study, read_study
from studies.projection import REFERENCE, Case, Extrapolator
from studies.projection.case import open_case
from studies.projection.macro import CannotProject, Methods
from studies.projection.plan import ProjectionPlan
from studies.result_folder import ResultFolder
from targets.builtin import builtin_source

_CHANGED = "Inputs changed since the run"
_REPEATED_WITHIN = 1e-7


@dataclass(eq=False)
class RunOpener:
    """It gathers the notes and the files that were read."""

    to_year: int
    model: str | None
    notes: list[str] = field(default_factory=list)
    files: dict[str, Path] = field(default_factory=dict)
    data: dict[str, Data] = field(default_factory=dict)
    """By the name of the run."""
    _datasets: Datasets = field(default_factory=Datasets)

    def open_all(self, sources: Mapping[str, Source], data: Sequence[DataLike | None]) -> list[Run]:
        """A file on its own is projected like the first run that is more than a file."""
        given = dict(zip(sources, data, strict=True))
        if self.model and all(source.kind != FILE for source in sources.values()):
            raise InputError("Each of these runs records its own model; leave out --model.")
        runs = {
            name: self._open(name, source, given[name])
            for name, source in sources.items()
            if source.kind != FILE
        }
        like = next(iter(runs.values()), None)
        for name, source in sources.items():
            if source.kind == FILE:
                shares_data = like and given[name] is given[like.name]
                own = (
                    self.data[like.name]
                    if like and shares_data
                    else self._datasets.read(given[name])
                )
                runs[name] = self._of_file(name, source, own, like)
            read = {**source.files, **self.data[name].dataset.files}
            self.files |= {f"{name}:{role}": path for role, path in read.items()}
            self.notes += [f"{name}: {note}" for note in _params(source).notes]
        return [runs[name] for name in sources]

    def _open(self, name: str, source: Source, given: DataLike | None) -> Run:
        if source.record and source.stored:
            return self._of_projection(name, source, source.record, source.stored, given)
        if source.record:
            return self._of_fit(name, source, source.record, given)
        return self._of_result(name, source, given)

    def _of_file(self, name: str, source: Source, data: Data, like: Run | None) -> Run:
        extrapolator = Extrapolator(data.dataset, _params(source))
        plan = like.plan if like else ProjectionPlan(WIM, extrapolator, self.to_year)
        plan = replace(
            plan,
            model=model_named(self.model) if self.model else plan.model,
            extrapolator=replace(extrapolator, methods=plan.extrapolator.methods),
            study=with_fixed_values(plan.study, Study()),
        )
        run = self._run(name, source, data, plan)
        return run.in_case_of(like) if like else run

    def _of_result(self, name: str, source: Source, given: DataLike | None) -> Run:
        assert source.result and source.plan
        options, plan = source.result.run.options, source.plan
        data = (
            Data.of(plan.extrapolator.dataset)
            if given is None
            else self._datasets.read(given, options)
        )
        extrapolator = replace(plan.extrapolator, dataset=data.dataset)
        plan = replace(plan, extrapolator=extrapolator, to_year=self.to_year, steo_factors={})
        run = self._run(name, source, data, plan)
        if isinstance(source.result, ProjectResult):
            return replace(run, case=source.result._case, steo=options["steo"])
        return run

    def _of_fit(
        self, name: str, source: Source, record: ResultFolder, given: DataLike | None
    ) -> Run:
        data = self._datasets.of_record(name, record, given)
        if given is None and (changed := changed_tables(record, data.dataset)):
            text = (
                f"{name} was fitted to other data than {data.name} now holds ({', '.join(changed)}"
                "). It is projected on today's, so the change shows only through its parameters."
            )
            severity = Severity.CAUTION if builtin_source(data.dataset) else Severity.WARNING
            self.notes.append(Note(text, _CHANGED, severity))
        try:
            study = _rules_only(self._study(name, record))
        except NotRepeatable as why:
            study = Study()
            text = f"{why} Its tuned file is projected without it, from the last year of history."
            self.notes.append(Note(text, _CHANGED))
        model = model_named(str(record.options.get("model")))
        extrapolator = Extrapolator(data.dataset, _params(source))
        return self._run(
            name, source, data, ProjectionPlan(model, extrapolator, self.to_year, None, study)
        )

    def _of_projection(
        self,
        name: str,
        source: Source,
        record: ResultFolder,
        stored: Stored,
        given: DataLike | None,
    ) -> Run:
        """Projected again if that gives what the folder holds, or if the user gives the data."""
        try:
            run = self._repeated(name, source, record, given)
        except NotRepeatable as error:
            why = str(error)
        else:
            if _repeats(run, stored):
                return run
            if given is not None:
                text = f"{name} is projected anew on --data, and differs from its projection.csv."
                self.notes.append(Note(text, "Projected anew"))
                return run
            changed = ", ".join(changed_tables(record, run.plan.extrapolator.dataset))
            why = f"{name} does not come out the same when projected again"
            why += f", and its data have changed ({changed})." if changed else "."
        return self._as_stored(name, source, record, stored, why)

    def _repeated(
        self, name: str, source: Source, record: ResultFolder, given: DataLike | None
    ) -> Run:
        options = record.options
        if options.get("model") not in MODELS:
            raise NotRepeatable(f"{name} comes from an outside model, which compare does not run.")
        if source.params is None:
            raise NotRepeatable(_lost(name, record, "params"))
        study, case = self._study(name, record), self._case(name, record)
        data = self._datasets.of_record(name, record, given)
        methods = Methods(
            options.get("output_model"), options.get("gdp"), bool(options.get("constant_trend"))
        )
        extrapolator = Extrapolator(data.dataset, source.params, methods)
        model, base_year = model_named(options["model"]), options.get("base_year")
        plan = ProjectionPlan(model, extrapolator, self.to_year, base_year, study)
        return replace(
            self._run(name, source, data, plan), case=case, steo=bool(options.get("steo"))
        )

    def _as_stored(
        self, name: str, source: Source, record: ResultFolder, stored: Stored, why: str
    ) -> Run:
        if source.to_year and self.to_year > source.to_year:
            raise InputError(f"{why} It ends in {source.to_year}, so --to cannot be later.")
        model, study = MODELS.get(str(record.options.get("model"))), Study()
        has_parameters = bool(model and source.params)
        with contextlib.suppress(NotRepeatable):  # what it fixed then shows as unexplained
            study = self._study(name, record) if has_parameters else study
        text = f"{why} Its outlook, base year and drivers are taken as its folder holds them."
        if not has_parameters:
            text += " Its parameters are unknown, so their effect is left unexplained."
        severity = Severity.CAUTION if has_parameters else Severity.WARNING
        self.notes.append(Note(text, "Runs that cannot be repeated", severity))
        data = Data.of(dataset_as_projected(record, stored), f"as stored in {name}")
        data = replace(data, case=stored.summary["case"].iloc[0])
        extrapolator = Extrapolator(data.dataset, _params(source))
        plan = ProjectionPlan(model or WIM, extrapolator, self.to_year, None, study)
        run = self._run(name, source, data, plan)
        return replace(run, stored=stored, has_parameters=has_parameters)

    def _run(self, name: str, source: Source, data: Data, plan: ProjectionPlan) -> Run:
        self.data[name] = data
        return Run(name, plan, data.histories, covers=source.covers, estimates=source.estimates)

    def _study(self, name: str, record: ResultFolder) -> Study:
        given = record.options.get("study") or {}
        if not isinstance(given, Mapping):
            given = self._file(name, record, "study")
        return read_study(given, INDUSTRY_ELEMENTS)

    def _case(self, name: str, record: ResultFolder) -> Case:
        given: list[Any] = [
            self._file(name, record, role) if role in record.inputs else record.options.get(role)
            for role in ("carbon_price", "carbon_from", "oil_price", "oil_from")
        ]
        return open_case(*given)[0] if any(each is not None for each in given) else REFERENCE

    def _file(self, name: str, record: ResultFolder, role: str) -> Path:
        if (path := record.find_input(role)) is None:
            raise NotRepeatable(_lost(name, record, role))
        self.files[f"{name}:{role}"] = path
        return path


def _params(source: Source) -> WimInput:
    return source.params or WimInput()


def _lost(name: str, record: ResultFolder, role: str) -> str:
    flag = f"--{role.replace('_', '-')}"
    return f"The {flag} of {name} ({record.options.get(role)}) has changed or cannot be found."


def _rules_only(study: Study) -> Study:
    """The tuned file holds what a study fixed of the model, and may have been edited since."""

    def kept(said: Study | CellSettings) -> dict[str, Any]:
        names = (n for n in said.parameters if INDUSTRY_RULE_PARAMETERS.family(n.split("[")[0]))
        return {"parameters": {name: said.parameters[name] for name in names}}

    cells = tuple(cell.model_copy(update=kept(cell)) for cell in study.cells)
    return study.model_copy(update={**kept(study), "cells": cells})


def _repeats(run: Run, stored: Stored) -> bool:
    """Whether the run gives the stored energy, in every cell and every year that both have."""
    found: dict[tuple[str, str, int], Floats] = {}
    for key in {(region, industry) for region, industry, _ in stored.use}:
        with contextlib.suppress(CannotProject):
            projection = run.project(key)
            years = ((*key, year) for year in projection.cell.years.tolist())
            found |= zip(years, sum_by_group(projection.outcome.use), strict=True)
    wanted = [place for place in stored.use if place[2] <= run.plan.to_year]
    return all(place in found for place in wanted) and np.allclose(
        [found[place] for place in wanted],
        [stored.use[place] for place in wanted],
        rtol=_REPEATED_WITHIN,
    )
