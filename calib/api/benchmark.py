"""`calib.benchmark`: move a dataset's consumption to the level of the IES totals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from calib.api.data import dataset_files
from calib.api.inputs import DataLike
from calib.reports.benchmark import benchmark_report
from calib.results import Content, PathLike, Result, RunRecord, untouched_results
from model.errors import InputError
from studies.engine import Progress
from targets.benchmarking import CONSTRAINTS_FILE, benchmark_dataset, read_constraints
from targets.builtin import builtin_source, open_dataset
from targets.dataset import COLUMNS, Dataset
from targets.reading import table_files
from targets.selection import ALL, NameList, select_regions


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkResult(Result):
    dataset: Dataset
    """The whole dataset, benchmarked. Any function takes it as `data=`."""
    adjustments: pd.DataFrame
    """Reported, pro-rata and benchmarked TBtu, for each consumption row of the regions done."""
    factors: pd.DataFrame
    """`ies`/`balance` and the part of it that is heat basis, by region, fuel group and year."""
    constraints: pd.DataFrame | None
    """The constraints table as it was understood, if there was one."""
    _lasting_notes: tuple[str, ...] = field(repr=False)

    def write(self, folder: PathLike) -> list[Path]:
        """The folder becomes a dataset, so a table of another dataset must not stay in it."""
        folder = Path(folder)
        if folder.is_dir():
            replaced = {f"{name}.csv" for name in COLUMNS if len(getattr(self.dataset, name))}
            replaced |= untouched_results(folder, self.run.command)
            for path in (path for paths in table_files(folder).values() for path in paths):
                if path.name not in replaced:
                    raise InputError(f"{path} would join the new dataset; choose another --out.")
        return super().write(folder)

    def _files(self) -> Mapping[str, Content]:
        return {
            **dataset_files(replace(self.dataset, notes=self._lasting_notes)),
            **({} if self.constraints is None else {CONSTRAINTS_FILE: self.constraints}),
            "adjustments.csv": self.adjustments,
            "factors.csv": self.factors,
            "report.html": benchmark_report(
                self.adjustments, self.factors, self.constraints, self.notes
            ),
        }


def benchmark(
    region: NameList = ALL,
    *,
    data: DataLike | None = None,
    constraints: PathLike | pd.DataFrame | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> BenchmarkResult:
    """Scale each fuel group by `ies`/`balance`, and share it out under the constraints.

    `constraints` is a table of weights, locks, bounds and totals; the default is the dataset
    folder's constraints.csv, if it has one. Files are written only if `out` is given.
    """
    dataset = open_dataset(data, required=["consumption"])
    builtin = builtin_source(dataset)
    rules = None
    if constraints is not None:
        source = constraints if isinstance(constraints, pd.DataFrame) else Path(constraints)
        rules = read_constraints(source, dataset)
    options = {
        "region": region,
        "data": "tables" if isinstance(data, Dataset) else data,
        "constraints": "table" if isinstance(constraints, pd.DataFrame) else constraints,
    }
    RunRecord("benchmark", options, inputs=dataset.files).check_destination(
        out, [f"{name}.csv" for name in COLUMNS]
    )
    regions = select_regions(region, dataset.regions)
    done = benchmark_dataset(dataset, regions=regions, constraints=rules, progress=progress)
    result = BenchmarkResult(
        run=RunRecord.of("benchmark", options, done.dataset.files),
        notes=(*done.dataset.notes, *([builtin.caveat] if builtin else [])),
        dataset=done.dataset,
        adjustments=done.adjustments,
        factors=done.factors,
        constraints=done.constraints.rules.drop(columns="where") if done.constraints else None,
        _lasting_notes=done.lasting_notes,
    )
    if out is not None:
        result.write(out)
    return result
