"""Which parameters of a cell are fitted, within what bounds and from what prior."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from model.cell import Cell
from model.errors import InputError
from model.interface import Model
from model.parameters import Parameter, ParameterTable, Prior
from studies.config import ParameterSettings, Study


@dataclass(frozen=True)
class Unknown:
    """One number to estimate. It sets one parameter, or several that share a value."""

    names: tuple[str, ...]
    prior: Prior
    bounds: tuple[float, float]

    @property
    def name(self) -> str:
        return self.names[0]


def parameter_settings(
    study: Study, table: ParameterTable, region: str, industry: str
) -> dict[str, ParameterSettings]:
    """What the study says of each parameter of a cell; a member overrules its family."""
    merged: dict[str, dict[str, object]] = {}
    for choices in study.choices_for(region, industry):
        for text in sorted(choices.parameters, key=lambda text: "[" in text):
            if table.family(text.partition("[")[0]) is None:
                continue  # it belongs to another model
            said = {key: value for key, value in choices.parameters[text] if value is not None}
            if said.keys() & {"free", "fixed"}:
                said = {"free": None, "fixed": None, **said}
            for parameter in table.select(text):
                merged.setdefault(parameter.name, {}).update(said)
    return {name: ParameterSettings.model_validate(said) for name, said in merged.items()}


def fixed_values(
    study: Study, table: ParameterTable, region: str, industry: str
) -> dict[str, float]:
    """The values that the study itself gives to a cell."""
    settings = parameter_settings(study, table, region, industry)
    fixed = {name: s.fixed for name, s in settings.items() if isinstance(s.fixed, float)}
    for name, value in fixed.items():
        _check_valid(table[name], (value, value), f"is fixed at {value:g}")
    return fixed


def choose_unknowns(
    model: Model,
    cell: Cell,
    settings: Mapping[str, ParameterSettings],
    priors: Mapping[str, Prior],
    also: Sequence[str] = (),
) -> tuple[Unknown, ...]:
    """The model's choice and `also`, as the study changes it. `priors` replace the table's."""
    unsaid = ParameterSettings()
    usual: list[tuple[str, ...]] = []
    for names in dict.fromkeys([*model.fitted_by_default(cell), *((name,) for name in also)]):
        # Parameters go on sharing a value as long as the study says the same of each.
        alike = len({settings.get(name, unsaid) for name in names}) == 1
        usual += [names] if alike else [(name,) for name in names]
    taken = {name for names in usual for name in names}
    others = [(name,) for name in settings if name not in taken]

    unknowns = []
    for names in usual + others:
        parameter, said = model.parameters[names[0]], settings.get(names[0], unsaid)
        if is_free(said, otherwise=names in usual):
            prior = prior_of(parameter, cell.industry, said, priors.get(parameter.name))
            unknowns.append(Unknown(names, prior, bounds_of(parameter, cell.industry, said)))
    return tuple(unknowns)


def is_free(said: ParameterSettings, *, otherwise: bool) -> bool:
    if said.fixed is not None:
        return said.fixed is False
    return otherwise if said.free is None else said.free


def prior_of(
    parameter: Parameter, industry: str, said: ParameterSettings, usual: Prior | None = None
) -> Prior:
    prior = usual or parameter.assumption(industry).prior
    if given := said.prior:
        prior = Prior(
            prior.centre if given.mean is None else given.mean,
            given.sd or prior.spread,
            prior.heavy_tailed if given.heavy_tailed is None else given.heavy_tailed,
        )
    if math.isnan(prior.spread):
        raise InputError(f"{parameter.name} has no prior; give it one with an sd in the study.")
    return prior


def bounds_of(parameter: Parameter, industry: str, said: ParameterSettings) -> tuple[float, float]:
    lowest, highest = parameter.family.valid
    if said.bounds is None:
        lower, upper = parameter.assumption(industry).bounds
        return float(max(lower, lowest)), float(min(upper, highest))
    _check_valid(parameter, said.bounds, f"has the bounds {list(said.bounds)}")
    return said.bounds


def _check_valid(parameter: Parameter, span: tuple[float, float], said: str) -> None:
    lowest, highest = parameter.family.valid
    if span[0] < lowest or span[1] > highest:
        raise InputError(
            f"In the study {parameter.name} {said}, outside its range of {lowest:g} to {highest:g}."
        )
