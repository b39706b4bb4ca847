"""`calib.import_iea` and its kin: add downloaded files to a dataset."""

from pathlib import Path
from typing import Any

from calib.api.importing import Files, ImportResult, run_import
from calib.results import PathLike
from targets.importers.account import Imported
from targets.importers.iea import Progress, read_iea
from targets.importers.ieo import read_ieo
from targets.importers.ies import read_ies
from targets.importers.output import read_output
from targets.importers.stored import StoredTable


def import_iea(
    files: Files,
    *,
    unit: str | None = None,
    boundary: str = "integrated",
    keep_countries: bool = False,
    borrow: bool = False,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ImportResult:
    """IEA World Energy Balances, to consumption and the `balance` totals.

    `unit` is for a file that gives none. With `boundary="final"`, steel is without blast furnaces
    and coke ovens. `borrow` takes the output, prices and GDP that the dataset lacks from the
    reference data. Files are written only if `out` is given.
    """
    options: dict[str, Any] = {"unit": unit, "boundary": boundary, "keep_countries": keep_countries}
    return run_import(
        "iea",
        files,
        lambda paths: read_iea(paths, **options, progress=progress),
        {**options, "borrow": borrow},
        out,
    )


def import_ies(
    files: Files, *, keep_countries: bool = False, out: PathLike | None = None
) -> ImportResult:
    """EIA's International Energy Statistics, to the `ies` totals."""
    options = {"keep_countries": keep_countries}
    return run_import("ies", files, lambda paths: read_ies(paths, **options), options, out)


def import_ieo(files: Files, *, out: PathLike | None = None) -> ImportResult:
    """GDP tables of the International Energy Outlook, to `gdp` or `gdp_mer` in the macro table."""
    return run_import("ieo", files, read_ieo, {}, out)


def import_output(
    files: Files,
    *,
    unit: str | None = None,
    ppp: bool = False,
    keep_countries: bool = False,
    out: PathLike | None = None,
) -> ImportResult:
    """Gross output by country and sector, to the model's regions and industries.

    `ppp` converts money from market rates, by the GDP in the files or else in the folder `out`.
    """
    options: dict[str, Any] = {"unit": unit, "ppp": ppp, "keep_countries": keep_countries}

    def read(paths: list[Path]) -> Imported:
        macro = StoredTable.open(Path(out), "macro").checked if ppp and out else None
        return read_output(paths, **options, macro=macro)

    return run_import("output", files, read, options, out)
