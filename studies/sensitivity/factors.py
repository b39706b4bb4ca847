"""Which parameters a study varies, and over what ranges."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import stdtr, stdtrit

from model.errors import InputError
from model.parameters import Parameter, ParameterTable, Prior
from model.sectors import BUILT_IN
from model.vocabulary import spelling_key
from model.wim.literature import PUBLISHED, fuel_elasticities, total_elasticity
from studies.config import ParameterSettings
from studies.fitting.diagnostics import INTERVAL
from studies.unknowns import bounds_of, prior_of

ELASTICITIES, ALL = "elasticities", "all"
_FAMILIES = {family.element for model in BUILT_IN for family in model.parameters.families}
ELASTICITY_FAMILIES = {"ApercD", *(name for name in _FAMILIES if name.endswith("Elas"))}
_HEAVY_TAILS = 4  # degrees of freedom

Range = tuple[float, float]


@dataclass(frozen=True)
class Factor:
    parameter: Parameter
    value: float
    lower: float
    upper: float
    source: Literal["study", "fit", "prior", "published"]
    published: float | None = None

    @property
    def name(self) -> str:
        return self.parameter.name


@dataclass(frozen=True)
class Choice:
    """What `--parameters` asks for."""

    parameters: tuple[Parameter, ...]
    named: frozenset[str]
    """Those that were asked for by their own name, and so are varied whatever the study fixes."""

    @classmethod
    def parse(cls, given: str | Sequence[str] | None, table: ParameterTable) -> "Choice":
        elasticities = [p for p in table if p.family.element in ELASTICITY_FAMILIES]
        if given is None:
            return cls(tuple(elasticities or table), frozenset())
        sets = {ALL: list(table), ELASTICITIES: elasticities}
        chosen: set[str] = set()
        named: set[str] = set()
        for word in _split(given):
            if (found := sets.get(spelling_key(word))) is None:
                found = table.select(word)
                named |= {parameter.name for parameter in found if len(found) == 1}
            elif not found:
                raise InputError("The model has none of the usual elasticities; name its own.")
            chosen |= {parameter.name for parameter in found}
        if not chosen:
            raise InputError("--parameters names no parameter.")
        return cls(tuple(p for p in table if p.name in chosen), frozenset(named))

    def for_cell(
        self, table: ParameterTable, industry: str, settings: Mapping[str, ParameterSettings]
    ) -> tuple[list[Parameter], list[str]]:
        """The parameters to vary, and the names of those that the study fixes."""
        varied, fixed = [], []
        for parameter in (table[each.name] for each in self.parameters if each.name in table):
            own = settings.get(parameter.name, ParameterSettings())
            has_prior = not math.isnan(parameter.assumption(industry).spread) or own.prior
            if parameter.name in self.named or own.range:
                varied.append(parameter)
            elif own.fixed is not None and own.fixed is not False:
                fixed.append(parameter.name)
            elif has_prior and parameter.applies_to(industry):
                varied.append(parameter)
        return varied, fixed


def _split(names: str | Sequence[str]) -> list[str]:
    """At the commas, except that of a name such as `FuelElas[coal,gas]`."""
    text = names if isinstance(names, str) else ",".join(names)
    return [word.strip() for word in re.split(r",(?![^\[\]]*\])", text) if word.strip()]


def factor_of(
    parameter: Parameter,
    value: float,
    industry: str,
    settings: ParameterSettings,
    *,
    fitted: Range | None,
    centre_on_value: bool,
) -> Factor:
    """The study's range; else a fit's interval or the prior's, widened to include `value`."""
    if settings.range:
        lowest, highest = parameter.family.valid
        if settings.range[0] < lowest or settings.range[1] > highest:
            raise InputError(
                f"In the study {parameter.name} has the range {list(settings.range)}, but the "
                f"model allows only {lowest:g} to {highest:g}."
            )
        return Factor(parameter, value, *settings.range, "study")
    if fitted:
        return Factor(parameter, value, min(fitted[0], value), max(fitted[1], value), "fit")
    usual = parameter.assumption(industry).prior
    if math.isnan(usual.spread) and not (settings.prior and settings.prior.sd):
        raise InputError(f"{parameter.name} has no prior; give it a range in the study.")
    prior = prior_of(
        parameter, industry, settings, replace(usual, centre=value) if centre_on_value else usual
    )
    lower, upper = prior_interval(prior, bounds_of(parameter, industry, settings))
    return Factor(parameter, value, min(lower, value), max(upper, value), "prior")


def spanning_published(factor: Factor, industry: str) -> Factor:
    """Widened to the published value, and to the built-in one, which is near those of history."""
    total = total_elasticity(industry)
    values = {"TPCRemElas": total, "TPCAddElas": total, "UsePrcElas": total, "ApercD": -total}
    published = (values | fuel_elasticities(industry)).get(factor.name)
    if published is None or factor.source == "study":
        return factor
    held = (factor.lower, factor.upper, published, factor.parameter.assumption(industry).default)
    return Factor(factor.parameter, factor.value, min(held), max(held), PUBLISHED, published)


def prior_interval(prior: Prior, bounds: Range) -> Range:
    """The central 90% of the prior within its bounds; the bounds, if it has no weight there."""
    freedom = _HEAVY_TAILS if prior.heavy_tailed else math.inf
    below, within = stdtr(freedom, (np.array(bounds) - prior.centre) / prior.spread)
    levels = below + np.array(INTERVAL) * (within - below)
    lower, upper = np.clip(prior.centre + prior.spread * stdtrit(freedom, levels), *bounds)
    return (float(lower), float(upper)) if lower < upper else bounds
