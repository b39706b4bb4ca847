"""A scenario's rows, and which of them hold in a cell."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from model.errors import InputError
from model.parameters import ParameterTable
from studies.scenarios.variables import CARBON_PRICE, PARAMETER, SWITCH, TIMES, Kind, Variable
from targets.history import CellKey
from targets.units import Conversion


@dataclass(frozen=True)
class Change:
    """One row of the table."""

    regions: tuple[str, ...]
    """Empty for all, as is `industries`."""
    industries: tuple[str, ...]
    variable: Variable
    year: int
    """Zero for a parameter."""
    value: float
    unit: str
    """As written, like the value."""
    conversion: Conversion
    ratio: float
    """Of a switch: the units of the second fuel for each of the first."""
    row: int = field(compare=False)

    @property
    def amount(self) -> float:
        """The value in the unit of `conversion`."""
        return self.value * self.conversion.factor

    @property
    def is_multiple(self) -> bool:
        return self.conversion.unit == TIMES

    @property
    def is_neutral(self) -> bool:
        """Whether it only restates the reference case."""
        if self.is_multiple:
            return self.amount == 1
        return self.amount == 0 and self.variable.kind in (CARBON_PRICE, SWITCH)

    @property
    def scope(self) -> tuple[bool, bool]:
        """Whether it names its regions, and its industries."""
        return bool(self.regions), bool(self.industries or self.variable.kind.industry)

    def covers(self, key: CellKey) -> bool:
        region, industry = key
        return (
            region in (self.regions or key)
            and industry in (self.industries or key)
            and self.variable.kind.industry in (None, industry)
        )


Paths = dict[Variable, list[Change]]
"""Each variable's rows, in the order of their years."""


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...]
    source: str = field(compare=False)
    """How a message names the table."""

    def where(self, changes: Iterable[Change]) -> str:
        """The start of a message about these rows."""
        *rows, last = map(str, sorted({change.row for change in changes}))
        listed = f"rows {', '.join(rows)} and {last}" if rows else f"row {last}"
        return f"{self.source}, {listed}"

    def without(self, kind: Kind) -> "Scenario":
        return replace(self, changes=tuple(c for c in self.changes if c.variable.kind != kind))

    def paths(self, key: CellKey) -> Paths:
        """A path for named regions or industries takes the place of one for `all`."""
        if key not in self._paths:
            found: Paths = {}
            for change in self.changes:
                if change.covers(key):
                    found.setdefault(change.variable, []).append(change)
            self._paths[key] = {name: self._narrowest(rows, key) for name, rows in found.items()}
        return self._paths[key]

    def parameters(
        self, key: CellKey, table: ParameterTable, given: Mapping[str, float]
    ) -> dict[str, float]:
        """What it changes of this table, from the `given` values. A member overrules its family."""
        rows = [path[0] for variable, path in self.paths(key).items() if variable.kind == PARAMETER]
        values, reference = {}, table.vector(key[1], given)
        for change in sorted(rows, key=lambda change: "[" in change.variable.name):
            for name in (each.name for each in change.variable.parameters if each.name in table):
                scale = reference[table[name].index] if change.is_multiple else 1.0
                values[name] = value = change.amount * scale
                if math.isnan(value):
                    raise InputError(f"{self.where([change])}: {name} has no value to multiply.")
                least, most = table[name].family.valid
                if not least <= value <= most:
                    raise InputError(
                        f"{self.where([change])}: {name} would be {value:g} in {' '.join(key)}; "
                        f"it must be from {least:g} to {most:g}."
                    )
        return {name: v for name, v in values.items() if v != reference[table[name].index]}

    @cached_property
    def _paths(self) -> dict[CellKey, Paths]:
        return {}

    def _narrowest(self, changes: Sequence[Change], key: CellKey) -> list[Change]:
        narrowest = max(sum(change.scope) for change in changes)
        path = [change for change in changes if sum(change.scope) == narrowest]
        name, cell = path[0].variable.name, " ".join(key)
        if len({change.scope for change in path}) > 1:
            raise InputError(
                f"{self.where(path)}: {name} is given for both the region and the industry of "
                f"{cell}. Add rows for that cell, to say which holds."
            )
        by_year: dict[int, Change] = {}
        for change in sorted(path, key=lambda change: change.year):
            if (first := by_year.setdefault(change.year, change)) is not change:
                when = f" in {change.year}" if change.year else ""
                raise InputError(
                    f"{self.where([first, change])}: {name} of {cell}{when} is duplicated."
                )
        return list(by_year.values())
