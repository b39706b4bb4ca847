"""`calib.fit`: tune the parameters of some cells to their history."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from filelock import FileLock, Timeout

from calib.api.reported import REPORT_FILE, StudyResult
from calib.reports.fit.page import fit_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.results.folders import locked
from calib.results.result import Content
from model.errors import CalibError
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.commands import DataLike, PathLike
from studies.commands.fit import FitOptions, FitOutcome, open_fit, run_fit
from studies.commands.inputs import RUNS_FOLDER
from studies.commands.options import ModelLike, StudyLike
from studies.evidence.target import Target
from studies.external import ProgramModel
from studies.parallel.engine import Progress
from studies.result_folder import RECORD_FILE, TUNED_FILE
from studies.search.plan import SamplerLike
from studies.tables import cell_stem
from targets.selection import NameList

_SEARCH_LOCK_FILE = ".search.lock"


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult(StudyResult, FitOutcome):
    """What `calib.fit` found. `write` saves the tuned file, and each table under its name.

    Energy is in TBtu, and an interval holds 90%. A table that does not apply is None.

    Attributes:
        parameters: By cell and parameter: its meaning, prior, estimate, interval and verdict,
            where its information came from, and its estimate without the prior.
        fitted: By cell, fuel and year: `observed`, the one free run (`fitted`), and the runs that
            restart from what was observed (`restarted`).
        summary: By cell: the errors of total energy and of the fuel mix, before and after;
            whether the fit converged; and what any added targets cost in fit to history.
        targets: For each target: what was asked, what the model gives, and the miss in standard
            deviations.
        elasticities: The implied response of total energy and of each fuel to each price, after 1
            and 25 years, with intervals.
        tradeoffs: The pairs of parameters that the evidence cannot tell apart.
        breaks: The years taken as shifts in level, and on whose word.
        skipped: The cells that were asked for and not fitted, with the reason.
        steo: With `steo=True`: industrial liquids against their target, by region and year.
        outlook: With `outlook=`: the published growth, and the model's before and after.
        outlook_shifts: With `outlook=`: each parameter's shift, and whether history fits worse.
        power_fit: With that sector: coal's and gas's generation and additions, observed and fitted.
        trials: After a search: the objective or the failure of each trial, by cell.
        studies: After a search: each cell's Optuna study, by region and industry; otherwise empty.
        tuned_files: By name, the tuned WIMInput.xml, or an outside program's filled template.
        notes: What was skipped, filled in or assumed, the most severe first.
        run: The command, options and inputs, as `run.json` records them.
    """

    @cached_property
    def tuned_files(self) -> Mapping[str, bytes]:
        """Made on first use, since a complete WIMInput.xml takes longer than one cell's fit."""
        model = self._plan.model
        if isinstance(model, ProgramModel):
            return self._filled_templates(model)
        has_own_parameters = any(each.name not in INDUSTRY_ELEMENTS for each in model.parameters)
        return {} if has_own_parameters else {TUNED_FILE: self._params.to_bytes()}

    @property
    def xml(self) -> bytes:
        """The tuned WIMInput.xml."""
        if TUNED_FILE not in self.tuned_files:
            raise AttributeError(f"This outside model has no {TUNED_FILE}; see `tuned_files`.")
        return self.tuned_files[TUNED_FILE]

    def _filled_templates(self, model: ProgramModel) -> dict[str, bytes]:
        """An outside program's input file for each cell, under a name that no other file has."""
        name = Path(model.settings.input_name).name
        if name.casefold() in {*self._table_files(), REPORT_FILE, RECORD_FILE, RUNS_FOLDER}:
            name = f"tuned-{name}"
        files = {}
        for fit in self._fits:
            prefix = f"{cell_stem(*fit.setup.history.key)}-" if self._several_cells else ""
            files[prefix + name] = model.input_file(fit.values, fit.setup.problem.cell)
        return files

    def _files(self) -> Mapping[str, Content]:
        return {**self.tuned_files, **super()._files()}

    def _report(self, unit: Unit) -> Report:
        model = self.run.options["model"]
        return fit_report(self, self._fits, self.notes, model, self._data_credit, unit)


