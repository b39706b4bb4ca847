"""`calib.import_iea` and the other importers: add downloaded files to a dataset."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from calib.results.folders import locked, replace_files
from calib.results.result import Content, PathLike, Result, RunRecord, encode
from targets.dataset import COLUMNS, Dataset
from targets.importers.eia.ieo import read_ieo
from targets.importers.eia.ies import read_ies
from targets.importers.eia.steo import read_steo
from targets.importers.iea.importer import read_iea
from targets.importers.output.importer import read_output
from targets.importers.plants.importer import read_plants
from targets.importers.steps.downloads import check_files, unpacked
from targets.importers.steps.labels import LabelChoices, LabelMapping
from targets.importers.steps.log import Imported, ImportLog, Progress
from targets.importers.steps.merging import MergePlan, plan_merge
from targets.importers.un.importer import read_un
from targets.reading import empty_table
from targets.selection import NameList

Files = PathLike | Iterable[PathLike]


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportResult(Result):
    """The series that an import brought, and its log of everything else in the files.

    Attributes:
        dataset: Only the series that were brought, in the model's names and units.
        mapped: Where each label went: its `kind` (such as place, flow or product), the `label` as
            the file has it, and what it went `to`.
        left_out: Each label that was not used: its `kind`, the `label` and the `reason`.
        gaps: Where a country's figures are missing: the `region`, the `country`, the `series`, the
            `years`, and the `treatment`, which is "left empty" or "estimated".
        notes: What a reader must know, such as the rows that a sum lacks; the most severe first.
        run: The options, and the files with their checksums.

    Example:
        >>> from pathlib import Path
        >>> rows = ["country,sector,2020", "India,Steel,100", "World,Steel,1900"]
        >>> _ = Path("steel.csv").write_text("\\n".join(rows))
        >>> result = calib.import_output("steel.csv", unit="Mt")
        >>> result.left_out["label"].tolist()
        ['World']
        >>> result.write("data")[0].name
        'output.csv'
    """

    dataset: Dataset
    mapped: pd.DataFrame
    left_out: pd.DataFrame
    gaps: pd.DataFrame
    _imported: Imported = field(repr=False)
    _borrow: bool = field(repr=False)

    @property
    def log_name(self) -> str:
        """The file in the dataset folder that holds `mapped`, `left_out` and `gaps`."""
        return f"{self.run.command.replace(' ', '_')}_log.csv"

    def write(self, folder: PathLike) -> list[Path]:
        """Add the series to a dataset folder: all of them or none, and nothing else changes.

        Args:
            folder: The dataset folder to add to, or to start.

        Returns:
            The files that were written.
        """
        return self._add_to(Path(folder))[1]

    def _add_to(self, folder: Path) -> tuple["ImportResult", list[Path]]:
        self.run.check_destination(folder)
        with locked(folder):
            merge = plan_merge(self._imported, folder, borrow=self._borrow)
            result = replace(self, **_outcome(self._imported, merge))
            files = {name: encode(each) for name, each in {**merge.files, **self._files()}.items()}
            files[self.log_name.replace("log.csv", "run.json")] = result._record(files)
            self.run.check_destination(folder, [*files, *merge.remove])
            replace_files(folder, files, remove=merge.remove)
        return result, [folder / name for name in files]

    def _files(self) -> Mapping[str, Content]:
        rows = [("mapped", *row) for row in self.mapped.itertuples(index=False)]
        rows += [("left out", *row) for row in self.left_out.itertuples(index=False)]
        rows += [
            (treatment, "gap", country, f"{region} {series} in {years}")
            for region, country, series, years, treatment in self.gaps.itertuples(index=False)
        ]
        return {self.log_name: pd.DataFrame(rows, columns=["action", "kind", "label", "detail"])}


def run_import(
    kind: str, read: Callable[..., Imported], files: Files, out: PathLike | None, **options: Any
) -> ImportResult:
    """Check the files, `read` them and add the series to `out`, as `calib import KIND` does.

    `read` gets the paths, the log, and all `options` but `borrow`, `mapping` and `ignore`.
    """
    own = dict(options)
    options.pop("progress", None)  # a callback, which is not recorded
    if not options.get("sector"):
        options.pop("sector", None)  # so that industry alone is recorded as it always was
    borrow = own.pop("borrow", False)
    choices = LabelChoices.of(own.pop("mapping", None), own.pop("ignore", None))
    if "mapping" in options:
        options |= {"mapping": dict(choices.mapping), "ignore": list(choices.ignore)}
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    check_files(paths)
    inputs = {f"file {number}": path for number, path in enumerate(paths, start=1)}
    run = RunRecord.of(f"import {kind}", options, inputs)
    run.check_destination(out)
    log = ImportLog(choices)
    unpacking_notes: list[str] = []
    with unpacked(paths, unpacking_notes) as contents:
        imported = read(contents, log, **own)
    log.notes += unpacking_notes
    log.check_labels()
    result = ImportResult(
        run=run,
        mapped=log.mapped_table(),
        left_out=log.left_out_table(),
        gaps=log.gap_table(),
        _imported=imported,
        _borrow=borrow,
        **_outcome(imported, plan_merge(imported, None, borrow=borrow)),
    )
    return result if out is None else result._add_to(Path(out))[0]


def _outcome(imported: Imported, merge: MergePlan) -> dict[str, Any]:
    """The fields of a result that depend on what the folder holds."""
    tables = {name: merge.brought.get(name, empty_table(name)) for name in COLUMNS}
    log = imported.log
    notes = (*log.summary_notes(), *log.notes, *merge.notes, *merge.borrowing_notes)
    return {
        "dataset": Dataset(**tables, notes=tuple(merge.borrowing_notes), files={}),
        "notes": tuple(dict.fromkeys(notes)),
    }


def import_iea(
    files: Files,
    *,
    sector: NameList | None = None,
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
            the later edition is used.
        sector: The sectors or members to bring, or "all". Default: industry.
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
        The series, and a log of all that the files held.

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
    return run_import("iea", read_iea, **locals())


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
            overlap, the later edition is used.
        keep_countries: Make each country a region of its own, in place of the model's 16.
        mapping: What labels stand for, such as `{"ZZZ": "Germany"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and a log of all that the files held.

    Raises:
        InputError: If a file cannot be read, or a sum would be wrong.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("ies.csv").write_text("API,,2020\\nINTL.4411-2-JPN-QBTU.A,Coal,4.5")
        >>> calib.import_ies("ies.csv").dataset.totals[["region", "fuel", "value", "unit"]]
          region  fuel   value  unit
        0    JPN  coal  4500.0  TBtu
    """
    return run_import("ies", read_ies, **locals())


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
        The series, and a log of all that the files held.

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
    return run_import("ieo", read_ieo, **locals())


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
        files: Tables of country, sector, year, value and unit. Where they overlap, the later
            edition is used.
        unit: The unit of rows that give none, such as "million 2015 USD" or "Mt".
        ppp: Convert money from market rates to purchasing power parity, by the GDP in the files
            or else in the folder `out`.
        keep_countries: Make each country a region of its own, in place of the model's 16.
        mapping: What labels stand for, such as `{"Foundries": "steel"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The series, and a log of all that the files held.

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
    return run_import("output", partial(read_output, folder=Path(out) if out else None), **locals())


def import_plants(
    files: Files,
    *,
    industry: str | None = None,
    unit: str | None = None,
    keep_countries: bool = False,
    from_year: int | None = None,
    to_year: int | None = None,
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
        keep_countries: Make each country a region of its own.
        from_year: The first year to count. By default, the first from which the list seems to
            record closures.
        to_year: The last year to count. By default, the last whole year with a start or a closure.
        mapping: What unknown labels stand for, as in `{"Clinker": "minerals"}`.
        ignore: Countries and industries whose plants are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.

    Returns:
        The table in `dataset.retirements`, and a log of what was left out.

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
    return run_import("plants", read_plants, **locals())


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
        The series, and a log of all that the files held.

    Example:
        >>> from pathlib import Path
        >>> months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
        >>> _ = Path("steo.csv").write_text(f",2024\\n,{months}\\npatc_ja{',3.5' * 12}")
        >>> calib.import_steo("steo.csv").dataset.totals[["region", "year", "value"]]
          region  year  value
        0    JPN  2024    3.5
    """
    return run_import("steo", read_steo, **locals())


def import_un(
    files: Files,
    *,
    sector: NameList | None = None,
    keep_countries: bool = False,
    borrow: bool = False,
    mapping: LabelMapping = None,
    ignore: Iterable[str] | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ImportResult:
    """The UN Energy Statistics Database, to consumption, breaks, totals and refinery throughput.

    Args:
        files: SDMX as XML or CSV, or the UNdata site's CSV, zipped or not. Where they overlap,
            the later edition is used.
        sector: The sectors or members to bring, or "all". Default: industry. Any other also
            brings the totals of power's fuel, production, losses and own use.
        keep_countries: Make each country a region of its own.
        borrow: Take the output, prices, GDP and population that the folder lacks from the
            built-in `un` data.
        mapping: What unknown labels stand for, as in `{"0380": "coal"}`.
        ignore: Labels whose rows are to be left out.
        out: The dataset folder to add to, or to start. Without it, nothing is written.
        progress: Called after each file with a description, the number read and their count.

    Returns:
        The series, and a log of all that the files held.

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
    return run_import("un", read_un, **locals())
