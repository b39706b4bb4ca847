"""Shared by all reports: parts of sentences, the unit of energy, and the order of fuels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from calib.formatting import counted, format_amount
from model.arrays import Floats, ratio
from model.errors import InputError
from model.notes import Severity, group_notes
from model.vocabulary import GROUPS
from model.wiminput.reading import INDUSTRY_ELEMENTS
from targets import units
from targets.dataset import ENERGY_UNIT

_ANY_MEMBER = {"fuel": "a fuel", "price": "a fuel", "process": "given"}


def listed(items: Iterable[object], *, most: int | None = None) -> str:
    """`a, b and c`; or, past the `most`, `a, b and 5 more`."""
    words = list(map(str, items))
    if most is not None and len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def changed(ratio: float) -> str:
    """What a quantity does, from its last value over its first."""
    if abs(ratio - 1) < 0.005:
        return "hardly changes"
    return f"{'rises' if ratio > 1 else 'falls'} by {abs(ratio - 1):.0%}"


def meaning_of(parameter: str) -> str:
    """Of a parameter or a family of them. Empty for a name that WIMInput.xml does not have."""
    if parameter in INDUSTRY_ELEMENTS:
        return INDUSTRY_ELEMENTS[parameter].meaning
    family = INDUSTRY_ELEMENTS.family(parameter)
    return (
        family.meaning.format(*(_ANY_MEMBER[axis.attribute] for axis in family.axes))
        if family
        else ""
    )


def explained(parameter: str, meaning: str = "") -> str:
    """A parameter's name with its meaning, for use within a sentence."""
    meaning = meaning or meaning_of(parameter)
    return f"{parameter} ({_mid_sentence(meaning)})" if meaning else parameter


def _mid_sentence(text: str) -> str:
    """With a small first letter, unless it begins a name such as GDP."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def on_skipped(count: int) -> str:
    """What follows a sum over cells, if some that were wanted are not in it."""
    return f" This leaves out {counted(count, 'skipped cell')}." if count else ""


def take_care(caveats: Sequence[str]) -> str:
    return f"Take care: {'; '.join(caveats)}." if caveats else ""


def on_warnings(notes: Sequence[str]) -> str:
    """A sentence that points to the warnings, or nothing if there is none."""
    groups = [group for group in group_notes(notes) if group[0].severity is Severity.WARNING]
    if not groups:
        return ""
    kinds = [_mid_sentence(kind) for group in groups if (kind := group[0].kind)]
    about = f" ({'; '.join(kinds[:3])})" if kinds else ""
    count = sum(map(len, groups))
    return f"Read the {'warning' if count == 1 else f'{count} warnings'} in the notes{about}."


UNITS = ("EJ", "PJ", "Mtoe", ENERGY_UNIT)


@dataclass(frozen=True)
class Unit:
    name: str = ENERGY_UNIT
    per_tbtu: float = 1.0

    @classmethod
    def named(cls, text: str) -> "Unit":
        for name in UNITS:
            if name.casefold() == str(text).strip().casefold():
                return cls(name, 1 / units.energy(name).factor)
        raise InputError(f"--unit must be one of {', '.join(UNITS)}; not '{text}'.")

    def __str__(self) -> str:
        return self.name

    def of(self, tbtu: Any) -> Any:
        """A number, an array or a series, in this unit."""
        return tbtu * self.per_tbtu

    def text(self, tbtu: float) -> str:
        return f"{format_amount(self.of(tbtu))} {self}"

    def convert(self, table: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
        return table.assign(**{name: self.of(table[name]) for name in columns})


NEGLIGIBLE = 0.01
"""A share of energy."""
MINOR = f"under {NEGLIGIBLE:.0%} of energy"


def group_shares(use: Floats) -> dict[str, float]:
    """From TBtu by year and group, the share of each group in use, the largest first.

    It is the share over all the years or, so that a rising fuel counts, in the last if larger.
    """
    amounts = np.array([np.nansum(use, axis=0), np.nan_to_num(use[-1])])
    shares = ratio(amounts, amounts.sum(axis=1, keepdims=True), otherwise=0.0).max(axis=0)
    return {GROUPS[g]: float(shares[g]) for g in np.argsort(-shares, kind="stable") if shares[g]}


def fuel_of(parameter: str) -> str:
    """The group that a parameter such as `FuelElas[coal,gas]` acts on, or nothing."""
    labels = parameter.partition("[")[2].partition("]")[0].split(",")
    return next((label for label in labels if label in GROUPS), "")


def largest_fuel_first(parameters: Sequence[str], shares: Mapping[str, float]) -> list[int]:
    """Their positions, with the families in their order and the largest fuel first in each."""
    families = [name.partition("[")[0] for name in parameters]
    size = [shares.get(fuel_of(name), 0.0) for name in parameters]
    return sorted(range(len(size)), key=lambda i: (families.index(families[i]), -size[i]))
