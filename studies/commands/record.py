"""How the options of any command are recorded in `run.json`."""

from dataclasses import fields
from typing import Any

import pandas as pd

from targets.dataset import Dataset

_KEYS_IN_RECORD = {"from_year": "from", "to_year": "to"}
_NOT_RECORDED = ("out", "export", "progress", "jobs", "scheduler", "seed")
"""They do not change the result, but for the seed, which has its own place in the record."""


def as_recorded(options: Any) -> dict[str, Any]:
    """A command's dataclass of options, as `run.json` holds it."""
    names = (each.name for each in fields(options) if each.name not in _NOT_RECORDED)
    names = (name for name in names if name != "sector" or options.sector)
    return {_KEYS_IN_RECORD.get(name, name): _described(getattr(options, name)) for name in names}


def _described(value: object) -> object:
    if isinstance(value, Dataset):
        return "tables"
    return "table" if isinstance(value, pd.DataFrame) else value
