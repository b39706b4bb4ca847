"""What all outside models share: runs that may fail, and derivatives by finite differences."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell
from model.errors import RunFailed
from model.interface import Case, MapTasks, Model
from model.vocabulary import GROUPS
from studies.config import Study
from studies.external.check import check_and_choose_steps, widen_steps
from studies.external.differences import Differences
from studies.external.parameters import OutsideParameters
from targets.history import CellKey

_RUNS_REMEMBERED = 128
_TRIES = 3


class OutsideModel(Model):
    """Slow, without exact derivatives, and liable to fail: a failed run is NaN throughout."""

    name = "external"
    slow = True
    exact_derivatives = False

    def __init__(self, names: Iterable[str], study: Study) -> None:
        self.parameters = OutsideParameters(names, study)
        self._failures: dict[CellKey, list[str]] = {}
        self._differences = Differences(self, study)
        self._recent: dict[tuple[Cell, bytes], Floats] = {}

    @abstractmethod
    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        """TBtu by year and group, or `RunFailed`."""

    def failures(self, cell: Cell) -> list[str]:
        return self._failures.setdefault((cell.region, cell.industry), [])

    def run_or_raise(self, values: Floats, cell: Cell) -> Floats:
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
        for _ in range(_TRIES - 1):
            with contextlib.suppress(RunFailed):
                return self.run_or_raise(values, cell)
        return self.run_or_raise(values, cell)

    def run_again(self, values: Floats, cell: Cell) -> Floats:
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
        return self._differences.jacobian(values, directions, cell)

    def check(self, cases: Iterable[Case], map_tasks: MapTasks, *, for_slopes: bool) -> list[str]:
        return check_and_choose_steps(self._differences, [*cases], map_tasks, for_slopes=for_slopes)

    def widen_steps(self, case: Case) -> bool:
        return widen_steps(self._differences, case)

    def without_slope(self, cell: Cell) -> list[str]:
        lost = self._differences.without_slope
        return [p.name for p in self.parameters if (cell.region, cell.industry, p.index) in lost]
