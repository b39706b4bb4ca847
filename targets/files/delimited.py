"""CSV and its relatives, read as a stream."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from model.errors import InputError
from model.text import detect_encoding
from targets.files.limits import MAX_COLUMNS, MAX_ROW_CHARACTERS, Limits, refuse_above
from targets.files.numbers import is_number
from targets.files.table import Row, Sheet, shorten

DELIMITERS = "\t;|,"  # the comma comes last because it also stands inside numbers and names
_HEAD_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 22
_SNIFFED_LINES = 200
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3,}")
_AS_CODE_PAGE = "calib.code_page"


def _decode_as_code_page(error: UnicodeError) -> tuple[str, int]:
    """A file may begin as plain ASCII and show its code page only far down."""
    if not isinstance(error, UnicodeDecodeError) or error.encoding.startswith(("utf-16", "utf-32")):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_CODE_PAGE, _decode_as_code_page)


def delimited_sheet(path: Path, limits: Limits) -> Sheet:
    source = path.name
    with path.open("rb") as file:
        start = file.read(_HEAD_BYTES)
    encoding = detect_encoding(start)
    if encoding == "cp1252" and _is_mostly_utf8(start):
        encoding = "utf-8"
    sample = start.decode(encoding, "replace").lstrip("\ufeff")
    if "\0" in sample:
        raise InputError(f"{source}: not a text file or a workbook. Save it as CSV or .xlsx.")
    delimiter = _find_delimiter(re.split(r"[\r\n]+", sample)[:_SNIFFED_LINES])
    _check_extent(path, delimiter, limits)
    rows = _read_rows(path, encoding, delimiter, spaced_quotes=f'{delimiter} "' in sample)
    sheet = Sheet.from_rows(rows, source, delimiter=delimiter)
    if encoding == "cp1252" and (garbled := _OTHER_SCRIPT.search(sample)):
        sheet.notes.append(
            f"{source}: read as Windows-1252. If '{shorten(garbled[0])}' looks wrong, "
            "save the file as UTF-8."
        )
    return sheet


def _is_mostly_utf8(start: bytes) -> bool:
    """As when a few letters from a code page were pasted into such a file."""
    letters = [letter for letter in start.decode("utf-8", "replace") if not letter.isascii()]
    return 2 * letters.count("\ufffd") < len(letters)


def _find_delimiter(lines: list[str]) -> str:
    """The first delimiter that sets a number apart in a fair share of the lines."""
    if declared := _DECLARED_DELIMITER.match(lines[0]):
        return declared[1] if declared[1] in DELIMITERS else ","
    present = [mark for mark in DELIMITERS if any(mark in line for line in lines)] or [","]
    if len(present) == 1:
        return present[0]
    split = {mark: [next(csv.reader([line], delimiter=mark)) for line in lines] for mark in present}
    with_numbers = {
        mark: sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
        for mark, rows in split.items()
    }
    if most := max(with_numbers.values()):
        return next(mark for mark in present if 2 * with_numbers[mark] >= most)
    return max(reversed(present), key=lambda mark: sum(map(len, split[mark])))


def _check_extent(path: Path, delimiter: str, limits: Limits) -> None:
    """Count lines and cells in the raw bytes, which is far quicker than splitting them."""
    if path.stat().st_size <= limits.rows:
        return
    feeds = returns = delimiters = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            feeds += block.count(b"\n")
            returns += 0 if feeds else block.count(b"\r")
            delimiters += block.count(delimiter.encode())
            refuse_above(limits.rows, feeds or returns, "rows", path.name)
            refuse_above(limits.cells, delimiters + (feeds or returns), "cells", path.name)
            if len(block) == _BLOCK_BYTES and b"\n" not in block and b"\r" not in block:
                refuse_above(MAX_ROW_CHARACTERS, len(block), "characters in a row", path.name)


class _Lines:
    """The lines of a file, watched for a row that never ends."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self.row_characters = 0
        self.ended = False

    def __iter__(self) -> Iterator[str]:
        while line := self._file.readline(MAX_ROW_CHARACTERS + 1):
            self.row_characters += len(line)
            if self.row_characters > MAX_ROW_CHARACTERS:
                raise csv.Error(f"the limit is {MAX_ROW_CHARACTERS:,} characters in a row")
            yield line.lstrip("\ufeff")  # files joined together have a byte-order mark each
        self.ended = True


def _read_rows(path: Path, encoding: str, delimiter: str, *, spaced_quotes: bool) -> Iterator[Row]:
    number = 1
    try:
        with path.open(encoding=encoding, errors=_AS_CODE_PAGE, newline="") as file:
            lines = _Lines(file)
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced_quotes)
            for cells in reader:
                if lines.ended:
                    raise csv.Error("a quotation mark is never closed")
                if len(cells) > MAX_COLUMNS:
                    raise csv.Error(f"the limit is {MAX_COLUMNS:,} columns")
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield Row(number, cells)
                number = reader.line_num + 1
                lines.row_characters = 0
    except csv.Error as error:
        cause = "a cell is too long, or a quotation mark is never closed"
        cause = cause if "field limit" in str(error) else str(error)
        raise InputError(f"{path.name}, row {number}: {cause}.") from None
    except UnicodeError:
        raise InputError(f"{path.name}: damaged {encoding} text after row {number}.") from None
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read: {error.strerror}.") from None
