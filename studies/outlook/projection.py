"""One cell in one case: the model's run, and the rules laid over it in their order."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from model.arrays import Floats
from model.cell import Cell
from model.interface import Model, Vintages
from model.rules.emissions import co2_emitted
from model.rules.liquids import scale_petroleum, substitute_lost_petroleum
from studies.outlook.drivers import Drivers
from studies.outlook.special import SpecialRules
from targets.history import History


@dataclass(frozen=True, eq=False)
class Outcome:
    use: Floats
    """TBtu by year and fuel."""
    parts: Mapping[str, Floats]
    """What of it is `feedstock`, `coking` and `unspecified`."""
    vintages: Vintages | None
    """Before the rules."""


@dataclass(frozen=True, eq=False)
class Projection:
    model: Model
    history: History
    values: Floats
    """The model's parameters."""
    drivers: Drivers
    special: SpecialRules
    steo_factor: Floats
    """By year."""
    without_oil_case: "Projection | None"
    """What lost petroleum is measured against, if any returns as other fuels."""

    @property
    def cell(self) -> Cell:
        return self.drivers.cell

    @cached_property
    def outcome(self) -> Outcome:
        return self.run(self.values)

    @property
    def notes(self) -> list[str]:
        return [*self.drivers.notes, *self.special.notes]

    def run(self, values: Floats) -> Outcome:
        """The outcome for any values of the model's parameters."""
        vintages = self.model.vintages(values, self.cell)
        output = vintages.capacity.sum(axis=1) if vintages else self.cell.output
        use = self.cell.split_by_fuel(self.model.run_with_retries(values, self.cell))
        use, feedstocks = self.special.with_feedstocks(use, output)
        use = scale_petroleum(self.special.with_lng(use), self.steo_factor)
        if self.without_oil_case:
            before = self.without_oil_case.run(values)
            reference = before.use - before.parts["unspecified"]
            use = substitute_lost_petroleum(use, reference, self.drivers.substituted)
        # Last, because the STEO's target is on the basis of the statistics, which miss these.
        unspecified = self.special.unspecified(output)
        parts = {
            "feedstock": scale_petroleum(feedstocks, self.steo_factor),
            "coking": self.special.observed_part(use, "coking"),
            "unspecified": unspecified,
        }
        return Outcome(use + unspecified, parts, vintages)

    def co2(self, outcome: Outcome) -> Floats:
        """Million tonnes by year; feedstocks are not burnt."""
        burnt = outcome.use - outcome.parts["feedstock"]
        return co2_emitted(burnt, self.special.regional.co2_factor)
