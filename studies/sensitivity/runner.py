"""What `calib project` gives for one cell, for whole batches of parameter values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, sum_by_group
from model.rules.emissions import co2_emitted
from model.rules.liquids import substitute_lost_petroleum
from model.vocabulary import FUELS, GROUPS
from studies.outlook.projection import Projection
from studies.sensitivity.tangent import chain

ENERGY, EMISSIONS = slice(len(GROUPS)), len(GROUPS)
"""The series of a run: TBtu by group, and then million tonnes of CO2."""
_TRIES = 3


@dataclass(frozen=True, eq=False)
class Runner:
    """For a projection that is the model's run and no more."""

    projection: Projection

    def run_batch(self, values: Floats) -> Floats:
        """By set, year and series."""
        return self._with_co2(self._use(values))

    def jacobian(self, directions: Floats) -> Floats:
        """At the projection's own values, by direction, year and series."""
        return self._with_co2(self._slopes(directions))

    def _use(self, values: Floats) -> Floats:
        return self.projection.model.run_batch(values, self.projection.cell)

    def _slopes(self, directions: Floats) -> Floats:
        own = self.projection
        return own.model.jacobian(own.values, directions, own.cell)

    def _with_co2(self, use: Floats) -> Floats:
        return np.dstack([use, np.einsum("syg,yg->sy", use, self._co2_per_tbtu)])

    @cached_property
    def _co2_per_tbtu(self) -> Floats:
        """By year and group; feedstocks are not burnt."""
        cell, special = self.projection.cell, self.projection.special
        fuels = cell.split_by_fuel(np.ones((len(cell.years), len(GROUPS))))
        burnt = fuels - special.observed_part(fuels, "feedstock")
        return sum_by_group(co2_emitted(burnt, np.diag(special.regional.co2_factor)))


@dataclass(frozen=True, eq=False)
class DearOilRunner(Runner):
    """Part of the petroleum lost against the run at the usual oil price returns as other fuels."""

    usual: Runner

    def _use(self, values: Floats) -> Floats:
        return self._substitute(super()._use(values), self.usual._use(values))

    def _slopes(self, directions: Floats) -> Floats:
        values = self.projection.values[None]
        return chain(
            self._substitute,
            (super()._use(values)[0], super()._slopes(directions)),
            (self.usual._use(values)[0], self.usual._slopes(directions)),
        )

    def _substitute(self, use: Floats, usual: Floats) -> Floats:
        dear, cheap = (
            self.projection.cell.split_by_fuel(each).reshape(-1, len(FUELS))
            for each in (use, usual)
        )
        fraction = np.tile(self.projection.drivers.substituted, len(use))
        return sum_by_group(substitute_lost_petroleum(dear, cheap, fraction)).reshape(use.shape)


class SpecialRuleRunner(Runner):
    """The rules for feedstocks, LNG and unspecified liquids take one run at a time."""

    def run_batch(self, values: Floats) -> Floats:
        outcomes = map(self.projection.run, values)
        return np.array(
            [np.column_stack([sum_by_group(o.use), self.projection.co2(o)]) for o in outcomes]
        )

    def jacobian(self, directions: Floats) -> Floats:
        return chain(self.run_batch, (self.projection.values, directions))


def with_retries(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """For a single run that no other can replace: an outside model may fail only now and then."""
    for _ in range(_TRIES):
        if not np.isnan(result := function(values[None])[0]).any():
            break
    return result


def runner_for(projection: Projection) -> Runner:
    if projection.special.notes and not projection.model.slow:
        return SpecialRuleRunner(projection)
    if projection.without_oil_case:
        return DearOilRunner(projection, Runner(projection.without_oil_case))
    return Runner(projection)
