"""The unit in which the terminal and the reports show energy. Tables and files stay in TBtu."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.formatting import format_amount
from model.errors import InputError
from targets import units
from targets.dataset import ENERGY_UNIT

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
