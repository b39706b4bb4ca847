"""One of the runs that are compared, with all that it takes to project it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from model.arrays import Floats
from model.countries import find_region
from studies.comparison.sources import Source, StoredProjection
from studies.config import Study
from studies.projection import REFERENCE, Case
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.steo import calibrate_to_steo
from targets.builtin import builtin_source
from targets.dataset import Dataset
from targets.history import CellKey, History, Series, cell_histories


@dataclass(frozen=True, eq=False)
class NamedData:
    name: str
    dataset: Dataset

    @classmethod
    def of(cls, dataset: Dataset) -> "NamedData":
        builtin, location = builtin_source(dataset), dataset.location
        name = builtin.name if builtin else location.resolve().name if location else "tables"
        return cls(name, dataset)

    @cached_property
    def histories(self) -> Mapping[CellKey, History]:
        return cell_histories(self.dataset)

    @cached_property
    def regions(self) -> list[str]:
        return list(dict.fromkeys(region for region, _ in self.histories))

    def label(self, region: str) -> str:
        return region if region in self.regions else find_region(region, self.regions) or region


@dataclass(frozen=True, eq=False)
class Run:
    source: Source
    data: NamedData
    plan: ProjectionPlan
    case: Case = REFERENCE
    steo: bool = False
    has_parameters: bool = True
    """False if they are lost, and those of the plan are only the defaults."""
    stored: StoredProjection | None = None
    """What is shown in place of the plan's projections, if the plan only approximates them."""
    _projections: dict[CellKey, Projection] = field(default_factory=dict, init=False)
    _steo_factors: dict[str, Mapping[str, Series]] = field(default_factory=dict, init=False)

    @property
    def name(self) -> str:
        return self.source.name

    def own(self, key: CellKey) -> CellKey:
        """The cell under the label that this run's data give its region."""
        return self.data.label(key[0]), key[1]

    def project(self, key: CellKey) -> Projection:
        key = self.own(key)
        if key not in self._projections:
            if key not in self.data.histories or not len(self.data.histories[key].observed_years):
                raise CannotProject("no year with both consumption and output")
            plan = replace(self.plan, steo_factors=self._steo_factors_of(key[0]))
            self._projections[key] = plan.project(self.data.histories[key], self.case)
        return self._projections[key]

    def last_use(self, key: CellKey) -> Floats:
        """TBtu by fuel group in the last year, as the run is shown."""
        if self.stored:
            return self.stored.use[*self.own(key), self.plan.to_year]
        return self.project(key).outcome.by_group[-1]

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
            calibration = calibrate_to_steo(self.plan, self.data.histories, [region])
            self._steo_factors[region] = calibration.factors
        return self._steo_factors.get(region, {})


def with_fixed_values(study: Study, other: Study) -> Study:
    """The study with the other's parameters. Its excluded years, which set the base year, stay."""
    own = (cell.model_copy(update={"parameters": {}}) for cell in study.cells)
    taken = (cell.model_copy(update={"exclude_years": ()}) for cell in other.cells)
    return study.model_copy(update={"parameters": other.parameters, "cells": (*own, *taken)})
