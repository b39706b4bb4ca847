"""The parameters in which two runs differ."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.errors import RunFailed
from model.parameters import Parameter, ParameterTable
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.sectors import model_for
from studies.comparison.run import Run
from studies.comparison.sources import Estimate
from studies.projection.macro import CannotProject
from studies.unknowns import fixed_values
from targets.history import CellKey
from targets.selection import ALL

WITHIN, OUTSIDE, APART = "within", "outside", "apart"
_COLUMNS = (
    *("run", "region", "industry", "parameter"),
    *("first_value", "first_lower", "first_upper", "value", "lower", "upper"),
    *("verdict", "effect", "meaning"),
)
_SAME = 1e-9


def parameter_table(first: Run, others: Sequence[Run], cells: Sequence[CellKey]) -> pd.DataFrame:
    """A region's own parameters have the industry `all`."""
    rows = [
        row
        for other in others
        if first.has_parameters and other.has_parameters
        for key in dict.fromkeys([*cells, *((region, ALL) for region, _ in cells)])
        for row in _rows(first, other, key)
    ]
    numbers = dict.fromkeys((*_COLUMNS[4:10], "effect"), float)
    return pd.DataFrame(rows, columns=_COLUMNS).astype(numbers)


def differences(
    first: Run, other: Run, table: ParameterTable, key: CellKey
) -> dict[Parameter, tuple[float, float]]:
    one, two = _values(first, table, key), _values(other, table, key)
    differ = ~np.isclose(one, two, rtol=_SAME, atol=_SAME**2, equal_nan=True)
    return {each: (one[each.index], two[each.index]) for each in table if differ[each.index]}


def tables_in_use(first: Run, other: Run, key: CellKey) -> list[ParameterTable]:
    """Different models have no parameters in common but those of the rules."""
    if key[1] == ALL:
        return [REGION_RULE_PARAMETERS]
    one, two = (model_for(key[1], run.plan.model).parameters for run in (first, other))
    is_shared = [each.name for each in one] == [each.name for each in two]
    return [*[one] * is_shared, INDUSTRY_RULE_PARAMETERS]


def verdict(one: float, two: float, first: Estimate | None, second: Estimate | None) -> str:
    """Whether each value lies in the other's interval; empty if neither has one."""
    if first and second and (first.upper < second.lower or second.upper < first.lower):
        return APART
    inside = [
        interval.lower <= value <= interval.upper
        for value, interval in ((two, first), (one, second))
        if interval and not math.isnan(value)
    ]
    return "" if not inside else WITHIN if all(inside) else OUTSIDE


def _rows(first: Run, other: Run, key: CellKey) -> Iterator[tuple[object, ...]]:
    for table in tables_in_use(first, other, key):
        found = differences(first, other, table, key)
        effects = [math.nan] * len(found)
        if found and key[1] != ALL and table is not INDUSTRY_RULE_PARAMETERS:
            effects = _effects(first, key, {each.index: pair[1] for each, pair in found.items()})
        elif key[1] != ALL:
            effects = [_rule_effect(first, key, each.name, pair[1]) for each, pair in found.items()]
        for (each, (one, two)), effect in zip(found.items(), effects, strict=True):
            known = _estimate(first, key, each.name, one), _estimate(other, key, each.name, two)
            ends = [(e.lower, e.upper) if e else (math.nan, math.nan) for e in known]
            numbers = (one, *ends[0], two, *ends[1])
            judged = verdict(one, two, *known)
            yield other.name, *key, each.name, *numbers, judged, effect, each.meaning


def _values(run: Run, table: ParameterTable, key: CellKey) -> Floats:
    region, industry = key = run.own(key)
    if industry == ALL:
        return run.plan.extrapolator.params.vector(table, region)
    fixed = fixed_values(run.plan.study, table, *key)
    return table.vector(industry, {**run.plan.extrapolator.params.given(*key), **fixed})


def _estimate(run: Run, key: CellKey, name: str, value: float) -> Estimate | None:
    """A value that was edited after the fit has no interval."""
    found = run.source.estimates.get(run.own(key), {}).get(name)
    return found if found and math.isclose(found.value, value, rel_tol=1e-6) else None


def _effects(run: Run, key: CellKey, changes: dict[int, float]) -> list[float]:
    """On TBtu in the last year, of making each change alone."""
    projection = run.project(key)
    sets = np.tile(projection.values, (len(changes) + 1, 1))
    sets[np.arange(len(changes)), list(changes)] = list(changes.values())
    with np.errstate(all="ignore"):
        energy = projection.run(sets).use[:, -1].sum(axis=1)
    effects = energy[:-1] - energy[-1]
    return list(np.where(np.abs(effects) < _SAME * energy[-1], 0.0, effects))


def _rule_effect(run: Run, key: CellKey, name: str, value: float) -> float:
    """As `_effects`, for a parameter that acts through the drivers or the rules."""
    projection, key = run.project(key), run.own(key)
    if run.stored or name in fixed_values(run.plan.study, INDUSTRY_RULE_PARAMETERS, *key):
        return math.nan
    params = run.plan.extrapolator.params.with_values({key: {name: value}})
    plan = replace(run.plan, extrapolator=replace(run.plan.extrapolator, params=params))
    try:
        changed = replace(run, plan=plan).project(key)
    except (CannotProject, RunFailed):
        return math.nan
    return float(changed.outcome.energy[-1] - projection.outcome.energy[-1])
