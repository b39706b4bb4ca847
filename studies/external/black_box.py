"""Outside models, whose runs may fail and whose slopes are differences; a function as one."""

import contextlib
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Numbers
from model.cell import Cell, Runs
from model.errors import InputError, RunFailed
from model.interface import Model
from model.parameters import ANY, Assumption, Family, Parameter, ParameterTable
from model.vocabulary import GROUPS, did_you_mean, spelling_key
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import ParameterSettings, Study
from studies.external.differences import Differences
from studies.external.tables import OUTPUT_LAYOUT, drivers_of, use_from
from targets.files import table_from_frame
from targets.history import CellKey

ModelFunction = Callable[[dict[str, float], pd.DataFrame], Any]
"""From the parameters by name and the drivers by year, to a table of consumption in TBtu."""


class OutsideParameters(ParameterTable):
    """A name that the built-in models know brings their default, bounds and prior with it."""

    def __init__(self, names: Iterable[str], study: Study) -> None:
        super().__init__()
        self._by_name = {
            name: Parameter(name, index, Family(name, name, "", ANY, Assumption(0.0)), ())
            for index, name in enumerate(dict.fromkeys(map(usual_spelling, names)))
        }
        said = self._settings_in(study)
        self._by_name = {p.name: _declare(p, said.get(p.name, {})) for p in self}
        self.families = tuple(dict.fromkeys(parameter.family for parameter in self))
        if bare := [p.name for p in self if not p.family.meaning]:
            raise InputError(
                f"The outside model's parameter '{name}' needs bounds, a prior with a mean and an "
                f'sd, or a fixed value, under [parameters."{name}"] in the study.'
                for name in bare
            )

    def family(self, element: str) -> Family | None:
        return next((parameter.family for parameter in self._with_stem(element)), None)

    def select(self, text: str) -> list[Parameter]:
        if (name := usual_spelling(text)) in self:
            return [self[name]]
        alike = [p for p in self if spelling_key(p.name) == spelling_key(text)]
        if found := alike if len(alike) == 1 else self._with_stem(text):
            return found
        hint = did_you_mean(text, (parameter.name for parameter in self))
        raise InputError(f"The outside model has no parameter '{text}'.{hint}")

    def _with_stem(self, stem: str) -> list[Parameter]:
        return [p for p in self if spelling_key(p.name.partition("[")[0]) == spelling_key(stem)]

    def _settings_in(self, study: Study) -> dict[str, dict[str, object]]:
        """What the study says for all cells. A name that matches nothing is refused."""
        said: dict[str, dict[str, object]] = {}
        for text in sorted(study.parameters, key=lambda text: "[" in text):
            for parameter in self.select(text):
                given = study.parameters[text].model_dump(exclude_none=True)
                said.setdefault(parameter.name, {}).update(given)
        for cell in study.cells:
            for text in cell.parameters:
                self.select(text)
        return said


def usual_spelling(name: str) -> str:
    """`FuelElas[coal,gas]` for `FuelElas[Coal, NG]`. The user's own names stay as written."""
    name = name.strip()
    stem = name.partition("[")[0]
    if (family := INDUSTRY_ELEMENTS.family(stem)) and family.element == stem and stem != name:
        try:
            return INDUSTRY_ELEMENTS.select(name)[0].name
        except InputError:
            pass
    return name


def _declare(bare: Parameter, given: dict[str, object]) -> Parameter:
    said = ParameterSettings.model_validate(given | {"free": None})
    if bare.name in INDUSTRY_ELEMENTS:
        known = INDUSTRY_ELEMENTS[bare.name]
        lowest, highest = known.family.valid
        stated = [*(said.bounds or ()), *([said.fixed] if isinstance(said.fixed, float) else [])]
        # Values beyond the built-in range show that the name means something else here.
        if all(lowest <= value <= highest for value in stated):
            return replace(known, index=bare.index)
    if assumption := _assumption(said):
        meaning = "A parameter of the outside model"
        return replace(bare, family=replace(bare.family, meaning=meaning, assume=assumption))
    return bare


def _assumption(said: ParameterSettings) -> Assumption | None:
    """Without a prior, take the mean and deviation of an even distribution between the bounds."""
    lower, upper = bounds = said.bounds or said.range or ANY
    centre, spread = (lower + upper) / 2, (upper - lower) / math.sqrt(12)
    if said.prior:
        centre = centre if said.prior.mean is None else said.prior.mean
        spread = said.prior.sd or spread
    if math.isfinite(centre) and math.isfinite(spread):
        return Assumption(min(max(centre, lower), upper), spread, bounds, prior_centre=centre)
    return Assumption(said.fixed) if isinstance(said.fixed, float) else None


