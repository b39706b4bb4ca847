"""The datasets that ship with the package, and what `--data NAME` means."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from model.errors import InputError
from model.notes import Gravity, Note
from model.vocabulary import did_you_mean
from targets.dataset import REFERENCE_FOLDER, Dataset
from targets.reading import REQUIRED, read_dataset, read_unchecked

CREDITS_FILE = "README.md"
DEFAULT = "reference"
_FOLDER = Path(__file__).with_name("datasets")


@dataclass(frozen=True)
class Builtin:
    name: str
    folder: Path
    credits: Path
    good_for: str

    @property
    def caveat(self) -> Note:
        subject, option = f"`{self.name}`", f" --data {self.name}"
        if self.name == DEFAULT:
            subject, option = DEFAULT, ""
        return Note(
            f"The {subject} data are compiled from third parties' copies of public statistics, "
            "not from the IEA's balances. They were not compared with the publishers' own "
            "downloads, and their terms of reuse were not confirmed. "
            f"`calib data{option} --export DIR` gives their sources and limits.",
            "Sources",
            Gravity.INFO,
        )


BUILTINS = {
    DEFAULT: Builtin(
        DEFAULT,
        REFERENCE_FOLDER,
        REFERENCE_FOLDER / CREDITS_FILE,
        "default; most cells to 2014; best for branches of CHI, IND and BRZ",
    ),
    **{
        name: Builtin(name, _FOLDER / name, _FOLDER / CREDITS_FILE, good_for)
        for name, good_for in {
            "un": "all 16 regions to 2022; for fitting and projecting the world",
            "countries": "65 countries, unbroken series; for priors and hindcasts",
            "economies": "output and GDP of 64 economies; for learning how output grows",
        }.items()
    },
}
OFFERED = (DEFAULT, "un", "countries")
"""Those that `--data` takes: the ones with consumption."""


def read_builtin(name: str) -> Dataset:
    """One of the shipped datasets, whatever the working folder holds."""
    if name not in BUILTINS:
        raise InputError(f"No built-in dataset is named '{name}'.{did_you_mean(name, BUILTINS)}")
    return read_unchecked(BUILTINS[name].folder)


def open_dataset(
    data: str | os.PathLike[str] | Dataset | None, *, required: Collection[str] = REQUIRED
) -> Dataset:
    """What `data` stands for: itself, a folder, or else a built-in dataset of that name."""
    if isinstance(data, Dataset):
        return data
    if data is None:
        return read_builtin(DEFAULT)
    path = Path(data)
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied)
        if (name := str(path).casefold()) in OFFERED:
            return read_builtin(name)
        if len(path.parts) == 1 and not os.path.lexists(path):
            raise InputError(
                f"{path}: no such folder, nor a built-in dataset ({', '.join(OFFERED)})."
            )
    return read_dataset(path, required=required)


def builtin_source(dataset: Dataset) -> Builtin | None:
    """The shipped dataset that this one was read from, if any."""
    folders = {path.parent for path in dataset.files.values()}
    return next((each for each in BUILTINS.values() if each.folder in folders), None)
