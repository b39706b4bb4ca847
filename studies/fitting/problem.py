"""A calibration as a bounded least-squares problem, whatever solves it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from model.interface import Model
from studies.evidence.priors import PriorTarget, soften, softening_slope
from studies.evidence.target import Input, Target, model_inputs
from studies.external import Probe
from studies.unknowns import Unknown
from targets.history import CellKey
from targets.selection import ALL

_RELAXED = 10
"""How many times as wide the spread of a tight target is, while minima are looked for."""


class Comparison(NamedTuple):
    """How one item of a target was met."""

    region: str
    industry: str
    target: str
    item: str
    asked: float
    modelled: float
    sd: float
    miss: float


class LeastSquares(ABC):
    """Half the sum of squared residuals is the negative log posterior of the unknowns, `x`."""

    as_release: str | None = None
    """Solve it as that release did, to the last digits of its estimates."""

    more_starts_beyond = np.inf
    """The `distance_from_priors` of a solution at which other minima are looked for harder."""

    def __init__(self, label: str, unknowns: Sequence[Unknown], start: Floats) -> None:
        self.label = label
        self.unknowns = tuple(unknowns)
        self.lower = np.array([unknown.bounds[0] for unknown in unknowns])
        self.upper = np.array([unknown.bounds[1] for unknown in unknowns])
        self.centre = np.array([unknown.prior.centre for unknown in unknowns])
        self.spread = np.array([unknown.prior.spread for unknown in unknowns])
        self.start = np.clip(start, self.lower, self.upper)

    @abstractmethod
    def residuals(self, x: Floats) -> Floats: ...

    @abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """By residual and unknown."""

    def relaxed(self) -> Self:
        """With wider spreads for any tight targets, whose narrow valleys take many steps."""
        return self

    def objective(self, x: Floats) -> float:
        return 0.5 * float(np.sum(self.residuals(x) ** 2))

    def distance_from_priors(self, x: Floats) -> float:
        """The largest, in standard deviations. A heavy-tailed prior expects the odd large one."""
        is_normal = [not unknown.prior.heavy_tailed for unknown in self.unknowns]
        return float(np.max(np.abs(x - self.centre) / self.spread * is_normal, initial=0))


class Calibration(LeastSquares):
    """The unknowns of any cells, and the targets that they must meet."""

    def __init__(
        self,
        label: str,
        values: Mapping[Input, float],
        unknowns: Mapping[CellKey, Sequence[Unknown]],
        targets: Sequence[Target],
    ) -> None:
        """`values` holds every parameter that a target reads, as it is before the fit."""
        self.inputs = list(values)
        self.values = np.array(list(values.values()))
        self.targets = tuple(targets)
        position = {each: index for index, each in enumerate(values)}
        sets = [[position[key, n] for n in u.names] for key in unknowns for u in unknowns[key]]
        self.directions = np.zeros((len(sets), len(values)))
        """By unknown and parameter: 1 where the unknown sets the parameter."""
        for row, positions in zip(self.directions, sets, strict=True):
            row[positions] = 1
        self._unknown_of, self._set = np.nonzero(self.directions)
        self._read = {t: np.array([position[i] for i in t.inputs], np.int64) for t in targets}
        ends = np.cumsum([target.size for target in targets]).tolist()
        self.rows = {t: slice(end - t.size, end) for t, end in zip(targets, ends, strict=True)}
        """Where each target's residuals are."""
        self._heavy_tailed = np.concatenate([np.full(t.size, t.heavy_tailed) for t in targets])
        self._root_weight = np.sqrt(np.concatenate([np.full(t.size, t.weight) for t in targets]))
        self._last: tuple[bytes, Floats] | None = None
        start = self.values[[positions[0] for positions in sets]]
        super().__init__(label, [each for cell in unknowns.values() for each in cell], start)

    def relaxed(self) -> Self:
        if not any(target.tight for target in self.targets):
            return self
        wider = [np.full(t.size, _RELAXED if t.tight else 1) for t in self.targets]
        relaxed = copy(self)
        relaxed._root_weight = self._root_weight / np.concatenate(wider)
        return relaxed

    def full_values(self, x: Floats) -> Floats:
        """All the parameters, for one `x` or for each row of a batch."""
        values = np.empty((*x.shape[:-1], len(self.values)))
        values[...] = self.values
        values[..., self._set] = x[..., self._unknown_of]
        return values

    def inputs_of(self, target: Target, values: Floats) -> Floats:
        return values.take(self._read[target], axis=-1)

    def residuals(self, x: Floats) -> Floats:
        return self._residuals(self._errors(self.full_values(x)))

    def jacobian(self, x: Floats) -> Floats:
        return self.slopes(self.full_values(x), self.directions)

    def objectives(self, batch: Floats) -> Floats:
        """The objective for each row of unknowns; NaN where the model fails."""
        return 0.5 * np.sum(self.residuals_at(self.full_values(batch)) ** 2, axis=-1)

    def residuals_at(self, values: Floats) -> Floats:
        """For any values of all the parameters, fitted or not."""
        return self._residuals(self._errors(values))

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        """The derivatives of `residuals_at`, by residual and direction."""
        errors = self._errors(values)
        slopes = np.zeros((len(errors), len(directions)))
        for target, read in self._read.items():
            along = directions.take(read, axis=1)
            if (moving := along.any(axis=1)).any():
                slopes[self.rows[target], moving] = target.slopes(values[read], along[moving])
        scale = np.where(self._heavy_tailed, softening_slope(errors), 1) * self._root_weight
        return scale[:, None] * slopes

    def compare(self, x: Floats, targets: Sequence[Target]) -> list[Comparison]:
        rows = []
        for target in targets:
            values = self.inputs_of(target, self.full_values(x))
            numbers = (target.asked, target.modelled(values), target.spread, target.misses(values))
            labels = [{key[part] for key, _ in target.inputs} for part in (0, 1)]
            place = [names.pop() if len(names) == 1 else ALL for names in labels]
            items = zip(target.items, *numbers, strict=True)
            rows += [Comparison._make((*place, target.name, *item)) for item in items]
        return rows

    def _errors(self, values: Floats) -> Floats:
        """The last are kept, since a solver asks for the Jacobian where it took the residuals."""
        key, last = values.tobytes(), self._last
        if last is None or last[0] != key or last[1].ndim != values.ndim:
            parts = [target.errors(self.inputs_of(target, values)) for target in self.targets]
            self._last = last = key, np.concatenate(parts, axis=-1)
        return last[1]

    def _residuals(self, errors: Floats) -> Floats:
        return np.where(self._heavy_tailed, soften(errors), errors) * self._root_weight


class Problem(Calibration):
    """One cell. Its values are the model's, and its last target is the priors."""

    def __init__(
        self,
        model: Model,
        cell: Cell,
        evidence: Sequence[Target],
        values: Floats,
        unknowns: Sequence[Unknown],
    ) -> None:
        self.model, self.cell, key = model, cell, (cell.region, cell.industry)
        self.priors = PriorTarget(key, unknowns)
        named = dict(zip(model_inputs(model, key), values.tolist(), strict=True))
        super().__init__(" ".join(key), named, {key: unknowns}, [*evidence, self.priors])

    def case(self, x: Floats) -> Probe:
        return self.cell, self.full_values(x), [unknown.name for unknown in self.unknowns]

    def run(self, x: Floats) -> Floats:
        return self.model.run(self.full_values(x), self.cell)
