"""`calib.import_plants`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from calib.api.importing import Files, ImportResult, run_import
from calib.results import PathLike
from targets.importers.account import Imported
from targets.importers.labels import LabelChoices, LabelMapping
from targets.importers.plants import read_plants


def import_plants(
    files: Files,
    *,
    industry: str | None = None,
    unit: str | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    keep_countries: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
) -> ImportResult:
    """Lists of plants, to the capacity that stood and that closed in each year.

    Args:
        files: Tables of country, industry, capacity, start year and closing year; or Global Energy
            Monitor's two workbooks of iron units and steel plants.
        industry: The industry, for a table that gives none.
        unit: The unit of capacity, for a table that gives none.
        from_year: The first year to count. By default, the first from which the list seems to
            record closures.
        to_year: The last year to count. By default, the last whole year with a start or a closure.
        keep_countries: Make each country a region of its own.
        mapping: What unknown labels stand for, as in `{"Clinker": "minerals"}`.
        ignore: Countries and industries whose plants are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The table in `dataset.retirements`, and an account of what was left out.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("kilns.csv").write_text(
        ...     "country,capacity,start,closed\\nJapan,2,1970,2021\\nJapan,3,1985,"
        ... )
        >>> kilns = calib.import_plants("kilns.csv", industry="cement", unit="Mt", from_year=2020)
        >>> kilns.dataset.retirements[["region", "year", "capacity", "retired"]]
          region  year  capacity  retired
        0    JPN  2020       5.0      0.0
        1    JPN  2021       5.0      2.0
    """
    choices = LabelChoices.of(mapping, ignore)
    options: dict[str, Any] = {"industry": industry, "unit": unit, "keep_countries": keep_countries}
    options |= {"from_year": from_year, "to_year": to_year}

    def read(paths: list[Path]) -> Imported:
        return read_plants(paths, **options, choices=choices)

    return run_import("plants", files, read, options | choices.options, out)
