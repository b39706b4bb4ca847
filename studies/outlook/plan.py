"""From the user's choices to each cell's projection."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from model.errors import InputError
from model.interface import Model
from model.rule_parameters import INDUSTRY_RULE_PARAMETERS
from studies.config import Study
from studies.outlook.case import LAST_YEAR, Case
from studies.outlook.drivers import Outlook
from studies.outlook.macro import CannotProject
from studies.outlook.projection import Projection
from studies.outlook.settings import Rules, rule_settings
from studies.outlook.special import SpecialRules
from studies.unknowns import fixed_values
from targets.history import CellKey, History, Series


@dataclass(frozen=True, eq=False)
class ProjectionPlan:
    model: Model
    outlook: Outlook
    to_year: int
    base_year: int | None = None
    study: Study = field(default_factory=Study)
    steo_factors: Mapping[str, Series] = field(default_factory=dict)
    """By region."""

    def __post_init__(self) -> None:
        if self.to_year > LAST_YEAR:
            raise InputError(f"--to {self.to_year} is past the limit of {LAST_YEAR}.")
        if self.base_year is not None and self.base_year > self.to_year:
            raise InputError(f"--base-year {self.base_year} is after --to {self.to_year}.")

    def base_year_of(self, history: History) -> int:
        if self.base_year is None:
            left_out = self.study.excluded_years(*history.key)
            usable = np.setdiff1d(history.observed_years, left_out)
            if not len(usable):
                raise CannotProject("the study leaves out all its years")
            return int(usable[-1])
        if self.base_year not in history.observed_years:
            why = history.why_unobserved(self.base_year)
            raise CannotProject(f"cannot start from {self.base_year}: {why}")
        return self.base_year

    def project(self, history: History, case: Case) -> Projection:
        base_year = self.base_year_of(history)
        if base_year > self.to_year:
            raise CannotProject(f"its base year {base_year} is after --to; give --base-year")
        # A run that overflows is reported below, once, in the user's terms.
        with np.errstate(all="ignore"):
            projection = self.set_up(history, base_year, case)
            if not np.isfinite(projection.outcome.use).all():
                raise CannotProject("its parameters or drivers give no finite result")
        return projection

    def set_up(
        self, history: History, base_year: int, case: Case, rules: Mapping[str, float] | None = None
    ) -> Projection:
        """As `project`, without running the model yet. `rules` replace the cell's own."""
        params, table = self.outlook.params, self.model.parameters
        own = self.own_rules(history.key, rules)
        drivers = self.outlook.drivers(history, base_year, self.to_year, case, own)
        fixed = fixed_values(self.study, table, *history.key)
        values = table.vector(history.industry, {**params.given(*history.key), **fixed})
        special = SpecialRules(
            history,
            drivers.cell,
            self.outlook.use_rows(history.key),
            regional=rule_settings(params, history.region),
            own=own,
        )
        steo_factor = None
        if factors := self.steo_factors.get(history.region):
            steo_factor = np.append(1.0, factors.at(drivers.cell.years[1:]))
        without_oil_case = None
        if drivers.substituted.any():
            other = replace(case, oil_price=None, oil_from=None)
            without_oil_case = self.set_up(history, base_year, other, rules)
        return Projection(
            self.model, history, values, drivers, special, steo_factor, without_oil_case
        )

    def own_rules(self, key: CellKey, changes: Mapping[str, float] | None = None) -> Rules:
        return rule_settings(
            self.outlook.params, *key, {**self.fixed_rules(key), **(changes or {})}
        )

    def fixed_rules(self, key: CellKey) -> dict[str, float]:
        return fixed_values(self.study, INDUSTRY_RULE_PARAMETERS, *key)
