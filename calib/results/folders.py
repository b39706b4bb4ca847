"""Replacing several files in a folder, all of them or none."""

import contextlib
import ctypes
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from filelock import FileLock

from model.errors import CalibError

_WORK = ".calib-writing"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2  # macOS calls the same flag RENAME_SWAP


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs on this machine out of a folder, and finish any write that a kill cut off."""
    folder = folder.resolve()
    digest = hashlib.sha256(os.fsencode(os.path.normcase(folder))).hexdigest()[:24]
    lock_file = Path(tempfile.gettempdir(), f"calib-{digest}.lock")
    with FileLock(lock_file, mode=0o666, is_singleton=True):
        _clean_up(folder)
        yield


def replace_files(
    folder: Path, files: Mapping[str, bytes], *, remove: Collection[str] = ()
) -> None:
    """Write `files` and delete those named in `remove`; everything else in the folder stays."""
    real = folder.resolve()
    with locked(real):
        existed = real.exists()
        try:
            staged = real / _WORK / "staged"
            staged.mkdir(parents=True)
            for name, content in files.items():
                _write_to_disk(staged / name, content)
            outdated = [name for name in {*files, *remove} if os.path.lexists(real / name)]
            if any((real / name).is_dir() for name in outdated):
                raise CalibError(f"{folder}: a folder has the name of a result file.")
            with _swapped_with_copy(real, staged, outdated) as current:
                _move_in(current, outdated)
        except OSError as error:
            raise CalibError(
                f"{folder}: cannot write the results ({error.strerror}). "
                "What the folder held is unchanged."
            ) from None
        finally:
            with contextlib.suppress(OSError):
                _clean_up(real)
                if not existed:
                    real.rmdir()  # succeeds only if nothing was written


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _move_in(folder: Path, outdated: Collection[str]) -> None:
    """All old files leave before any new one arrives, so that the two are never mixed."""
    work = folder / _WORK
    (work / "earlier").mkdir()
    for name in outdated:
        (folder / name).replace(work / "earlier" / name)
    (work / "staged").replace(work / "arriving")
    _complete_or_undo(folder)


def _complete_or_undo(folder: Path) -> None:
    work = folder / _WORK
    if not work.is_dir():
        return
    wanted = work / "arriving" if (work / "arriving").exists() else work / "earlier"
    for path in list(wanted.glob("*")):
        path.replace(folder / path.name)
    if (work / "earlier").exists():  # first, or a kill here would bring the old files back
        shutil.rmtree(work / "earlier")
    shutil.rmtree(work)


def _clean_up(folder: Path) -> None:
    _complete_or_undo(folder)
    shutil.rmtree(_copy_path(folder), ignore_errors=True)


def _copy_path(folder: Path) -> Path:
    return folder.parent / f".{folder.name}{_WORK}"


@contextlib.contextmanager
def _swapped_with_copy(folder: Path, staged: Path, outdated: Collection[str]) -> Iterator[Path]:
    """Show a finished copy of hard links at the folder's path while its files move.

    Yields where the folder then is. Even a kill thus leaves a whole set of files in view. The
    folder itself comes back afterwards, since it may be the working folder of a shell. Where
    folders cannot be swapped (Windows) or linked (they have subfolders), files move in place.
    """
    copy = _copy_path(folder)
    try:
        kept = [path for path in folder.iterdir() if path.name not in (_WORK, *outdated)]
        copy.mkdir()
        shutil.copymode(folder, copy)
        for path in (*kept, *staged.iterdir()):
            os.link(path, copy / path.name, follow_symlinks=False)
        swapped = _swap(folder, copy)
    except (OSError, NotImplementedError):
        swapped = False
    try:
        yield copy if swapped else folder
    finally:
        if swapped:
            _complete_or_undo(copy)
            _swap(folder, copy)


def _swap(one: Path, other: Path) -> bool:
    """Exchange two folders in one step, if the system can."""
    if sys.platform == "win32":
        return False
    library, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(library, "renameat2"):
        return bool(library.renameat2(_AT_FDCWD, first, _AT_FDCWD, second, _RENAME_EXCHANGE) == 0)
    if hasattr(library, "renamex_np"):
        return bool(library.renamex_np(first, second, _RENAME_EXCHANGE) == 0)
    return False
