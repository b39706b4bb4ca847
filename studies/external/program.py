"""A program as a model: fill its input file, run it in a new folder, and read its table."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from model.errors import InputError, RunFailed
from model.text import decode_text, detect_encoding, read_small_file
from model.vocabulary import did_you_mean
from studies.config import DRIVERS_FILE, LOG_FILE, ExternalSettings, Study
from studies.external.black_box import OutsideModel, usual_spelling
from studies.external.processes import run_program
from studies.external.tables import drivers_of, load_output, use_from
from studies.tables import cell_stem

LIMIT_MB = 50
CELL_FIELDS = ("region", "industry", "base_year", "last_year")

Values = Mapping[str, float | str]

_PLACEHOLDER = re.compile(r"\{\{\s*([^{}:\s][^{}:\r\n]*?)\s*(?::\s*([^{}\r\n]*?)\s*)?\}\}")
_NUMBER_FORMAT = re.compile(r"[<>]?[+]?(\d{0,3})\.\d{1,2}[eEfgG]")
_PLAIN_TEXT = re.compile(r"\w[\w .-]*")
_XML_ENTITIES = {'"': "&quot;", "'": "&apos;"}


class Template:
    """Only the placeholders change: every other byte of the file stays as it is."""

    def __init__(self, path: Path) -> None:
        self.source = str(path)
        data = read_small_file(path, limit_mb=LIMIT_MB)
        self._encoding = _lossless_encoding(data)
        self._text = decode_text(data, self.source, self._encoding)
        self.names = placeholders(self._text, self.source)
        self._is_json = ".json" in path.name.casefold()
        start = self._text.lstrip("\ufeff \t\r\n")
        self._is_xml = start.startswith("<")

    def fill(self, values: Values) -> bytes:
        return fill(self._text, values, self._quote).encode(self._encoding)

    def _quote(self, text: str) -> str:
        if self._is_xml:
            quoted = escape(text, _XML_ENTITIES).replace("--", "&#45;&#45;")  # for comments
            return quoted.encode("ascii", "xmlcharrefreplace").decode()
        if self._is_json:
            return json.dumps(text)[1:-1]
        if not text.isascii() and self._encoding == "latin-1":
            raise InputError(f"'{text}' cannot be written to {self.source}. Save that as UTF-8.")
        return plain_text(text)


def _lossless_encoding(data: bytes) -> str:
    """A codec that gives the same bytes back, byte order mark included."""
    encoding = detect_encoding(data)
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-le" if data.startswith(b"\xff") else f"{encoding}-be"
    return {"utf-8-sig": "utf-8", "cp1252": "latin-1"}.get(encoding, encoding)


def placeholders(text: str, source: str) -> list[str]:
    """The names in a text, in order. A broken placeholder is refused."""
    problems = []
    for found in _PLACEHOLDER.finditer(text):
        if found[2] is not None and not _NUMBER_FORMAT.fullmatch(found[2]):
            problems.append(f"{source}: {found[0]} needs a format such as .6f, 10.4f or .8e.")
    for number, line in enumerate(_PLACEHOLDER.sub("", text).splitlines(), start=1):
        if "{{" in line:
            problems.append(f"{source}, line {number}: '{{{{' starts no whole placeholder.")
    if problems:
        raise InputError(problems)
    return list(dict.fromkeys(found[1] for found in _PLACEHOLDER.finditer(text)))


def fill(text: str, values: Values, quote: Callable[[str], str] = str) -> str:
    """In one pass, so that a value is never itself taken for a placeholder."""

    def replacement(found: re.Match[str]) -> str:
        value = values[found[1]]
        return quote(value) if isinstance(value, str) else _number(value, found[2], found[0])

    return _PLACEHOLDER.sub(replacement, text)


def plain_text(text: str) -> str:
    """For places whose rules of quoting are unknown."""
    if not _PLAIN_TEXT.fullmatch(text):
        raise InputError(
            f"'{text}' cannot be passed safely to the outside model. "
            "Use only letters, digits, spaces, '.', '_' and '-' in the name."
        )
    return text


def _number(value: float, form: str | None, placeholder: str) -> str:
    if not np.isfinite(value):
        raise ArithmeticError(f"{placeholder} would be {value}.")
    if form is None:
        # Always with a decimal point: Fortran's fixed formats would otherwise put one in.
        return np.format_float_positional(value, trim="0")
    text = format(value, form)
    width = _NUMBER_FORMAT.sub(r"\1", form)
    if width and len(text) > int(width):
        raise ArithmeticError(f"{text} is too wide for {placeholder}.")
    return text


class Command:
    """A run starts in its own folder, so arguments that name the user's files get full paths."""

    def __init__(self, settings: ExternalSettings) -> None:
        self._fields = {
            "python": sys.executable,
            "input": settings.input_name,
            "output": settings.output,
        }
        known = [*self._fields, *CELL_FIELDS]
        for word in settings.command:
            for name in placeholders(word, "external.command"):
                if name not in known:
                    hint = did_you_mean(name, known)
                    raise InputError(f"external.command: unknown placeholder '{name}'.{hint}")

        program, *arguments = self._words = settings.command
        folder = settings.folder.absolute()
        in_run_folder = (
            settings.input_name,
            settings.output,
            LOG_FILE,
            DRIVERS_FILE,
            *settings.files,
        )
        self.files = {
            word: folder / word
            for word in arguments
            if _is_file(folder / word) and not any(map(Path(word).is_relative_to, in_run_folder))
        }
        """By the argument that names each."""
        if program != "{{python}}":
            self.files[program] = _find_program(program, folder)
        # Windows hands the arguments of a batch file to its shell.
        self._through_shell = self.files.get(program, Path()).suffix.casefold() in (".bat", ".cmd")

    def arguments(self, cell_fields: Values) -> list[str]:
        quote = plain_text if self._through_shell else str
        return [
            str(self.files.get(word) or fill(word, {**self._fields, **cell_fields}, quote))
            for word in self._words
        ]


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - pathlib raises for a word too long to be a name


def _find_program(program: str, folder: Path) -> Path:
    if found := shutil.which(folder / program) or (
        Path(program).name == program and shutil.which(program)
    ):
        return Path(found).absolute()
    if _is_file(folder / program):
        raise InputError(
            f"external.command: {folder / program} is not executable. A script needs its "
            'interpreter first, as in ["{{python}}", "model.py"].'
        )
    hint = " Give each argument as an item of its own." if " " in program else ""
    raise InputError(
        f"external.command: there is no program '{program}' in {folder} or on the PATH.{hint}"
    )


_LOG_TAIL_BYTES = 200


class ProgramModel(OutsideModel):
    """Its parameters are the placeholders of its template."""

    def __init__(self, settings: ExternalSettings, study: Study, runs: Path | None) -> None:
        """Each run gets a folder under `runs`, or else among the system's temporary files."""
        self.settings = settings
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
        """The template, filled for one run."""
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
