"""What every result shares: a record of its run, a short summary, and writing it to a folder."""

import hashlib
import json
import numbers
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import pandas as pd

from calib.formatting import counted, with_code
from calib.results.folders import locked, replace_files
from calib.version import __version__
from model.errors import InputError
from model.notes import Note, Severity, most_severe_first
from studies.result_folder import RECORD_FILE, as_csv, file_hash, untouched_results
from targets.dataset import Dataset
from targets.files.limits import refuse_too_large

PathLike = str | os.PathLike[str]
Content = bytes | str | pd.DataFrame


@dataclass(frozen=True)
class RunRecord:
    """What is needed to repeat a run; it becomes `run.json`."""

    command: str
    options: Mapping[str, Any]
    seed: int | None = None
    inputs: Mapping[str, Path] = field(default_factory=dict)
    """The files that were read, by role."""
    hashes: Mapping[str, str] = field(default_factory=dict)
    """Their SHA-256, by role."""

    @classmethod
    def of(
        cls,
        command: str,
        options: Mapping[str, Any],
        inputs: Mapping[str, Path],
        *,
        seed: int | None = None,
    ) -> "RunRecord":
        if seed is not None and (not isinstance(seed, numbers.Integral) or seed < 0):
            raise InputError(f"--seed must be a whole number, zero or more, not {seed}.")
        try:
            for path in inputs.values():
                refuse_too_large(path)
            hashes = {role: file_hash(path) for role, path in inputs.items()}
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}.") from None
        return cls(command, options, seed, inputs, hashes)

    def check_destination(self, folder: PathLike | None, names: Iterable[str] = ()) -> None:
        """Refuse a folder that cannot take these files. Call it before long work, too."""
        if folder is None:
            return
        existing = next(path for path in (Path(folder), *Path(folder).parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing} is a file; --out needs a folder.")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{existing} cannot be written; choose another --out.")
        for path in (Path(folder, name) for name in names):
            if self.reads(path):
                raise InputError(f"{path} is an input and would be replaced; choose another --out.")

    def reads(self, path: Path) -> bool:
        return path.exists() and any(p.exists() and path.samefile(p) for p in self.inputs.values())


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ABC):
    run: RunRecord
    notes: tuple[str, ...] = ()
    """What a reader must know, the most severe first: things skipped, filled in or assumed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", most_severe_first(self.notes))

    def __init_subclass__(cls) -> None:
        # `dataclass` would otherwise give each subclass a repr that prints all its tables.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        title, *sentences, contents = map(with_code, self._lines())
        items = "".join(f"<li>{sentence}</li>" for sentence in sentences)
        return f"<p><strong>{title}</strong></p><ul>{items}</ul><p><small>{contents}</small></p>"

    def _lines(self) -> list[str]:
        title, sentences = self._in_brief()
        contents = ", ".join(f".{name} ({size})" for name, size in self._contents().items())
        return [title, *sentences, f"See {contents}."]

    def _in_brief(self) -> tuple[str, Sequence[str]]:
        """A title, and a few sentences."""
        warnings = [note for note in self.notes if Note.of(note).severity is Severity.WARNING]
        return f"Result of calib {self.run.command}", warnings[:3]

    def _contents(self) -> dict[str, str]:
        """The attributes that are worth a look, each with its size."""
        contents = {}
        for name in (each.name for each in fields(self) if not each.name.startswith("_")):
            if isinstance(value := getattr(self, name), pd.DataFrame) and len(value):
                contents[name] = counted(len(value), "row")
            elif isinstance(value, Dataset):
                contents[name] = counted(len(value.regions), "region")
        return contents | {"notes": str(len(self.notes))}

    @abstractmethod
    def _files(self) -> Mapping[str, Content]:
        """The result's files by name, all but `run.json`."""

    def _tables(self, *names: str) -> dict[str, Content]:
        """The attributes of these names as CSV files, but for any that is None."""
        tables = {f"{name}.csv": getattr(self, name) for name in names}
        return {name: table for name, table in tables.items() if table is not None}

    def _written_to(self, out: PathLike | None) -> Self:
        if out is not None:
            self.write(out)
        return self

    def write(self, folder: PathLike) -> list[Path]:
        """Write all the files or none, in place of an earlier run of the same command."""
        folder = Path(folder)
        files = {name: encode(content) for name, content in self._files().items()}
        files[RECORD_FILE] = self._record(files)
        self.run.check_destination(folder, files)
        with locked(folder):
            own = untouched_results(folder, self.run.command)
            stale = [name for name in own - set(files) if not self.run.reads(folder / name)]
            replace_files(folder, {**files, **_copies(folder, set(files) - own)}, remove=stale)
        return [folder / name for name in files]

    def _record(self, files: Mapping[str, bytes]) -> bytes:
        record = {
            "version": __version__,
            "command": self.run.command,
            "options": self.run.options,
            "seed": self.run.seed,
            "inputs": {
                role: {"file": path.name, "sha256": self.run.hashes[role]}
                for role, path in self.run.inputs.items()
            },
            "outputs": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
            "notes": self.notes,
        }
        return json.dumps(record, indent=2, default=str).encode() + b"\n"


def encode(content: Content) -> bytes:
    """A file's bytes. A table becomes CSV at full precision, with labels that stay text."""
    if isinstance(content, pd.DataFrame):
        content = as_csv(content)
    return content.encode("utf-8", errors="replace") if isinstance(content, str) else content


def _copies(folder: Path, names: Iterable[str]) -> dict[str, bytes]:
    """Keep a file that is the user's, or another command's, as `NAME.1.EXT` before replacing it."""
    copies = {}
    for path in (folder / name for name in names):
        if path.is_file():
            number = 1
            while (copy := path.with_suffix(f".{number}{path.suffix}")).exists():
                number += 1
            copies[copy.name] = path.read_bytes()
    return copies
