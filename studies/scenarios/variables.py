"""What a scenario can change: each variable's name, units and possible values."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from model.errors import InputError
from model.parameters import ANY, FRACTION, NOT_NEGATIVE, Parameter, ParameterTable
from model.power import FLEET_NAMES, GROUP_BURNT, POWER_PARAMETERS
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.vocabulary import (
    FUEL_NAMES,
    GROUP_NAMES,
    HYDROGEN,
    INDUSTRY_OF_PROCESS_SHARE,
    POWER,
    PROCESS_NAMES,
    did_you_mean,
    spelling_key,
)
from targets import units
from targets.units import Conversion

TIMES = "x"
"""The unit of a multiple of the reference case."""

_POSITIVE = (math.ulp(0), math.inf)
_LABELLED = re.compile(r"([^\[\]]*)(?:\[([^\[\]]*)\])?")


@dataclass(frozen=True)
class Kind:
    name: str
    action: str
    """What a row does, from a verb on, with a place for each label."""
    conversion: Callable[[str], Conversion]
    valid: tuple[float, float]
    by_ratio: bool = False
    """Whether it departs from the reference by a ratio, and so takes `x`, or by a difference."""
    labels: Mapping[str, Callable[[str], str]] = field(default_factory=dict, compare=False)
    """What stands in brackets after the name, and how each is read."""
    industry: str | None = None
    """The only one that has it."""

    @property
    def form(self) -> str:
        return f"{self.name}[{','.join(self.labels)}]" if self.labels else self.name

    def unit(self, text: str) -> Conversion:
        """A series without a unit is in that of the reference case."""
        is_multiple = text.casefold() in (TIMES, "\N{MULTIPLICATION SIGN}", "times")
        if is_multiple and not self.by_ratio:
            raise InputError(f"{self.name} takes a level, and not the unit {TIMES}.")
        if self.by_ratio and (is_multiple or not text):
            return Conversion(1.0, TIMES if text else "")
        try:
            return self.conversion(text)
        except InputError as error:
            advice = f" A multiple of the reference case has the unit {TIMES}." * self.by_ratio
            raise InputError(f"{error}{advice}") from None


@dataclass(frozen=True)
class Variable:
    name: str
    """With its labels: `price[gas]`."""
    kind: Kind
    labels: tuple[str, ...] = ()
    parameters: tuple[Parameter, ...] = field(default=(), compare=False)
    """Those that it sets; the name of a family sets all its members."""

    @property
    def is_of_power(self) -> bool:
        """Whether no other sector has it."""
        return self.kind.industry == POWER or any(
            p.name in POWER_PARAMETERS for p in self.parameters
        )

    @property
    def acts_on_power(self) -> bool:
        if self.kind == PRICE:
            return self.labels[0] in GROUP_BURNT.values()
        return self.is_of_power or self.kind in (CARBON_PRICE, OIL_PRICE)

    @property
    def in_words(self) -> str:
        if self.kind == SWITCH and len(set(self.labels)) == 1:
            return f"changes the efficiency of using {self.labels[0]}"
        return self.kind.action.format(*self.labels or [self.name])


def _priced(text: str) -> str:
    return GROUP_NAMES.find(text) or FUEL_NAMES.find(text) or GROUP_NAMES.parse(text)


def _replacement(text: str) -> str:
    return HYDROGEN if spelling_key(text) in (HYDROGEN, "h2") else GROUP_NAMES.parse(text)


OUTPUT = Kind("output", "changes output", units.output_or_index, NOT_NEGATIVE, by_ratio=True)
GDP = Kind("gdp", "changes GDP", units.money, _POSITIVE, by_ratio=True)
POPULATION = Kind("population", "changes population", units.population, _POSITIVE, by_ratio=True)
PRICE = Kind(
    "price",
    "changes the price of {}",
    units.price,
    _POSITIVE,
    by_ratio=True,
    labels={"FUEL": _priced},
)
OIL_PRICE = Kind("oil_price", "changes the oil price", units.oil_price, _POSITIVE, by_ratio=True)
CARBON_PRICE = Kind("carbon_price", "sets a carbon price", units.carbon_price, NOT_NEGATIVE)
ROUTES = tuple(
    Kind(process, "sets the share of {}", units.share, FRACTION, industry=industry)
    for process, industry in INDUSTRY_OF_PROCESS_SHARE.items()
)
SWITCH = Kind(
    "switch",
    "switches {} to {}",
    units.share,
    FRACTION,
    labels={"FROM": GROUP_NAMES.parse, "TO": _replacement},
)
BIOFUEL_BLEND = Kind(
    "biofuel_blend", "sets the share of biofuel in liquids", units.share, FRACTION, industry="road"
)
CAPACITY = Kind(
    "capacity",
    "changes the capacity of {}",
    units.gigawatts,
    NOT_NEGATIVE,
    by_ratio=True,
    labels={"TECHNOLOGY": FLEET_NAMES.parse},
    industry=POWER,
)
BUILD_LIMIT = replace(CAPACITY, name="build_limit", action="limits new {}", by_ratio=False)
RENEWABLE_SHARE = Kind(
    "renewable_share", "sets the share of renewable power", units.share, FRACTION, industry=POWER
)
PARAMETER = Kind("parameter", "sets {}", units.share, ANY, by_ratio=True)

_KINDS = {
    spelling_key(kind.name): kind
    for kind in (OUTPUT, GDP, POPULATION, PRICE, OIL_PRICE, CARBON_PRICE, *ROUTES, SWITCH)
} | {spelling_key(k.name): k for k in (BIOFUEL_BLEND, CAPACITY, BUILD_LIMIT, RENEWABLE_SHARE)}


def parse_variable(text: str, parameters: ParameterTable) -> Variable:
    """`parameters` are those of the model that is run."""
    parts = _LABELLED.fullmatch(text)
    name, brackets = parts.groups() if parts else (text, None)
    if kind := _KINDS.get(spelling_key(PROCESS_NAMES.find(name) or name)):
        words = brackets.split(",") if brackets else []
        if len(words) != len(kind.labels):
            raise InputError(f"'{text}' must be written as {kind.form}.")
        labels = tuple(
            parse(word.strip()) for parse, word in zip(kind.labels.values(), words, strict=True)
        )
        return Variable(f"{kind.name}[{','.join(labels)}]" if labels else kind.name, kind, labels)
    for table in (parameters, INDUSTRY_RULE_PARAMETERS, POWER_PARAMETERS):
        if family := table.family(name):
            members = tuple(table.select(text))
            return Variable(members[0].name if brackets else family.element, PARAMETER, (), members)
    if REGION_RULE_PARAMETERS.family(name):
        raise InputError(f"{name} is a rule of a whole region, which only --params can set.")
    forms = [kind.form for kind in _KINDS.values()]
    near = did_you_mean(name, [*forms, *(family.element for family in parameters.families)])
    advice = near or f" Choose from {', '.join(forms)}, or a parameter of the model."
    raise InputError(f"Unknown variable '{text}'.{advice}")
