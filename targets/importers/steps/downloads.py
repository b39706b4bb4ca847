"""Check and unpack downloaded files, and say what one is if an importer cannot read it."""

import gzip
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, mkdtemp
from typing import IO, TypeVar

from model.errors import InputError
from model.text import detect_encoding
from targets.files import Sheet, read_sheets
from targets.files.limits import ALWAYS_UNPACKED_BYTES, STREAMED, refuse_above
from targets.files.sheets import XLS_SIGNATURE, ZIP_SIGNATURE
from targets.files.table import shorten
from targets.importers.steps.log import ImportLog, listing

_GZIP_SIGNATURE = b"\x1f\x8b"
_OFFICE_PARTS = {"[content_types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".rtf")
_DOCUMENT_NAMES = ("readme", "read me", "licen", "terms", "documentation", "copyright")
# Fixed-width text is mostly spaces and zeros, and shrinks far more than a workbook does.
_LARGEST_RATIO = 500
_MOST_MEMBERS = 10_000
_BLOCK_BYTES = 1 << 22
_HEAD_BYTES = 1 << 16
_HEAD_ROWS = 50
_TAR_MARK_AT = 257
_MOST_LINES = 500
_LONGEST_LINE = 5000
_UNPACK = "Unpack it, and import what it holds."
_SAVE = "Save its table as CSV."
_SIGNATURES = {
    b"%PDF": "a PDF document. Download the same table as CSV or as a workbook.",
    b"7z\xbc\xaf": f"a 7-Zip archive. {_UNPACK}",
    b"Rar!\x1a": f"a RAR archive. {_UNPACK}",
    b"\xfd7zXZ": f"an xz archive. {_UNPACK}",
    b"BZh91AY": f"a bzip2 archive. {_UNPACK}",
    b"PAR1\x15": f"a Parquet file. {_SAVE}",
    b"SQLite format": f"an SQLite database. {_SAVE}",
    b"<stata_dta>": f"a Stata file. {_SAVE}",
}
_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)", re.IGNORECASE)
_MARKUP = re.compile(r'\s*(<[?\w]|\[?\s*\{\s*")')
# What a file seems to be, by a pattern in its first lines.
_KIND_PATTERNS = {
    r"\bINTL\.\d|countryRegionId": (
        "EIA's International Energy Statistics, which `calib import ies` reads"
    ),
    r"Short-Term Energy Outlook|\bpatc_\w|\bSTEO\.\w": (
        "the Short-Term Energy Outlook, whose monthly workbook `calib import steo` reads"
    ),
    r"\bTRANSACTION\b|Commodity - Transaction": (
        "the UN's energy statistics, which `calib import un` reads"
    ),
    r"nrg_bal": "one of Eurostat's balances, which calib does not read",
    r"GEM (Plant|Unit) ID|Plant ID": "a list of plants, which `calib import plants` reads",
    r"\bIEO ?20\d\d|World gross domestic product": (
        "a table of the International Energy Outlook, whose GDP `calib import ieo` reads"
    ),
    r"(?im)^(?=.*\bflow\b)(?=.*\bproduct\b)|\b(IRONSTL|INDPROD)\b|Total (primary )?energy supply": (
        "an IEA balance, which `calib import iea` reads"
    ),
    r"(?i)^(?=.*region)(?=.*industry)(?=.*fuel)": (
        "a dataset's own table, which needs no import: put it in the dataset folder"
    ),
    r"^\s*<": "XML. Download the table as CSV",
    r"^\s*[\[{]": "JSON. Download the table as CSV",
}
Found = TypeVar("Found")


def check_files(paths: Sequence[Path]) -> None:
    """Refuse what is absent or too large, without reading it."""
    problems = [
        f"{path}: {'not a file that can be read' if path.exists() else 'no such file'}."
        for path in paths
        if not (path.is_file() and os.access(path, os.R_OK))
    ]
    if problems or not paths:
        raise InputError(problems or "Give at least one file to import.")
    for path in paths:
        refuse_above(STREAMED.file_bytes, path.stat().st_size, "bytes", path.name)


@contextmanager
def unpacked(paths: Sequence[Path], notes: list[str]) -> Iterator[list[Path]]:
    """The files, with each zip or gzip archive replaced by temporary copies of what it holds.

    They come in the order of their names, so that no result depends on how they were listed.
    """
    with TemporaryDirectory(prefix="calib-") as folder:
        files: list[Path] = []
        archive_of: dict[str, str] = {}
        for path in sorted(paths):
            contents = _all_contents(path, Path(folder), notes)
            files += contents
            archive_of |= {file.name: path.name for file in contents if file != path}
        files.sort(key=lambda file: (file.stem, file.suffix))
        try:
            for file in files:
                refuse_unreadable(file)
            yield files
        except InputError as error:
            # A user who gave an archive may not know the file that a message names.
            first, *others = error.problems
            if not (archive := archive_of.get(first.partition(":")[0])):
                raise
            advice = f"It came out of {archive}: unpack that to choose among its files."
            raise InputError([f"{first} {advice}", *others]) from None


def _all_contents(path: Path, folder: Path, notes: list[str]) -> list[Path]:
    """An archive may hold archives, but no deeper. All that they unpack to shares one limit."""
    byte_limit = min(
        max(ALWAYS_UNPACKED_BYTES, _LARGEST_RATIO * path.stat().st_size), STREAMED.file_bytes
    )
    members = _contents(path, folder, byte_limit, notes)
    if members == [path]:
        return members
    files: list[Path] = []
    for member in members:
        contents = _contents(member, folder, byte_limit, notes)
        byte_limit = max(0, byte_limit - sum(file.stat().st_size for file in contents))
        files += contents
        refuse_above(_MOST_MEMBERS, len(files), "files in an archive", path.name)
    return files


