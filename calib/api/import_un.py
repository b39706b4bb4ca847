"""`calib.import_un`."""

from collections.abc import Callable, Iterable
from pathlib import Path

from calib.api.importing import Files, ImportResult, run_import
from calib.results import PathLike
from targets.importers.account import Imported
from targets.importers.labels import LabelChoices, LabelMapping
from targets.importers.un import read_un


def import_un(
    files: Files,
    *,
    keep_countries: bool = False,
    borrow: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> ImportResult:
    """The UN Energy Statistics Database, to consumption, breaks, totals and refinery throughput.

    Args:
        files: SDMX as XML or CSV, or the UNdata site's CSV, zipped or not. Where they overlap,
            the later file is used.
        keep_countries: Make each country a region of its own.
        borrow: Take the output, prices, GDP and population that the folder lacks from the
            built-in `un` data.
        mapping: What unknown labels stand for, as in `{"0380": "coal"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.
        progress: Called after each file with a description, the number read and their count.

    Returns:
        The series, and an account of all that the files held.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("un.csv").write_text(
        ...     "REF_AREA,COMMODITY,TRANSACTION,TIME_PERIOD,OBS_VALUE,CONVERSION_FACTOR\\n"
        ...     "392,7000,1211,2021,60000,3.6"
        ... )
        >>> use = calib.import_un("un.csv").dataset.consumption
        >>> use[["region", "industry", "fuel", "value", "unit"]].round(1)
          region industry fuel  value  unit
        0    JPN    steel   EL  204.7  TBtu
    """
    choices = LabelChoices.of(mapping, ignore)

    def read(paths: list[Path]) -> Imported:
        return read_un(paths, keep_countries=keep_countries, choices=choices, progress=progress)

    options = {"keep_countries": keep_countries, "borrow": borrow, **choices.options}
    return run_import("un", files, read, options, out)
