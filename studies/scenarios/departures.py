"""A scenario's paths in one cell, as yearly departures from the reference case."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model.arrays import GROUP_INDEX, Flags, Floats, Integers, ratio
from model.cell import Cell
from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import FUELS, FUELS_OF_GROUP, GROUPS
from studies.scenarios.fuels import Switch
from studies.scenarios.scenario import Change, Scenario
from studies.scenarios.variables import (
    CARBON_PRICE,
    GDP,
    OUTPUT,
    POPULATION,
    PRICE,
    ROUTES,
    SWITCH,
    Kind,
    Variable,
)
from targets.dataset import INDEX_UNIT
from targets.history import Series

_FAR = 5
"""A level that is this many times the reference's, or less than one part in it, may be a slip."""


@dataclass(frozen=True, eq=False)
class Reference:
    """A variable's series in the reference case, from the base year to the last that is needed."""

    values: Floats
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Departures:
    by_variable: Mapping[Variable, Floats] = field(default_factory=dict)
    """By year, the ratio to the reference case or the difference from it."""
    switches: Sequence[Switch] = ()
    unused: Mapping[Variable, str] = field(default_factory=dict)
    """Why the cell cannot take a path that covers it."""
    notes: Sequence[str] = ()

    def of(self, kind: Kind) -> Floats | None:
        return next((path for each, path in self.by_variable.items() if each.kind == kind), None)

    @property
    def macro(self) -> dict[str, Floats]:
        return {v.name: path for v, path in self.by_variable.items() if v.kind in (GDP, POPULATION)}

    def with_routes(self, shares: Mapping[str, Series], years: Integers) -> dict[str, Series]:
        changed = dict(shares)
        for route in ROUTES:
            if (path := self.of(route)) is not None:
                own = shares[route.name].at(years) if route.name in shares else 0.0
                changed[route.name] = Series(years, np.clip(own + path, 0, 1))
        return changed

    def with_output_and_prices(self, cell: Cell, reference: Cell) -> Cell:
        """Those with a path take it, whatever else has moved them; a fuel's before its group's."""
        if (output := self.of(OUTPUT)) is not None:
            cell = replace(cell, output=reference.output * output)
        paths = {v.labels[0]: path for v, path in self.by_variable.items() if v.kind == PRICE}
        if not paths:
            return cell
        fuel_prices, group_prices = cell.fuel_prices.copy(), cell.group_prices.copy()
        for label in sorted(paths, key=lambda label: label in FUELS):
            fuels = _fuels_of(label)
            groups = [g for g in range(len(GROUPS)) if fuels[g == GROUP_INDEX].all()]
            fuel_prices[:, fuels] = reference.fuel_prices[:, fuels] * paths[label][:, None]
            group_prices[:, groups] = reference.group_prices[:, groups] * paths[label][:, None]
        return replace(cell, fuel_prices=fuel_prices, group_prices=group_prices)


NO_DEPARTURES = Departures()


def price_of(cell: Cell, label: str) -> Floats:
    """By year. A group without a price of its own has the mean of its fuels'; NaN if none."""
    if label in FUELS:
        return cell.fuel_prices[:, FUELS.index(label)]
    if not np.isnan(own := cell.group_prices[:, GROUPS.index(label)]).all():
        return own
    weights = cell.fuel_shares * _fuels_of(label) * ~np.isnan(cell.fuel_prices[0])
    return ratio(np.nan_to_num(cell.fuel_prices) @ weights, weights.sum(), otherwise=np.nan)


def _fuels_of(label: str) -> Flags:
    return np.isin(FUELS, FUELS_OF_GROUP.get(label, label))


