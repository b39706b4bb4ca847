"""Reading a folder of results: its `run.json`, its tables, and the inputs that it names."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd

from model.errors import InputError
from model.text import read_small_file
from targets.dataset import COLUMNS

RECORD_FILE = "run.json"
TUNED_FILE = "WIMInput.xml"
PARAMS_USED_FILE = "WIMInput-used.xml"
"""A projection's copy of `params`, since the next fit may write over the original."""

_RECORD_LIMIT_MB = 50
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


class InputFile(NamedTuple):
    name: str
    sha256: str


@dataclass(frozen=True)
class ResultFolder:
    """A folder, with what its `run.json` records. Nothing else reads that file."""

    path: Path
    command: str
    options: Mapping[str, Any]
    inputs: Mapping[str, InputFile]
    """By role."""
    outputs: Mapping[str, str]
    """The SHA-256 of each file that was written, by name."""

    @classmethod
    def read(cls, path: Path) -> Self:
        content = read_small_file(path / RECORD_FILE, limit_mb=_RECORD_LIMIT_MB)
        try:
            record = json.loads(content)
            inputs = {
                role: InputFile(Path(each["file"]).name, each["sha256"])
                for role, each in record["inputs"].items()
            }
            options, outputs = dict(record["options"]), dict(record["outputs"])
            return cls(path, str(record["command"]), options, inputs, outputs)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path / RECORD_FILE} is not as calib wrote it.") from None

    @classmethod
    def written_by(cls, command: str, path: Path) -> Self | None:
        """None unless the folder has a readable record of that command."""
        try:
            folder = cls.read(path)
        except InputError:
            return None
        return folder if folder.command == command else None

    def table(self, name: str, labels: Iterable[str], numbers: Iterable[str] = ()) -> pd.DataFrame:
        """Some columns of one of its CSV files."""
        try:
            text = pd.read_csv(self.path / name, dtype=str, keep_default_na=False)
            columns: dict[str, Any] = {label: _unescaped(text[label]) for label in labels}
            for column in numbers:
                kind = int if column == "year" else float
                columns[column] = text[column].replace("", "nan").astype(kind)
        except (OSError, ValueError, KeyError):
            raise InputError(
                f"{self.path / name} is missing, or is not as `calib {self.command}` wrote it."
            ) from None
        return pd.DataFrame(columns)

    def is_output(self, file: Path) -> bool:
        """Whether the run wrote a file with this content, under any name."""
        return _has_hash(file, *self.outputs.values())

    def is_input(self, role: str, file: Path) -> bool:
        """Whether the run read a file with this content in this role."""
        return role in self.inputs and _has_hash(file, self.inputs[role].sha256)

    def find_input(self, role: str) -> Path | None:
        """The file that the run read or a copy nearby, if it is unchanged."""
        places = (*self._recorded_paths(role), *self._paths_nearby(role))
        return next((file for file in places if self.is_input(role, file)), None)

    def find_data(self) -> Path | None:
        """The dataset's folder or workbook, or a copy nearby, preferring one that is unchanged."""
        recorded = [path for path in self._recorded_paths("data") if path.exists()]
        tables = {role: file.name for role, file in self.inputs.items() if role in COLUMNS}
        nearby = self._paths_nearby("consumption")
        in_folder = len(set(tables.values())) > 1
        for path in (*recorded, *(file.parent if in_folder else file for file in nearby)):
            files = {role: path / name if in_folder else path for role, name in tables.items()}
            if all(self.is_input(role, file) for role, file in files.items()):
                return path
        return recorded[0] if recorded else None

    def _recorded_paths(self, option: str) -> Iterator[Path]:
        """A path is recorded as it was typed, most likely in a folder above the results."""
        for base in (*self.path.resolve().parents, self.path, Path()):
            yield base / str(self.options[option])

    def _paths_nearby(self, role: str) -> Iterator[Path]:
        if role in self.inputs:
            for base in dict.fromkeys((*self.path.resolve().parents[:2], Path.cwd())):
                for folder in (base, *sorted(base.glob("*/"))):
                    yield folder / self.inputs[role].name


def untouched_results(path: Path, command: str) -> set[str]:
    """The files of an earlier run of this command that nobody has edited since."""
    if (folder := ResultFolder.written_by(command, path)) is None:
        return set()
    listed = (file for file in path.iterdir() if file.name in folder.outputs)
    return {RECORD_FILE, *(f.name for f in listed if _has_hash(f, folder.outputs[f.name]))}


def file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _has_hash(path: Path, *hashes: str) -> bool:
    try:
        return file_hash(path) in hashes
    except OSError:
        return False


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


def _is_formula(label: object) -> bool:
    return isinstance(label, str) and label.startswith(_FORMULA_START)


def _unescaped(labels: "pd.Series[str]") -> "pd.Series[str]":
    """Undoes `as_csv`. A name may begin with an apostrophe of its own, which stays."""
    is_escaped = labels.str.startswith(tuple(f"'{start}" for start in _FORMULA_START))
    return labels.mask(is_escaped, labels.str[1:])
