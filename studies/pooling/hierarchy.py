"""A linear hierarchy: each cell's parameters are the sum of four normal effects.

One effect is common to all cells, one to an industry, one to a region, and one is the cell's own.
All quantities are measured from the centre of the usual prior, in units of its spread.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers
from targets.history import CellKey

# They sum to 1, so a parameter that no history speaks of keeps the usual prior. They are fixed
# because history overstates the differences between cells that last: learnt ones forecast worse.
VARIANCES = {"overall": 0.5, "industry": 0.15, "region": 0.1, "own": 0.25}


@dataclass(frozen=True, eq=False)
class Evidence:
    """A cell's log likelihood, near its estimates: `pull @ x - x @ precision @ x / 2`."""

    key: CellKey
    precision: Floats
    pull: Floats

    def on_shared_effects(self) -> "Evidence":
        """What is left of it once the cell's own effect is integrated out."""
        damping = np.eye(len(self.pull)) + self.precision * VARIANCES["own"]
        both = np.column_stack([self.precision, self.pull])
        damped = np.linalg.solve(damping, both).astype(float)
        return Evidence(self.key, damped[:, :-1], damped[:, -1])


class Hierarchy:
    """The joint posterior of the effects that cells share."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self._size = len(evidence[0].pull)
        self._evidence = {each.key: each.on_shared_effects() for each in evidence}
        effects = dict.fromkeys(effect for key in self._evidence for effect in _effects_on(key))
        self._number_of = {effect: number for number, effect in enumerate(effects)}

        precision = np.diag(np.repeat([1 / VARIANCES[level] for level, _ in effects], self._size))
        pull = np.zeros(len(precision))
        for key, each in self._evidence.items():
            at = self._positions(key)
            precision[_blocks(at)] += each.precision
            pull[at] += each.pull
        self._covariance = np.linalg.inv(precision)
        self._effects = self._covariance @ pull

    def prior_for(self, key: CellKey) -> tuple[Floats, Floats]:
        """A cell's centre and spread, from the other cells: its own history must count once."""
        at = self._positions(key)
        centre = self._effects[at].sum(axis=0)
        covariance = self._covariance[_blocks(at)].sum(axis=(0, 1))
        if own := self._evidence.get(key):
            undo = np.linalg.inv(np.eye(self._size) - covariance @ own.precision)
            centre, covariance = undo @ (centre - covariance @ own.pull), undo @ covariance
        unseen = [effect[0] for effect in _effects_on(key) if effect not in self._number_of]
        unknown = sum(VARIANCES[level] for level in ("own", *unseen))
        return centre, np.sqrt(np.diag(covariance) + unknown)

    def _positions(self, key: CellKey) -> Integers:
        """By effect on the cell and by parameter, the place in the vector of all effects."""
        numbers = [self._number_of[e] for e in _effects_on(key) if e in self._number_of]
        return np.add.outer(np.array(numbers) * self._size, np.arange(self._size))


def _effects_on(key: CellKey) -> list[tuple[str, str]]:
    region, industry = key
    return [("overall", ""), ("industry", industry), ("region", region)]


def _blocks(positions: Integers) -> tuple[Integers, Integers]:
    """Indexes a matrix by effect, effect, parameter and parameter."""
    return positions[:, None, :, None], positions[None, :, None, :]
