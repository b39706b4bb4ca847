"""The things compared, each as all that it takes to project it, and the cells that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from model.arrays import Floats, sum_by_group
from model.vocabulary import GROUP_OF_FUEL, GROUPS
from studies.config import Study
from studies.projection import REFERENCE, Case
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.steo import calibrate_to_steo
from studies.tables import CELL
from targets.history import CellKey, History, Series


@dataclass(frozen=True)
class Estimate:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Stored:
    """A projection as its folder holds it."""

    projection: pd.DataFrame
    summary: pd.DataFrame

    @cached_property
    def use(self) -> Mapping[tuple[str, str, int], Floats]:
        """TBtu of each fuel group, by region, industry and year."""
        table = self.projection.assign(fuel=self.projection["fuel"].map(GROUP_OF_FUEL))
        sums = table.pivot_table("value", [*CELL, "year"], "fuel", "sum", fill_value=0, sort=False)
        groups = sums.reindex(columns=GROUPS, fill_value=0).to_numpy(float)
        return dict(zip(sums.index, groups, strict=True))


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    plan: ProjectionPlan
    histories: Mapping[CellKey, History]
    case: Case = REFERENCE
    steo: bool = False
    covers: Sequence[CellKey] | None = None
    """The cells that it fitted or projected; None for a file on its own."""
    estimates: Mapping[CellKey, Mapping[str, Estimate]] = field(default_factory=dict)
    has_parameters: bool = True
    """False if they are lost, and those of the plan only stand in for them."""
    stored: Stored | None = None
    """What is shown in place of the plan's projections, if the plan only approximates them."""
    _projections: dict[CellKey, Projection] = field(default_factory=dict, init=False)
    _steo_factors: dict[str, Mapping[str, Series]] = field(default_factory=dict, init=False)

    def project(self, key: CellKey) -> Projection:
        if key not in self._projections:
            if key not in self.histories or not len(self.histories[key].observed_years):
                raise CannotProject("no year with both consumption and output")
            plan = replace(self.plan, steo_factors=self._steo_factors_of(key[0]))
            self._projections[key] = plan.project(self.histories[key], self.case)
        return self._projections[key]

    def last_use(self, key: CellKey) -> Floats:
        """TBtu by fuel group in the last year, as the run is shown."""
        if self.stored:
            return self.stored.use[*key, self.plan.to_year]
        return sum_by_group(self.project(key).outcome.use[-1])

    def with_parameters_of(self, other: "Run") -> "Run":
        """Its model, its WIMInput.xml and the values that its study fixes."""
        if other is self:
            return self
        extrapolator = replace(self.plan.extrapolator, params=other.plan.extrapolator.params)
        study = with_fixed_values(self.plan.study, other.plan.study)
        plan = replace(self.plan, model=other.plan.model, extrapolator=extrapolator, study=study)
        return replace(self, plan=plan)

    def in_case_of(self, other: "Run") -> "Run":
        if (other.case, other.steo) == (self.case, self.steo):
            return self
        return replace(self, case=other.case, steo=other.steo)

    def _steo_factors_of(self, region: str) -> Mapping[str, Series]:
        if self.steo and region not in self._steo_factors:
            calibration = calibrate_to_steo(self.plan, self.histories, [region])
            self._steo_factors[region] = calibration.factors
        return self._steo_factors.get(region, {})


def with_fixed_values(study: Study, other: Study) -> Study:
    """The study with the other's parameters. Its excluded years, which set the base year, stay."""
    own = (cell.model_copy(update={"parameters": {}}) for cell in study.cells)
    taken = (cell.model_copy(update={"exclude_years": ()}) for cell in other.cells)
    return study.model_copy(update={"parameters": other.parameters, "cells": (*own, *taken)})
