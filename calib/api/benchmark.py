"""`calib.benchmark`: move a dataset's consumption to the level of the IES totals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from calib.api.data import dataset_files
from calib.api.reported import ReportedResult
from calib.reports.benchmark import benchmark_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.results.result import Content, PathLike, RunRecord
from model.errors import InputError
from studies.commands import DataLike
from studies.commands.benchmark import BenchmarkOptions, BenchmarkOutcome, run_benchmark
from studies.commands.record import as_recorded
from studies.parallel.engine import Progress
from studies.result_folder import untouched_results
from targets.benchmarking import CONSTRAINTS_FILE
from targets.builtin import open_dataset
from targets.dataset import COLUMNS
from targets.reading import table_files
from targets.selection import ALL, NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkResult(ReportedResult, BenchmarkOutcome):
    """What `calib.benchmark` made. `write` saves it as a folder that `data=` opens.

    Attributes:
        dataset: The whole dataset, benchmarked. Any function takes it as `data=`.
        adjustments: Each consumption row of the regions that were done: region, industry, fuel,
            use, year, and in TBtu reported, pro_rata (reported times its factor), benchmarked and
            change.
        factors: By region, fuel group and year: the totals ies and balance, factor (their ratio),
            heat_factor (its part that turns net heat into gross), other_factor (the rest), origin
            (`measured`, `interpolated`, `held` or `none`), and the industries' reported and
            benchmarked TBtu.
        constraints: The constraints table as it was understood, or None if there was none.
        notes: What a reader must know, the most severe first.
        run: The options, and the hashes of the files that were read.

    Example:
        >>> calib.benchmark("JPN").factors["fuel"].unique().tolist()[:2]
        ['coal', 'electricity']
    """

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
            **self._page(),
        }

    def _report(self, unit: Unit) -> Report:
        return benchmark_report(self.adjustments, self.factors, self.constraints, self.notes, unit)


def benchmark(
    region: NameList = ALL,
    *,
    data: DataLike | None = None,
    constraints: PathLike | pd.DataFrame | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> BenchmarkResult:
    """Scale each fuel group by `ies`/`balance`, and share it out under the constraints.

    Args:
        region: One name, a comma list, a list of names or `"all"`. Other regions do not move.
        data: A folder, a `Dataset` or the name of a built-in one. It needs consumption, and `ies`
            and `balance` totals. Default: the reference data.
        constraints: A file or a DataFrame of weights, locks, bounds and totals. Default: the
            dataset folder's constraints.csv, if it has one.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the benchmarked dataset, the tables and a report. Without it, nothing is
            written.
        progress: Called with (what, done, total) as regions are finished.

    Returns:
        A `BenchmarkResult`.

    Raises:
        InputError: If no chosen region has totals, or constraints conflict; it names them.

    Example:
        >>> import pandas as pd
        >>> lock = pd.DataFrame([{"region": "JPN", "industry": "food", "year": 2010,
        ...                       "rule": "lock", "value": 0}])
        >>> two = calib.data(region="Japan", industry="food,paper").dataset.until(2010)
        >>> moved = calib.benchmark(data=two, constraints=lock).adjustments
        >>> float(moved.query("industry == 'food' and year == 2010")["change"].abs().max())
        0.0
    """
    options, dataset = BenchmarkOptions(**locals()), open_dataset(data, required=["consumption"])
    recorded = as_recorded(options) | {"unit": Unit.named(unit).name}
    will_write = [f"{name}.csv" for name in COLUMNS]
    RunRecord("benchmark", recorded, inputs=dataset.files).check_destination(out, will_write)
    outcome = run_benchmark(options, dataset)
    run = RunRecord.of("benchmark", recorded, outcome.dataset.files)  # with the constraints' file
    return BenchmarkResult(run=run, **vars(outcome))._written_to(out)
