"""`calib.import_steo`."""

from calib.api.importing import Files, ImportResult, run_import
from calib.results import PathLike
from targets.importers.steo import read_steo


def import_steo(
    files: Files, *, keep_countries: bool = False, link: bool = True, out: PathLike | None = None
) -> ImportResult:
    """Monthly workbooks of the Short-Term Energy Outlook, to the yearly `steo` totals.

    Args:
        files: One edition or several, in any order. Each year comes from the latest that has it.
        keep_countries: Take only the lines of single countries, each as a region of its own.
        link: Scale each edition to meet the next where they overlap, so that a revision is not
            read as growth. With False, every figure stays as it was published.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and an account of all that the files held.

    Example:
        >>> from pathlib import Path
        >>> months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
        >>> _ = Path("steo.csv").write_text(f",2024\\n,{months}\\npatc_ja{',3.5' * 12}")
        >>> calib.import_steo("steo.csv").dataset.totals[["region", "year", "value"]]
          region  year  value
        0    JPN  2024    3.5
    """
    options = {"keep_countries": keep_countries, "link": link}
    return run_import("steo", files, lambda paths: read_steo(paths, **options), options, out)
