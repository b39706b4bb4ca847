"""A result's tables as CSV files, with labels that stay text on the way out and back."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from model.errors import InputError

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def as_csv(table: pd.DataFrame) -> str:
    """At full precision, with an apostrophe before any text that a spreadsheet would run."""
    changes = {
        column: {label: f"'{label}" for label in table[column].unique() if _is_formula(label)}
        for column in table.select_dtypes(exclude=["number", "bool"])
    }
    for column, change in changes.items():
        if change:
            table = table.copy()
            table[column] = table[column].astype(object).replace(change)
    table = table.rename(columns={name: f"'{name}" for name in table if _is_formula(name)})
    return table.to_csv(index=False, lineterminator="\n")


def read_result_table(
    path: Path, command: str, labels: Iterable[str], numbers: Iterable[str] = ()
) -> pd.DataFrame:
    """Some columns of a file that `command` wrote."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        columns: dict[str, Any] = {name: _unguarded(table[name]) for name in labels}
        for name in numbers:
            columns[name] = table[name].replace("", "nan").astype(int if name == "year" else float)
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path} is missing, or is not as `calib {command}` wrote it.") from None
    return pd.DataFrame(columns)


def _is_formula(label: object) -> bool:
    return isinstance(label, str) and label.startswith(_FORMULA_START)


def _unguarded(labels: "pd.Series[str]") -> "pd.Series[str]":
    """A name may begin with an apostrophe of its own."""
    is_guarded = labels.str.startswith(tuple(f"'{start}" for start in _FORMULA_START))
    return labels.mask(is_guarded, labels.str[1:])
