"""The sections of a study file."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationInfo,
    model_validator,
)

from model.vocabulary import GROUP_NAMES, INDUSTRY_NAMES, same_region, spelling_key
from studies.config.external import ExternalSettings
from studies.config.section import Range, Section, StudyPath, beside_study_file
from studies.config.sensitivity import SensitivitySettings
from targets.builtin import OFFERED
from targets.selection import ALL, split_names

TOTAL = "total"
LONG_RUN = 25
"""Years."""


class PriorSettings(Section):
    mean: float | None = None
    sd: float | None = Field(default=None, gt=0)
    heavy_tailed: bool | None = None


class ParameterSettings(Section):
    free: bool | None = None
    fixed: StrictBool | float | None = None
    """A value, or true for the value in WIMInput.xml."""
    bounds: Range | None = None
    prior: PriorSettings | None = None
    range: Range | None = None
    """What a sensitivity study varies it over."""

    @model_validator(mode="after")
    def _free_or_fixed(self) -> Self:
        if self.free is not None and self.fixed is not None:
            raise ValueError("give 'free' or 'fixed', not both")
        return self


def _known_parameter(name: str, info: ValidationInfo) -> str:
    if table := (info.context or {}).get("parameters"):
        table.select(name)
    return name


def _known_industries(names: str) -> str:
    for name in split_names(names, INDUSTRY_NAMES):
        if name != ALL:
            INDUSTRY_NAMES.parse(name)
    return names


def _comma_list(names: object) -> object:
    return ",".join(map(str, names)) if isinstance(names, list) else names


def _folder_or_builtin(path: Path, info: ValidationInfo) -> Path:
    beside = beside_study_file(path, info)
    return path if str(path).casefold() in OFFERED and not beside.is_dir() else beside


ParameterName = Annotated[str, AfterValidator(_known_parameter)]
Regions = Annotated[str, BeforeValidator(_comma_list)]
Industries = Annotated[str, BeforeValidator(_comma_list), AfterValidator(_known_industries)]
Year = Annotated[int, Field(ge=1800, le=2300)]


def _group_or(whole: str) -> AfterValidator:
    return AfterValidator(
        lambda name: whole if spelling_key(name) in (ALL, TOTAL) else GROUP_NAMES.parse(name)
    )


class ElasticitySettings(Section):
    """A response of demand to a lasting price rise that the user trusts."""

    value: float = Field(ge=-10, le=10)
    sd: float | None = Field(default=None, ge=1e-4)
    """By default, small enough for the value to be met."""
    fuel: Annotated[str, _group_or(TOTAL)] = TOTAL
    price: Annotated[str, _group_or(ALL)] = ALL
    years: int = Field(default=LONG_RUN, ge=1, le=100)

    def __str__(self) -> str:
        demand = "total energy" if self.fuel == TOTAL else self.fuel
        price = "all prices" if self.price == ALL else f"the price of {self.price}"
        return f"{self.years}-year elasticity of {demand} to {price}"


class _Choices(Section):
    """What can be said of every cell, or of some."""

    parameters: dict[ParameterName, ParameterSettings] = Field(default_factory=dict)
    exclude_years: tuple[Year, ...] = ()
    breaks: tuple[Year, ...] = ()
    not_breaks: tuple[Year, ...] = ()
    elasticities: tuple[ElasticitySettings, ...] = ()


class CellSettings(_Choices):
    region: Regions = ALL
    industry: Industries = ALL

    def covers(self, region: str, industry: str) -> bool:
        in_region = any(n == ALL or same_region(n, region) for n in split_names(self.region))
        industries = split_names(self.industry, INDUSTRY_NAMES)
        return in_region and any(n == ALL or INDUSTRY_NAMES.find(n) == industry for n in industries)


_AS_RELEASED = {
    "0.1": {
        "restart_every": 0,
        "share_trend_kept": 1.0,
        "priors": "assumed",
        "retirements": False,
        "dataset_breaks": False,
        "dtopfrac_for_tonnes": False,
    }
}


class FitSettings(Section):
    as_release: Annotated[Literal["0.1"], BeforeValidator(str)] | None = None
    """Take that release's method for every key that is not given."""
    restart_every: int = Field(default=5, ge=0, le=100)
    """Years between restarts from observed consumption; 0 for none."""
    share_trend_kept: float = Field(default=0.9, ge=0, le=1)
    """The part of last year's share trends that is kept, after the last year fitted."""
    priors: Literal["learnt", "assumed"] = "learnt"
    retirements: bool = True
    dataset_breaks: bool = True
    dtopfrac_for_tonnes: bool = True
    starts: int = Field(default=4, ge=1, le=1000)
    rho: float = Field(default=0.9, ge=0, le=1)
    """The correlation between the errors of consecutive years."""
    detect_breaks: bool = True
    priors_from_params: bool = False
    """Centre the priors on the values that WIMInput.xml gives."""
    steo_sd: float = Field(default=0.05, ge=1e-4, le=100)
    """With `--steo`, the standard deviation of the log gap to the target in each year."""
    outlook_sd: float = Field(default=0.03, ge=1e-3, le=100)
    """With `--outlook`, the standard deviation of the log gap in growth to each published year."""

    @model_validator(mode="after")
    def _with_the_method_of_a_release(self) -> Self:
        for key, value in _AS_RELEASED.get(self.as_release or "", {}).items():
            if key not in self.model_fields_set:
                object.__setattr__(self, key, value)
        return self


class Study(_Choices):
    version: Literal[1] = 1
    region: Regions | None = None
    industry: Industries | None = None
    data: Annotated[Path, AfterValidator(_folder_or_builtin)] | None = None
    params: StudyPath | None = None
    fit: FitSettings = Field(default_factory=FitSettings)
    external: ExternalSettings | None = None
    sensitivity: SensitivitySettings = Field(default_factory=SensitivitySettings)
    cells: tuple[CellSettings, ...] = ()

    def excluded_years(self, region: str, industry: str) -> list[int]:
        return [year for said in self.choices_for(region, industry) for year in said.exclude_years]

    def elasticities_for(self, region: str, industry: str) -> list[ElasticitySettings]:
        """A later value of the same elasticity overrules an earlier one."""
        said = (each for part in self.choices_for(region, industry) for each in part.elasticities)
        return list({str(each): each for each in said}.values())

    def with_elasticity(self, value: float) -> Self:
        """The option overrules whatever the study says of the same elasticity."""
        cells = (*self.cells, CellSettings(elasticities=(ElasticitySettings(value=value),)))
        return self.model_copy(update={"cells": cells})

    def without_elasticities(self) -> Self:
        cells = tuple(cell.model_copy(update={"elasticities": ()}) for cell in self.cells)
        return self.model_copy(update={"elasticities": (), "cells": cells})

    def choices_for(self, region: str, industry: str) -> list[_Choices]:
        """What applies to a cell, in order: each overrules those before it."""
        return [self, *(cell for cell in self.cells if cell.covers(region, industry))]
