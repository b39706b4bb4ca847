"""Opening a file by what it holds, whatever its name says: delimited text or a workbook."""

import pickle
import subprocess
import sys
import zipfile
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path

from model.errors import InputError
from model.notes import Note, Severity
from targets.files import limits
from targets.files.delimited import delimited_sheet
from targets.files.limits import STREAMED, Limits, refuse_above, refuse_too_large
from targets.files.table import Row, Sheet, cell_text, shorten

ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_SCRIPT = Path(__file__).with_name("workbook_process.py")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_NAMED = 5
_SAVE_AGAIN = "Save it again as .xlsx or CSV, without a password."


def read_sheets(path: Path, limits: Limits = STREAMED) -> Iterator[Sheet]:
    """Each sheet of a workbook in turn, or the one sheet of a text file."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
        refuse_too_large(path, limits)
        with path.open("rb") as file:
            signature = file.read(len(ZIP_SIGNATURE))
        if signature in (ZIP_SIGNATURE, XLS_SIGNATURE):
            yield from _workbook_sheets(path, limits.cells)
        else:
            yield delimited_sheet(path, limits)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def _workbook_sheets(path: Path, most_cells: int) -> Iterator[Sheet]:
    refuse_above(limits.MAX_WORKBOOK_BYTES, path.stat().st_size, "bytes in a workbook", path.name)
    _check_archive(path)
    unpacked = BytesIO(_unpack(path, min(most_cells, limits.MAX_SHEET_CELLS)))
    while unpacked.read(1):
        unpacked.seek(-1, 1)
        name, batches, errors = pickle.load(unpacked)
        sheet = Sheet.from_rows(_rows(batches), f"{path.name}, sheet '{shorten(name)}'", name=name)
        if errors:
            named = ", ".join(map(shorten, errors[:_MOST_NAMED]))
            more = f" and {len(errors) - _MOST_NAMED} more" if len(errors) > _MOST_NAMED else ""
            text = f"{sheet.source}: error values are read as empty cells: {named}{more}."
            sheet.notes.append(Note(text, "Error values", Severity.WARNING))
        yield sheet


def _check_archive(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(len(ZIP_SIGNATURE)) != ZIP_SIGNATURE:
            return
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"{path.name}: the workbook is damaged or cut short.") from None
    if not _WORKBOOK_PARTS & {part.filename.lower().replace("\\", "/") for part in parts}:
        raise InputError(f"{path.name}: a zip archive, not a workbook. Unpack it first.")
    allowed = max(limits.ALWAYS_UNPACKED_BYTES, limits.MAX_UNPACKED_RATIO * path.stat().st_size)
    refuse_above(
        min(allowed, limits.MAX_UNPACKED_BYTES),
        sum(part.file_size for part in parts),
        "bytes once unpacked, for a workbook of this size",
        path.name,
    )


def _unpack(path: Path, most_cells: int) -> bytes:
    # -P keeps this folder, whose numbers.py would hide the standard one, off the import path.
    command = [sys.executable, "-P", str(_SCRIPT), str(path), str(most_cells)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode == 0:
        return done.stdout
    stderr = done.stderr.decode("utf-8", "replace").strip()
    if "Cell limit exceeded" in stderr:
        raise InputError(f"{path.name}: too large: the limit is {most_cells:,} cells in a sheet.")
    if not stderr or "memory" in stderr.casefold():
        raise InputError(f"{path.name}: too large for the memory that is free. Save it as CSV.")
    cause = shorten(stderr.splitlines()[-1].partition(": ")[2])
    raise InputError(f"{path.name}: the workbook cannot be read ({cause}). {_SAVE_AGAIN}")


def _rows(batches: Iterable[bytes]) -> Iterator[Row]:
    for batch in batches:
        for number, values in pickle.loads(batch):
            cells = [cell_text(value) for value in values]
            if "".join(cells).strip():
                yield Row(number, cells)