ParamsLike = PathLike | FitResult


def fit(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    sector: NameList | None = None,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    study: StudyLike | None = None,
    model: ModelLike | None = None,
    method: str = "gradient",
    sampler: SamplerLike | None = None,
    trials: int | None = None,
    polish: bool | None = None,
    pool: bool = False,
    benchmark: bool = False,
    steo: bool = False,
    elasticity: float | str | None = None,
    outlook: PathLike | None = None,
    targets: Sequence[Target] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    format: NameList | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Tune each chosen cell's parameters to its history and other evidence, and judge them.

    A cell is one industry in one region. Among many, one that cannot be fitted is listed and
    does not stop the rest.

    Args:
        region: One name, a comma list, a list of names or `"all"`. The study may give it instead.
        industry: Likewise.
        sector: Sectors or their members, as in `"buildings,road"` or `"all"`, with or without that.
        data: A dataset folder, a `Dataset`, or `"reference"` (the default), `"un"` or
            `"countries"`.
        params: A WIMInput.xml or a `FitResult`, for the values that are not fitted and for the
            first start. By default, the built-in values.
        from_year: The first year of history to fit. By default, each cell's first.
        to_year: The last year of history to fit. By default, each cell's last.
        study: A study file, or its keys as a dictionary: priors, bounds, breaks and the method.
        model: `"wim"`, `"aperc"`, `"aperc-improved"`, or a function from a dictionary of
            parameters and a table of drivers to a table of consumption. By default, the study's
            `[external]` program, or else `"wim"`.
        method: `"gradient"`, or `"optuna"`: a search that needs no derivatives. Its trials are
            stored in `out`, from where a later call resumes.
        sampler: For a search: `"cmaes"` (the default), `"tpe"`, or any Optuna sampler.
        trials: For a search: how many for each cell. By default 100 a parameter (tpe: 30).
        polish: For a search: whether to end with a gradient fit. By default it does.
        pool: Learn the priors from all the dataset's cells as well.
        benchmark: First move the data to the level of EIA's IES totals.
        steo: Add each region's industrial liquids in the STEO's years as a soft target.
        elasticity: A 25-year elasticity of total energy to all prices, such as -0.4, that each cell
            must meet; or `"published"`, for sourced values by industry, with fuel switching.
        outlook: A published outlook to match: one of the dataset's, as in `"IEO2023"` or
            `"IEO2023:low_growth"`, or a file of your own.
        targets: Evidence of your own, each a `Target` on one cell.
        seed: The same seed gives the same result.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to use instead.
        format: `"xlsx"` also writes `fit.xlsx`, a workbook in `unit`.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for WIMInput.xml, the tables and the report. Without it nothing is written.
        progress: Called with what is being done, how much is done and how much there is.

    Returns:
        A `FitResult`, which the other functions take as `params=`.

    Raises:
        InputError: If an input is wrong; its `problems` list every cause.
        CalibError: If the fit fails in every cell.

    Example:
        >>> result = calib.fit("China", "steel")
        >>> result.parameters[["parameter", "verdict", "source"]].head(2)
          parameter          verdict       source
        0   RetRate  set by the data  retirements
        1   RetElas     mostly prior   assumption
        >>> outlook = calib.project("China", "steel", params=result, to_year=2050)
        >>> int(outlook.summary["year"].max())
        2050
    """
    inputs = open_fit(FitOptions(**locals()))
    run = partial(run_fit, lock_stores=_locked_stores)
    opened = inputs.model
    tuned_file = opened.settings.input_name if isinstance(opened, ProgramModel) else TUNED_FILE
    return FitResult._of(inputs, run, will_write=[tuned_file])


@contextlib.contextmanager
def _locked_stores(folder: Path, names: Iterable[str]) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        # While another run writes its results, a copy of hard links stands in for the folder.
        # Appending to a file is safe then, but a new file would vanish with the copy.
        with locked(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(FileLock(folder / _SEARCH_LOCK_FILE, timeout=0))
            except Timeout:
                raise CalibError(
                    f"Another search is running in {folder}. Wait for it, or choose another --out."
                ) from None
            for name in names:
                (folder / name).touch()
        yield
