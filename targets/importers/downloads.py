"""Check downloaded files before they are read, and unpack those that came in an archive."""

import gzip
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, mkdtemp
from typing import IO

from model.errors import InputError
from targets.files.limits import ALWAYS_UNPACKED_BYTES, STREAMED, refuse_above
from targets.files.sheets import ZIP_SIGNATURE
from targets.files.table import shorten
from targets.importers.account import listing
from targets.importers.file_kinds import first_bytes, refuse_unreadable

_GZIP_SIGNATURE = b"\x1f\x8b"
_OFFICE_PARTS = {"[content_types].xml", "xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENTS = (".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".rtf")
_DOCUMENT_NAMES = ("readme", "read me", "licen", "terms", "documentation", "copyright")
# Fixed-width text is mostly spaces and zeros, and shrinks far more than a workbook does.
_LARGEST_RATIO = 500
_MOST_MEMBERS = 10_000
_BLOCK_BYTES = 1 << 22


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
    """The files, with each zip or gzip archive replaced by temporary copies of what it holds."""
    with TemporaryDirectory(prefix="calib-") as folder:
        files: list[Path] = []
        archive_of: dict[str, str] = {}
        for path in paths:
            contents = _all_contents(path, Path(folder), notes)
            files += contents
            archive_of |= {file.name: path.name for file in contents if file != path}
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
    room = min(
        max(ALWAYS_UNPACKED_BYTES, _LARGEST_RATIO * path.stat().st_size), STREAMED.file_bytes
    )
    members = _contents(path, folder, room, notes)
    if members == [path]:
        return members
    files: list[Path] = []
    for member in members:
        contents = _contents(member, folder, room, notes)
        room = max(0, room - sum(file.stat().st_size for file in contents))
        files += contents
        refuse_above(_MOST_MEMBERS, len(files), "files in an archive", path.name)
    return files


def _contents(path: Path, folder: Path, room: int, notes: list[str]) -> list[Path]:
    start = first_bytes(path)
    try:
        if start.startswith(ZIP_SIGNATURE):
            return _unzip(path, folder, room, notes)
        if start.startswith(_GZIP_SIGNATURE):
            with gzip.open(path) as packed:
                return [_copy(packed, path.stem, folder, room, path.name)]  # type: ignore[arg-type]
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


def _unzip(path: Path, folder: Path, room: int, notes: list[str]) -> list[Path]:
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
            for member in sorted(names, key=names.__getitem__)
            if names[member][:1] not in "."
        ]
        documents = [member for member in visible if _is_document(names[member])]
        tables = [member for member in visible if member not in documents]
        if not tables:
            raise InputError(f"{path.name}: a zip archive with no file of data in it.")
        refuse_above(_MOST_MEMBERS, len(tables), "files in an archive", path.name)
        size = sum(member.file_size for member in tables)
        refuse_above(room, size, "bytes once unpacked, for an archive of this size", path.name)
        if size > shutil.disk_usage(folder).free:
            raise OSError(f"it needs {size / 1e9:.1f} GB in the temporary folder")
        if documents:
            notes.append(f"{path.name}: not read: {listing([names[each] for each in documents])}.")
        files = []
        for member in tables:
            with archive.open(member) as packed:
                files.append(_copy(packed, names[member], folder, room, path.name))
        return files


def _is_document(name: str) -> bool:
    name = name.casefold()
    return name.endswith(_DOCUMENTS) or name.startswith(_DOCUMENT_NAMES)


def _copy(packed: IO[bytes], name: str, folder: Path, room: int, source: str) -> Path:
    """Each copy has a folder to itself, so that it can keep its name for messages."""
    path = Path(mkdtemp(dir=folder), name.replace(":", "_"))
    with path.open("wb") as file:
        while block := packed.read(_BLOCK_BYTES):
            refuse_above(room, file.tell() + len(block), "bytes once unpacked", source)
            file.write(block)
    return path