def measure(
    scenario: Scenario, cell: Cell, references: Mapping[Variable, Reference | str], last_year: int
) -> Departures:
    """`references` hold, for each path of the reference `cell`, its series or why it has none."""
    key, kept = (cell.region, cell.industry), cell.years <= last_year
    by_variable, switches, unused, notes = {}, [], {}, list[str]()
    for variable, reference in references.items():
        path = [change for change in scenario.paths(key)[variable] if change.year > cell.years[0]]
        if isinstance(reference, str):
            unused[variable] = reference
        elif path:
            by_variable[variable] = _departure(scenario, path, cell, reference, notes)
            if variable.kind == SWITCH:
                (source, target), ratios = variable.labels, _ratios(path, cell.years[kept])
                switches.append(Switch(source, target, by_variable[variable][kept], ratios))
    _refuse_more_than_all(scenario, cell, by_variable)
    by_variable = {variable: path[kept] for variable, path in by_variable.items()}
    return Departures(by_variable, switches, unused, notes)


def _departure(
    scenario: Scenario, path: Sequence[Change], cell: Cell, reference: Reference, notes: list[str]
) -> Floats:
    """Linear from none in the base year through the given years, and held after the last."""
    kind, given = path[0].variable.kind, []
    for change in path:
        where, level = scenario.where([change]), reference.values[change.year - cell.years[0]]
        if change.is_multiple:
            given.append(change.amount)
            continue
        if reference.unit and change.conversion.unit:
            notes += _compare_units(where, change, reference.unit, cell)
        if not kind.by_ratio:
            given.append(change.amount - level)
            continue
        if level <= 0:
            raise InputError(f"{where}: the reference case has none in {_place(kind, cell)}.")
        given.append(change.amount / level)
        if change.amount and not 1 / _FAR <= given[-1] <= _FAR:
            text = (
                f"{where}: {change.variable.name} is over {_FAR} times the reference case's, or "
                f"under 1/{_FAR} of it. Check the unit; a multiple needs the unit x."
            )
            notes.append(Note(text, "Scenarios far from the reference", Severity.WARNING))
    years = [cell.years[0], *(change.year for change in path)]
    return np.interp(cell.years, years, [float(kind.by_ratio), *given])


def _compare_units(where: str, change: Change, own: str, cell: Cell) -> list[str]:
    """Only the price year of money may differ."""
    given, name = change.conversion.unit, change.variable.name
    undated = [[word for word in unit.split() if not word.isdigit()] for unit in (given, own)]
    if undated[0] != undated[1] and not (given == INDEX_UNIT and own.startswith(given)):
        advice = "" if change.variable.kind == CARBON_PRICE else ", or x for a multiple"
        raise InputError(
            f"{where}: {name} is in {given}, and in {_place(change.variable.kind, cell)} it is "
            f"measured in {own}. Use that{advice}."
        )
    if given in (own, INDEX_UNIT, " ".join(undated[1])):
        return []
    return [f"{where}: {name} is in {given} but counts as {own}: money is never deflated."]


def _place(kind: Kind, cell: Cell) -> str:
    return f"{cell.region} {cell.industry}" if kind == OUTPUT else cell.region


def _ratios(path: Sequence[Change], years: Integers) -> Floats:
    """A year in which nothing is replaced says nothing of the ratio."""
    path = [change for change in path if change.amount] or path
    return np.interp(years, [change.year for change in path], [change.ratio for change in path])


def _refuse_more_than_all(scenario: Scenario, cell: Cell, paths: Mapping[Variable, Floats]) -> None:
    for group in GROUPS:
        out_of = [each for each in paths if each.kind == SWITCH and each.labels[0] == group]
        total = sum((paths[each] for each in out_of), np.zeros(len(cell.years)))
        if total.max() > 1 + 1e-9:
            rows = scenario.paths((cell.region, cell.industry))
            raise InputError(
                f"{scenario.where(change for each in out_of for change in rows[each])}: together "
                f"these replace {total.max():.1%} of the {group} of {cell.region} "
                f"{cell.industry} in {cell.years[total.argmax()]}, which is more than all of it."
            )
