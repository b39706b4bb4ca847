"""A program as a model: fill its input file, run it in a new folder, and read its table."""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

from model.arrays import Floats
from model.cell import Cell
from model.errors import InputError, RunFailed
from studies.config import Study
from studies.config.external import DRIVERS_FILE, LOG_FILE, ExternalSettings
from studies.external.black_box import OutsideModel
from studies.external.command import Command
from studies.external.parameters import usual_spelling
from studies.external.processes import run_program
from studies.external.tables import drivers_of, load_output, use_from
from studies.external.template import CELL_FIELDS, Template
from studies.file_names import cell_stem

_LOG_TAIL_BYTES = 200


class ProgramModel(OutsideModel):
    """Its parameters are the placeholders of its template."""

    def __init__(self, settings: ExternalSettings, study: Study, runs: Path | None) -> None:
        """Each run gets a folder under `runs`, or else among the system's temporary files."""
        self.settings = settings
        self.input_file_name = settings.input_name
        self._template = Template(settings.template)
        self._placeholders = [name for name in self._template.names if name not in CELL_FIELDS]
        if not self._placeholders:
            raise InputError(
                f"{settings.template} has no placeholder for a parameter, such as {{{{RetRate}}}}."
            )
        super().__init__(self._placeholders, study)
        self._command = Command(settings)
        self.runs = (runs or Path(tempfile.gettempdir(), f"calib-runs-{_new_name()}")).resolve()
        self._copied = {name: settings.folder.absolute() / name for name in settings.files}
        self.files = {
            "template": settings.template,
            **{f"command:{word}": path for word, path in self._command.files.items()},
            **{f"files:{name}": path for name, path in self._copied_files()},
        }
        self._digests = _digests(self.files)

    def _copied_files(self) -> Iterator[tuple[str, Path]]:
        for name, path in self._copied.items():
            if not path.exists():
                raise InputError(f"external.files: there is no {path}.")
            if self.runs.is_relative_to(path.resolve()):
                raise InputError(f"external.files: {path} holds the results; choose another --out.")
            for each in sorted(path.rglob("*")) if path.is_dir() else [path]:
                if each.is_file() and "__pycache__" not in each.parts:
                    yield Path(name, each.relative_to(path)).as_posix(), each

    def identity(self) -> object:
        # A file that the runs so far have changed, such as the program's own log, is no input.
        digests = sorted(self._digests.items() & _digests(self.files).items())
        settings = self.settings
        return [settings.command, settings.input_name, settings.output, settings.unit, digests]

    def input_file(self, values: Floats, cell: Cell) -> bytes:
        return self._filled_template(self.named(values), cell)

    def _filled_template(self, values: Mapping[str, float], cell: Cell) -> bytes:
        numbers = {name: values[usual_spelling(name)] for name in self._placeholders}
        return self._template.fill({**numbers, **_cell_fields(cell)})

    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        command = self._command.arguments(_cell_fields(cell))
        try:
            filled = self._filled_template(values, cell)
        except ArithmeticError as error:
            raise RunFailed(f"The template could not be filled: {error}") from None
        folder = self._prepare(filled, cell)
        log = folder / LOG_FILE
        _append(log, f"Command: {json.dumps(command)}\nParameters: {json.dumps(values)}")
        try:
            self._execute(command, folder)
            use = self._read(folder, cell)
        except RunFailed as failure:
            _append(log, f"\nFailed: {failure}")
            raise RunFailed(f"{failure} See {log}") from None
        if self.settings.keep == "log":
            _remove_all_but(log)
        return use

    def _prepare(self, filled: bytes, cell: Cell) -> Path:
        folder = self.runs / cell_stem(cell.region, cell.industry) / _new_name()
        folder.mkdir(parents=True)
        for name in (*self._copied, self.settings.input_name, self.settings.output):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self._copied.items():
            if source.is_dir():
                shutil.copytree(source, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / name)
        for name in (self.settings.output, self.settings.input_name, LOG_FILE, DRIVERS_FILE):
            (folder / name).unlink(missing_ok=True)  # an earlier run's, among the copies
        (folder / self.settings.input_name).write_bytes(filled)
        drivers_of(cell).to_csv(folder / DRIVERS_FILE, index=False, lineterminator="\n")
        return folder

    def _execute(self, command: list[str], folder: Path) -> None:
        with (folder / LOG_FILE).open("a+b", buffering=0) as log:
            start = log.seek(0, os.SEEK_END)
            try:
                status = run_program(command, folder, log, self.settings.timeout)
            except OSError as error:
                raise RunFailed(f"The program could not be started ({error.strerror}).") from None
            log.seek(max(start, log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES))
            last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2].strip()
        if status is None:
            raise RunFailed(f"The program ran past its time limit of {self.settings.timeout:g} s.")
        if status != 0:
            said = f" ({last_line})" if last_line else ""
            raise RunFailed(f"The program ended with status {status}{said}.")

    def _read(self, folder: Path, cell: Cell) -> Floats:
        path = folder / self.settings.output
        if not path.is_file():
            raise RunFailed(f"The program wrote no {self.settings.output} in the run's folder.")
        if not path.resolve().is_relative_to(folder.resolve()):
            raise RunFailed(f"{self.settings.output} is a link to a file outside the run's folder.")
        try:
            return use_from(load_output(path), cell, self.settings.unit)
        except InputError as error:
            raise RunFailed(error.problems[0]) from None


def _cell_fields(cell: Cell) -> dict[str, str]:
    texts = map(str, (cell.region, cell.industry, cell.years[0], cell.years[-1]))
    return dict(zip(CELL_FIELDS, texts, strict=True))


def _digests(files: Mapping[str, Path]) -> dict[str, str]:
    digests = {}
    for role, path in files.items():
        with contextlib.suppress(FileNotFoundError), path.open("rb") as stream:
            digests[role] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def _new_name() -> str:
    """Sorts by time, and is never used twice, whatever else is running."""
    return f"{datetime.now():%Y%m%d-%H%M%S-%f}-{uuid.uuid4().hex[:6]}"


def _append(log: Path, text: str) -> None:
    with log.open("a", encoding="utf-8", errors="replace") as stream:
        stream.write(text + "\n")


def _remove_all_but(log: Path) -> None:
    for path in log.parent.iterdir():
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        elif path != log:
            path.unlink()
