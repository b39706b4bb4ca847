"""Open a file by what it holds, whatever its name says."""

from collections.abc import Iterator
from pathlib import Path

from model.errors import InputError
from targets.tables.delimited import delimited_sheet
from targets.tables.limits import STREAMED, Limits, refuse_too_large
from targets.tables.rows import Sheet
from targets.tables.workbook import XLS_SIGNATURE, ZIP_SIGNATURE, workbook_sheets


def read_sheets(path: Path, limits: Limits = STREAMED) -> Iterator[Sheet]:
    """Each sheet of a workbook in turn, or the one sheet of a text file."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
        refuse_too_large(path, limits)
        with path.open("rb") as file:
            signature = file.read(len(ZIP_SIGNATURE))
        if signature in (ZIP_SIGNATURE, XLS_SIGNATURE):
            yield from workbook_sheets(path, limits.cells)
        else:
            yield delimited_sheet(path, limits)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
