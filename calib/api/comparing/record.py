"""A result folder's run.json, and where the files that it names are now."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calib.results.result import RECORD_FILE
from calib.results.tables import read_result_table
from model.errors import InputError
from model.text import read_small_file
from targets.dataset import COLUMNS

_LIMIT_MB = 50


class NotRepeatable(InputError):
    """An input of a stored run is gone."""


@dataclass(frozen=True)
class Record:
    folder: Path
    command: str
    options: Mapping[str, Any]
    inputs: Mapping[str, tuple[str, str]]
    """Each file's name and SHA-256, by role."""
    outputs: Mapping[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Record":
        path = folder / RECORD_FILE
        content = read_small_file(path, limit_mb=_LIMIT_MB)
        try:
            found = json.loads(content)
            inputs = {
                role: (Path(each["file"]).name, each["sha256"])
                for role, each in found["inputs"].items()
            }
            options, outputs = dict(found["options"]), dict(found["outputs"])
            return cls(folder, str(found["command"]), options, inputs, outputs)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is not as calib wrote it.") from None

    def is_unchanged(self, role: str, path: Path) -> bool:
        try:
            with path.open("rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            return False
        return role in self.inputs and digest == self.inputs[role][1]

    def find_file(self, role: str) -> Path | None:
        """The file that the run read, wherever it now is nearby, if it is unchanged."""
        places = [*self._as_recorded(self.options[role])]
        return _first(
            path for path in (*places, *self._nearby(role)) if self.is_unchanged(role, path)
        )

    def find_data(self) -> Path | None:
        """The dataset's folder or a copy of it, unchanged if there is such a one."""
        recorded = [path for path in self._as_recorded(self.options["data"]) if path.is_dir()]
        tables = {role: name for role, (name, _) in self.inputs.items() if role in COLUMNS}
        unchanged = (
            folder
            for folder in (*recorded, *(path.parent for path in self._nearby("consumption")))
            if all(self.is_unchanged(role, folder / name) for role, name in tables.items())
        )
        return _first(unchanged) or _first(recorded)

    def table(self, name: str, labels: Iterable[str], numbers: Iterable[str]) -> pd.DataFrame:
        """Some columns of one of the folder's CSV files."""
        return read_result_table(self.folder / name, self.command, labels, numbers)

    def _as_recorded(self, given: object) -> Iterator[Path]:
        """A path is recorded as it was typed, most likely in a folder above the results."""
        for base in (*self.folder.resolve().parents, self.folder, Path()):
            yield base / str(given)

    def _nearby(self, role: str) -> Iterator[Path]:
        if role in self.inputs:
            for base in dict.fromkeys((*self.folder.resolve().parents[:2], Path.cwd())):
                for folder in (base, *sorted(base.glob("*/"))):
                    yield folder / self.inputs[role][0]


def _first(paths: Iterable[Path]) -> Path | None:
    return next(iter(paths), None)
