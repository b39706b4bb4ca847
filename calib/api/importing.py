"""What every importer shares: its result, and the steps from files to a dataset folder."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from calib.folders import locked, replace_files
from calib.results import Content, PathLike, Result, RunRecord, encode
from targets.dataset import COLUMNS, Dataset
from targets.importers import findings
from targets.importers.account import Imported
from targets.importers.downloads import check_files, unpacked
from targets.importers.merging import Merge, plan_merge
from targets.reading import empty_table

Files = PathLike | Iterable[PathLike]


@dataclass(frozen=True, eq=False, kw_only=True)
class ImportResult(Result):
    """The series that an import brought, and its account of everything else in the files.

    Attributes:
        dataset: Only the series that were brought, in the model's names and units.
        mapped: Where each label went: its `kind` (such as place, flow or product), the `label` as
            the file has it, and what it went `to`.
        left_out: Each label that was not used: its `kind`, the `label` and the `reason`.
        gaps: Where a country's figures are missing: the `region`, the `country`, the `series`, the
            `years`, and the `treatment`, which is "left empty" or "estimated".
        notes: What a reader must know, such as the rows that a sum lacks; the gravest first.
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
    kind: str,
    files: Files,
    read: Callable[[list[Path]], Imported],
    options: Mapping[str, Any],
    out: PathLike | None,
) -> ImportResult:
    """Check the files, `read` them and add the series to `out`, as `calib import KIND` does."""
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    check_files(paths)
    inputs = {f"file {number}": path for number, path in enumerate(paths, start=1)}
    run = RunRecord.of(f"import {kind}", options, inputs)
    run.check_destination(out)
    notes: list[str] = []
    with unpacked(paths, notes) as contents:
        imported, borrow = read(contents), options.get("borrow", False)
    imported.account.notes += notes
    imported.account.check_labels()
    result = ImportResult(
        run=run,
        mapped=findings.mapped_table(imported.account),
        left_out=findings.left_out_table(imported.account),
        gaps=findings.gap_table(imported.account),
        _imported=imported,
        _borrow=borrow,
        **_outcome(imported, plan_merge(imported, None, borrow=borrow)),
    )
    return result if out is None else result._add_to(Path(out))[0]


def _outcome(imported: Imported, merge: Merge) -> dict[str, Any]:
    """The fields of a result that depend on what the folder holds."""
    tables = {name: merge.brought.get(name, empty_table(name)) for name in COLUMNS}
    account = imported.account
    notes = (*findings.warnings(account), *account.notes, *merge.notes, *merge.lasting_notes)
    return {
        "dataset": Dataset(**tables, notes=tuple(merge.lasting_notes), files={}),
        "notes": tuple(dict.fromkeys(notes)),
    }