def _contents(path: Path, folder: Path, byte_limit: int, notes: list[str]) -> list[Path]:
    start = first_bytes(path)
    try:
        if start.startswith(ZIP_SIGNATURE):
            return _unzip(path, folder, byte_limit, notes)
        if start.startswith(_GZIP_SIGNATURE):
            with gzip.open(path) as packed:
                return [_copy(packed, path.stem, folder, byte_limit, path.name)]  # type: ignore[arg-type]
    except InputError:
        raise
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, ValueError):
        raise InputError(f"{path.name}: damaged or cut short. Download it again.") from None
    except (RuntimeError, OSError) as error:  # a password, an unusual method or a full disk
        raise InputError(
            f"{path.name}: cannot be unpacked ({shorten(str(error))}). Unpack it yourself, and "
            "import what it holds."
        ) from None
    return [path]


def _unzip(path: Path, folder: Path, byte_limit: int, notes: list[str]) -> list[Path]:
    with zipfile.ZipFile(path) as archive:
        members = {
            member: PurePosixPath(member.filename.replace("\\", "/"))
            for member in archive.infolist()
            if not member.is_dir()
        }
        if any(str(name).casefold() in _OFFICE_PARTS for name in members.values()):
            return [path]
        names = {member: shorten(name.name) for member, name in members.items()}
        visible = [
            member
            for member in sorted(names, key=lambda member: (names[member], member.filename))
            if names[member][:1] not in "."
        ]
        documents = [member for member in visible if _is_document(names[member])]
        tables = [member for member in visible if member not in documents]
        if not tables:
            raise InputError(f"{path.name}: a zip archive with no file of data in it.")
        refuse_above(_MOST_MEMBERS, len(tables), "files in an archive", path.name)
        size = sum(member.file_size for member in tables)
        refuse_above(
            byte_limit, size, "bytes once unpacked, for an archive of this size", path.name
        )
        if size > shutil.disk_usage(folder).free:
            raise OSError(f"it needs {size / 1e9:.1f} GB in the temporary folder")
        if documents:
            notes.append(f"{path.name}: not read: {listing([names[each] for each in documents])}.")
        files = []
        for member in tables:
            with archive.open(member) as packed:
                files.append(_copy(packed, names[member], folder, byte_limit, path.name))
        return files


def _is_document(name: str) -> bool:
    name = name.casefold()
    return name.endswith(_DOCUMENTS) or name.startswith(_DOCUMENT_NAMES)


def _copy(packed: IO[bytes], name: str, folder: Path, byte_limit: int, source: str) -> Path:
    """Each copy has a folder to itself, so that it can keep its name for messages."""
    path = Path(mkdtemp(dir=folder), name.replace(":", "_"))
    with path.open("wb") as file:
        while block := packed.read(_BLOCK_BYTES):
            refuse_above(byte_limit, file.tell() + len(block), "bytes once unpacked", source)
            file.write(block)
    return path


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def first_text(path: Path) -> str:
    start = first_bytes(path)
    return start.decode(detect_encoding(start), "replace").lstrip("\ufeff")


def refuse_unreadable(path: Path) -> None:
    """Refuse a file of a kind that no importer reads."""
    start = first_bytes(path)
    what = next((what for mark, what in _SIGNATURES.items() if start.startswith(mark)), None)
    if path.suffix.casefold() == ".ivt":
        what = "a Beyond 20/20 table. Open it in the Beyond 20/20 browser, and save it as CSV."
    elif start[_TAR_MARK_AT:].startswith(b"ustar"):
        what = f"a tar archive. {_UNPACK}"
    elif _WEB_PAGE.match(first_text(path)):
        what = "a web page, such as a sign-in page saved in place of the data. Download it again."
    elif not start:
        what = "empty. Download it again."
    if what:
        raise InputError(f"{path.name}: the file is {what}")


def sheets_of(path: Path, kind: str) -> Iterator[Sheet]:
    """The sheets of a file for the importer `kind`, which reads neither XML nor JSON as a table."""
    if _MARKUP.match(first_text(path)):
        raise wrong_kind(path, kind, f"not a table that `calib import {kind}` reads.")
    return read_sheets(path)


def matching_sheets(
    sheets: Iterable[Sheet],
    find: Callable[[Sheet], Found | None],
    log: ImportLog,
    reason: str,
    refusal: Callable[[], InputError],
) -> Iterator[tuple[Sheet, Found]]:
    """Each sheet with what `find` found in it. The others are logged; a file of none is refused."""
    skipped, has_match = [], False
    for sheet in sheets:
        if found := find(sheet):
            has_match = True
            yield sheet, found
        else:
            skipped.append(sheet.name)
    if not has_match:
        raise refusal()
    for name in skipped:
        log.leave_out("sheet", name, reason)


def wrong_kind(path: Path, kind: str, problem: str) -> InputError:
    """The error of the importer `kind`, with what the file seems to be."""
    return InputError(f"{path.name}: {problem}{describe_kind(path, kind)}")


def describe_kind(path: Path, kind: str) -> str:
    """A sentence on what the file seems to be, if anything, to follow an error."""
    text = first_text(path)
    if first_bytes(path).startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
        text = ""
        with suppress(InputError):
            rows = (row for sheet in read_sheets(path) for row in sheet.head[:_HEAD_ROWS])
            text = "\n".join(",".join(row.cells) for row in rows)
    lines = text.splitlines()[:_MOST_LINES]
    text = "\n".join(line[:_LONGEST_LINE] for line in lines)
    what = next((what for pattern, what in _KIND_PATTERNS.items() if re.search(pattern, text)), "")
    return f" It seems to be {what}." if what and f"import {kind}`" not in what else ""
