"""`calib.import_iea` and its kin: add downloaded files to a dataset."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from calib.api.importing import Files, ImportResult, run_import
from calib.results import PathLike
from targets.importers.account import Imported
from targets.importers.iea import Progress, read_iea
from targets.importers.ieo import read_ieo
from targets.importers.ies import read_ies
from targets.importers.labels import LabelChoices, LabelMapping
from targets.importers.output import read_output
from targets.importers.stored import StoredTable


def import_iea(
    files: Files,
    *,
    unit: str | None = None,
    boundary: str = "integrated",
    keep_countries: bool = False,
    borrow: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ImportResult:
    """IEA World Energy Balances, to consumption, its breaks and the `balance` totals.

    Args:
        files: One file or several: CSV, workbooks or bulk text, zipped or not. Where they overlap,
            the later one is used.
        unit: The unit of a file that gives none, such as "ktoe" or "TJ".
        boundary: "integrated" for steel with its blast furnaces and coke ovens, or "final" for
            its final consumption alone.
        keep_countries: Make each country a region of its own, in place of the model's 16.
        borrow: Take the output, prices and GDP that the dataset lacks from the reference data.
        mapping: What labels stand for, such as `{"Town gas": "coal"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.
        progress: Called as a file is read, with what is being done, the rows read and their total.

    Returns:
        The series, and an account of all that the files held.

    Raises:
        InputError: If a file cannot be read, or a sum would be wrong.

    Example:
        >>> from pathlib import Path
        >>> rows = ["COUNTRY,FLOW,PRODUCT,2020", "Japan,Construction,Town gas,30"]
        >>> _ = Path("balance.csv").write_text("\\n".join(rows))
        >>> result = calib.import_iea("balance.csv", unit="TBtu", mapping={"Town gas": "coal"})
        >>> result.dataset.consumption[["region", "industry", "fuel", "year", "value"]]
          region      industry fuel  year  value
        0    JPN  construction   CL  2020   30.0
    """
    options: dict[str, Any] = {"unit": unit, "boundary": boundary, "keep_countries": keep_countries}
    choices = LabelChoices.of(mapping, ignore)
    read = partial(read_iea, **options, choices=choices, progress=progress)
    return run_import("iea", files, read, {**options, "borrow": borrow, **choices.options}, out)


def import_ies(
    files: Files,
    *,
    keep_countries: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
) -> ImportResult:
    """EIA's International Energy Statistics, to the `ies` totals.

    Args:
        files: The site's exports, the bulk file, or every page of a reply of the API. Where they
            overlap, the later one is used.
        keep_countries: Make each country a region of its own, in place of the model's 16.
        mapping: What labels stand for, such as `{"ZZZ": "Germany"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and an account of all that the files held.

    Raises:
        InputError: If a file cannot be read, or a sum would be wrong.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("ies.csv").write_text("API,,2020\\nINTL.4411-2-JPN-QBTU.A,Coal,4.5")
        >>> calib.import_ies("ies.csv").dataset.totals[["region", "fuel", "value", "unit"]]
          region  fuel   value  unit
        0    JPN  coal  4500.0  TBtu
    """
    choices = LabelChoices.of(mapping, ignore)
    read = partial(read_ies, keep_countries=keep_countries, choices=choices)
    return run_import(
        "ies", files, read, {"keep_countries": keep_countries, **choices.options}, out
    )


def import_ieo(
    files: Files,
    *,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
) -> ImportResult:
    """GDP tables of the International Energy Outlook, to `gdp` or `gdp_mer` in the macro table.

    Args:
        files: Published tables, or the CSV of EIA's table browser. Of several cases in one file,
            the Reference case is taken.
        mapping: What labels stand for, such as `{"Rest of Asia": "OAS"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and an account of all that the files held.

    Raises:
        InputError: If a file cannot be read, or a sum would be wrong.

    Example:
        >>> from pathlib import Path
        >>> title = "GDP in purchasing power parity (billion 2015 dollars)"
        >>> _ = Path("gdp.csv").write_text(f"{title}\\nRegion,2030\\nIndia,16000")
        >>> calib.import_ieo("gdp.csv").dataset.macro[["region", "variable", "year", "value"]]
          region variable  year    value
        0    IND      gdp  2030  16000.0
    """
    choices = LabelChoices.of(mapping, ignore)
    return run_import("ieo", files, partial(read_ieo, choices=choices), choices.options, out)


def import_output(
    files: Files,
    *,
    unit: str | None = None,
    ppp: bool = False,
    keep_countries: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
) -> ImportResult:
    """Gross output by country and sector, to the model's regions and industries.

    Args:
        files: Tables of country, sector, year, value and unit. Where they overlap, the later one
            is used.
        unit: The unit of rows that give none, such as "million 2015 USD" or "Mt".
        ppp: Convert money from market rates to purchasing power parity, by the GDP in the files
            or else in the folder `out`.
        keep_countries: Make each country a region of its own, in place of the model's 16.
        mapping: What labels stand for, such as `{"Foundries": "steel"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and an account of all that the files held.

    Raises:
        InputError: If a file cannot be read, or a sum would be wrong.

    Example:
        >>> from pathlib import Path
        >>> rows = ["country,sector,2020", "Mexico,Food,150", "Chile,Food,30"]
        >>> _ = Path("sectors.csv").write_text("\\n".join(rows))
        >>> result = calib.import_output("sectors.csv", unit="billion 2015 USD")
        >>> result.dataset.output[["region", "industry", "year", "value"]]
          region industry  year  value
        0    MXC     food  2020  180.0
    """
    options: dict[str, Any] = {"unit": unit, "ppp": ppp, "keep_countries": keep_countries}
    choices = LabelChoices.of(mapping, ignore)

    def read(paths: list[Path]) -> Imported:
        macro = StoredTable.open(Path(out), "macro").checked if ppp and out else None
        return read_output(paths, **options, macro=macro, choices=choices)

    return run_import("output", files, read, {**options, **choices.options}, out)