_RUNS_REMEMBERED = 128
_TRIES = 3


class OutsideModel(Model):
    """Slow, without exact derivatives, and liable to fail: a failed run is NaN throughout."""

    name = "external"
    slow = True

    def __init__(self, names: Iterable[str], study: Study) -> None:
        self.parameters = OutsideParameters(names, study)
        self.files: Mapping[str, Path] = {}
        """The user's files that the model is made of, by role."""
        self._failures: dict[CellKey, list[str]] = {}
        self.differences = Differences(self, study)
        self._recent: dict[tuple[Cell, bytes], Floats] = {}

    @abstractmethod
    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        """TBtu by year and group, or `RunFailed`."""

    @abstractmethod
    def identity(self) -> object:
        """Plain data that change when the model does."""

    def failures(self, cell: Cell) -> list[str]:
        """Why each run of the cell failed, of those that this process has made."""
        return self._failures.setdefault((cell.region, cell.industry), [])

    def run_or_raise(self, values: Floats, cell: Cell) -> Floats:
        """Where `run` would give NaN for a failure, this raises `RunFailed` with the cause."""
        key = (cell, values.tobytes())
        if (use := self._recent.pop(key, None)) is None:
            try:
                use = self._compute(self.named(values), cell)
            except RunFailed as failure:
                self.failures(cell).append(str(failure))
                raise
        self._recent = dict([*self._recent.items(), (key, use)][-_RUNS_REMEMBERED:])
        return use.copy()

    def run_with_retries(self, values: Floats, cell: Cell) -> Floats:
        """As `run_or_raise`, with more tries, for a run that no other can replace."""
        for _ in range(_TRIES - 1):
            with contextlib.suppress(RunFailed):
                return self.run_or_raise(values, cell)
        return self.run_or_raise(values, cell)

    def run_again(self, values: Floats, cell: Cell) -> Floats:
        """As `run`, but never from the runs that are remembered."""
        self._recent.pop((cell, values.tobytes()), None)
        return self.run(values, cell)

    def named(self, values: Floats) -> dict[str, float]:
        return {parameter.name: float(values[parameter.index]) for parameter in self.parameters}

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        if np.iscomplexobj(values):
            raise TypeError("An outside model takes real numbers only.")
        use = np.full((len(values), len(cell.years), len(GROUPS)), np.nan)
        for index, row in enumerate(values):
            try:
                use[index] = self.run_or_raise(row, cell)
            except RunFailed:
                continue
        return use

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        return [(parameter.name,) for parameter in self.parameters]

    def jacobian(self, values: Floats, directions: Floats, cell: Cell) -> Floats:
        return self.differences.jacobian(values, directions, cell)

    def jacobian_of_each(self, values: Floats, directions: Floats, runs: Runs) -> Floats:
        return np.concatenate([self.jacobian(values, directions, cell) for cell in runs.cells], 1)

    def without_slope(self, cell: Cell) -> list[str]:
        """The parameters whose slope the checks have found lost in noise or rounding."""
        lost = self.differences.without_slope
        return [p.name for p in self.parameters if (cell.region, cell.industry, p.index) in lost]


def run_or_fail(model: Model, values: Floats, cell: Cell) -> Floats:
    """A run that no other can replace: an outside model gets more tries, then raises its cause."""
    run = model.run_with_retries if isinstance(model, OutsideModel) else model.run
    return run(values, cell)


class FunctionModel(OutsideModel):
    """Its parameters are those that the study names."""

    def __init__(self, function: ModelFunction, study: Study) -> None:
        if not study.parameters:
            raise InputError(
                "A function as the model needs a study that names its parameters, such as "
                'study={"parameters": {"trend": {"bounds": [-0.1, 0.1]}}}.'
            )
        super().__init__(study.parameters, study)
        self._function = function

    def identity(self) -> object:
        try:
            return inspect.getsource(self._function)
        except (OSError, TypeError):
            return getattr(self._function, "__qualname__", type(self._function).__qualname__)

    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        drivers = drivers_of(cell).assign(region=cell.region, industry=cell.industry)
        try:
            returned = self._function(dict(values), drivers)
        except (Exception, SystemExit) as error:
            raise RunFailed(f"The function raised {type(error).__name__}: {error}") from error
        if not isinstance(returned, pd.DataFrame | Mapping):
            raise RunFailed(f"The function must return a DataFrame, not {type(returned).__name__}.")
        try:
            table = table_from_frame(pd.DataFrame(returned), OUTPUT_LAYOUT, "The function's table")
            return use_from(table, cell, "TBtu")
        except ValueError as error:
            raise RunFailed(str(error)) from None
