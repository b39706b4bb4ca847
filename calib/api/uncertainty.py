"""`calib.uncertainty`: profiles and posterior samples of fitted parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import open_built_in_model
from calib.api.reported import ReportedResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.uncertainty import uncertainty_report
from calib.results.result import Content, PathLike
from studies.fitting.cells import describe_unfitted, fit_cells, set_up_cells
from studies.fitting.notes import cell_notes
from studies.fitting.pooling import pool_priors, pooling_note
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Engine, Progress
from studies.uncertainty import posterior as uncertain
from targets.selection import NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertaintyResult(ReportedResult):
    """What `calib.uncertainty` found. `write` saves each table as the CSV file of its name.

    Attributes:
        uncertainty: By cell and parameter: 90% intervals from the samples, the profile and the
            fit, and the checks of convergence.
        profiles: By cell, parameter and value: how much worse the fit is than at its best.
        samples: Draws from the posterior, a row for each and a column for each parameter.
        notes: What was skipped, filled in or assumed, the most severe first.
        run: The command, options and inputs, as `run.json` records them.
    """

    uncertainty: pd.DataFrame
    profiles: pd.DataFrame
    samples: pd.DataFrame
    _cells: Sequence[uncertain.CellUncertainty] = field(repr=False)
    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        return {**self._tables("uncertainty", "profiles", "samples"), **self._page()}

    def _report(self, unit: Unit) -> Report:
        about = self.notes, self.run.options["model"], self._data_credit
        return uncertainty_report(self.uncertainty, self._cells, *about)


def uncertainty(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    study: StudyLike | None = None,
    steps: int | None = None,
    model: str = "wim",
    pool: bool = False,
    benchmark: bool = False,
    elasticity: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> UncertaintyResult:
    """Fit each cell as `fit` does, then profile and sample its parameters.

    Args:
        region: One name, a comma list, a list of names or `"all"`. The study may give it instead.
        industry: Likewise.
        data: A dataset folder, a `Dataset`, or `"reference"` (the default), `"un"` or
            `"countries"`.
        params: A WIMInput.xml or a `FitResult`, for the values that are not fitted and for the
            first start. By default, the built-in values.
        from_year: The first year of history to fit. By default, each cell's first.
        to_year: The last year of history to fit. By default, each cell's last.
        study: A study file, or its keys as a dictionary: priors, bounds, breaks and the method.
        steps: Of each walker. By default they run until they converge; the notes warn if not.
        model: `"wim"`, `"aperc"` or `"aperc-improved"`.
        pool: Learn the priors from all the dataset's cells as well.
        benchmark: First move the data to the level of EIA's IES totals.
        elasticity: A 25-year elasticity of total energy to all prices, such as -0.4, that each cell
            must meet.
        seed: The same seed gives the same result.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to use instead.
        unit: Taken as the other functions take it, though this report shows no energy.
        out: A folder for the tables and the report. Without it nothing is written.
        progress: Called with what is being done, how much is done and how much there is.

    Returns:
        An `UncertaintyResult`.

    Raises:
        InputError: If an input is wrong, or no cell can be fitted.

    Example:
        >>> result = calib.uncertainty("CHI", "food", model="aperc", steps=20)
        >>> result.uncertainty["parameter"].tolist()
        ['ApercA', 'ApercB', 'ApercC', 'ApercD']
        >>> bool(result.uncertainty["converged"].all())  # 20 steps are far too few
        False
    """
    inputs = open_inputs(
        region,
        industry,
        data=data,
        params=params,
        study=study,
        benchmark=benchmark,
        elasticity=elasticity,
        start_year=from_year,
        other_years=[to_year],
    )
    opened = open_built_in_model(model, inputs.study)
    plan = FitPlan(
        opened,
        inputs.study,
        inputs.params,
        from_year,
        to_year,
        extrapolator=inputs.extrapolator_in(to_year),
    )
    options = {
        "from": from_year,
        "to": to_year,
        "steps": steps,
        "pool": pool,
        "elasticity": elasticity,
        "unit": Unit.named(unit).name,
    }
    run = inputs.record("uncertainty", seed=seed, model=plan.model.name, **options)
    run.check_destination(out)
    notes = inputs.notes

    with Engine(jobs=jobs, scheduler=scheduler, progress=progress) as engine:
        pooled = pool_priors(plan, inputs.histories.values(), engine) if pool else None
        plan = replace(plan, pooled=pooled)
        notes += [pooling_note(pooled)] if pool else []
        setups, too_short = set_up_cells(plan, inputs.selection.histories)
        fits, failed = fit_cells(setups, engine, starts=inputs.study.fit.starts, seed=seed)
        notes += describe_unfitted(too_short, failed, any_result=bool(fits))
        cells = uncertain.explore_cells(fits, engine, steps=steps, seed=seed)

    result = UncertaintyResult(
        run=run,
        notes=(*(cell.warning for cell in cells if cell.warning), *notes, *cell_notes(fits)),
        uncertainty=uncertain.interval_table(cells),
        profiles=uncertain.profile_table(cells),
        samples=uncertain.sample_table(cells),
        _cells=cells,
        _data_credit=inputs.data_credit,
    )
    return result._written_to(out)
