"""One cell in one case: the model's run, and the rules laid over it in their order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell
from model.interface import COMPLEX_STEP, Model, Vintages
from model.rules.liquids import scale_petroleum, substitute_lost_petroleum
from studies.outlook.drivers import Drivers
from studies.outlook.special import SpecialRules
from targets.history import History


@dataclass(frozen=True, eq=False)
class Outcome:
    use: Floats
    """TBtu by year and fuel; a batch of runs makes a first axis."""
    parts: Mapping[str, Floats]
    """What of it is `feedstock`, `coking` and `unspecified`."""

    @property
    def reported(self) -> Floats:
        """Without the liquids that the statistics miss."""
        return self.use - self.parts["unspecified"]

    def map(self, function: Callable[[Floats], Floats]) -> "Outcome":
        return Outcome(function(self.use), {name: function(p) for name, p in self.parts.items()})


@dataclass(frozen=True, eq=False)
class Projection:
    model: Model
    history: History
    values: Floats
    """The model's parameters."""
    drivers: Drivers
    special: SpecialRules
    steo_factor: Floats | None
    """By year."""
    without_oil_case: "Projection | None"
    """What lost petroleum is measured against, if any returns as other fuels."""

    @property
    def cell(self) -> Cell:
        return self.drivers.cell

    @cached_property
    def outcome(self) -> Outcome:
        return self.run(self.values)

    @cached_property
    def vintages(self) -> Vintages | None:
        """Before the rules."""
        return self.model.vintages(self.values, self.cell)

    @property
    def notes(self) -> list[str]:
        return [*self.drivers.notes, *self.special.notes]

    def with_cell(self, cell: Cell) -> "Projection":
        """With other drivers, and so without any substitution for dear oil."""
        drivers = replace(self.drivers, cell=cell, substituted=np.zeros(len(cell.years)))
        special = replace(self.special, cell=cell)
        return replace(self, drivers=drivers, special=special, without_oil_case=None)

    def run(self, values: Floats) -> Outcome:
        """For one set of the model's parameters, or for a batch, in which a failed run is NaN."""
        run = self.model.run_with_retries if values.ndim == 1 else self.model.run_batch
        return self._with_rules(values, lambda cell: run(values, cell))

    def derivatives(self, values: Floats, directions: Floats) -> Outcome:
        """Of `run` along each row of `directions`: the model's own, carried through the rules."""
        step, model = 1j * COMPLEX_STEP, self.model

        def tangent(cell: Cell) -> Numbers:
            return model.run(values, cell) + step * model.jacobian(values, directions, cell)

        outcome = self._with_rules(values + step * directions, tangent)
        return outcome.map(lambda stepped: stepped.imag / COMPLEX_STEP)

    def _with_rules(self, values: Numbers, run_model: Callable[[Cell], Numbers]) -> Outcome:
        special, sets = self.special, np.atleast_2d(values)
        use = self.cell.split_by_fuel(run_model(self.cell))
        output = np.broadcast_to(self.cell.output, use.shape[:-1])
        if special.follow_output:
            output = self.model.physical_output(sets, self.cell).reshape(output.shape)
        use, feedstocks = special.with_feedstocks(use, output)
        use = special.with_lng(use)
        if self.steo_factor is not None:
            use, feedstocks = (scale_petroleum(q, self.steo_factor) for q in (use, feedstocks))
        if self.without_oil_case:
            reference = self.without_oil_case._with_rules(values, run_model).reported
            use = substitute_lost_petroleum(use, reference, self.drivers.substituted)
        # Last, because the STEO's target is on the basis of the statistics, which miss these.
        unspecified = special.unspecified(output)
        coking = special.observed_part(use, "coking")
        parts = {"feedstock": feedstocks, "coking": coking, "unspecified": unspecified}
        return Outcome(use + unspecified if special.adds_liquids else use, parts)

    def co2(self, outcome: Outcome) -> Floats:
        """Million tonnes by year; feedstocks are not burnt."""
        return self.special.co2(outcome.use, outcome.parts).sum(axis=-1)
