"""`calib.hindcast`: how well a calibration would have forecast the past."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial

import pandas as pd

from calib.api.inputs import DataLike, Inputs, ParamsLike, StudyLike, open_inputs
from calib.api.models import open_built_in_model
from calib.reports.hindcast import hindcast_report
from calib.results import Content, PathLike, Result
from model.errors import InputError
from studies.engine import Engine, Progress
from studies.fitting.setup import FitPlan
from studies.hindcast.forecasts import run_hindcast
from studies.hindcast.origins import Origins, OriginsLike
from studies.hindcast.scores import HindcastTables, loss_table, score_table
from targets.dataset import Dataset
from targets.selection import NameList, describe_cells


@dataclass(frozen=True, eq=False, kw_only=True)
class HindcastResult(Result, HindcastTables):
    """Each table is written as the CSV file of its name."""

    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        model = self.run.options["model"] + ", with pooled priors" * self.run.options["pool"]
        model += ". Output is forecast too" * self.run.options["forecast_output"]
        report = hindcast_report(self, self.notes, model, self._data_credit)
        return {**self._tables("hindcast", "scores", "losses", "skipped"), "report.html": report}


def hindcast(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    study: StudyLike | None = None,
    horizon: int = 5,
    origins: OriginsLike = 3,
    model: str = "wim",
    pool: bool = False,
    benchmark: bool = False,
    elasticity: float | None = None,
    forecast_output: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> HindcastResult:
    """Refit each cell at past origins, and score its forecasts beside simpler methods.

    `origins` is a list of years, or a count of the latest years that leave a whole horizon.
    """
    chosen = Origins.parse(origins)
    inputs = open_inputs(
        region,
        industry,
        data=data,
        params=params,
        study=study,
        benchmark=benchmark,
        elasticity=elasticity,
        start_year=from_year,
        other_years=chosen.years,
    )
    opened = open_built_in_model(model, inputs.study)
    plan = FitPlan(opened, inputs.study, inputs.params, from_year)
    options = {
        "from": from_year,
        "horizon": horizon,
        "origins": origins,
        "pool": pool,
        "elasticity": elasticity,
    }
    options["forecast_output"] = forecast_output
    run = inputs.record("hindcast", seed=seed, model=plan.model.name, **options)
    run.check_destination(out)

    with Engine(jobs=jobs, scheduler=scheduler, progress=progress) as engine:
        forecasts, skipped = run_hindcast(
            plan,
            inputs.selection.histories,
            engine,
            dataset_at=cache(partial(_dataset_at, inputs)),
            origins=chosen,
            horizon=horizon,
            pool=pool,
            forecast_output=forecast_output,
            seed=seed,
        )
    skips = _describe_skips(skipped)
    if forecasts.empty:
        raise InputError(" ".join(["No forecast could be made.", *skips]))
    notes = [*inputs.notes, *skips]
    if inputs.options["params"]:
        notes.append("If the --params file was tuned on later years, the scores flatter it.")

    scores = score_table(forecasts)
    result = HindcastResult(
        run=run,
        notes=tuple(notes),
        hindcast=forecasts,
        scores=scores,
        losses=loss_table(scores),
        skipped=skipped,
        _data_credit=inputs.data_credit,
    )
    if out is not None:
        result.write(out)
    return result


def _dataset_at(inputs: Inputs, origin: int) -> Dataset:
    if not inputs.options["benchmark"]:
        return inputs.dataset
    from targets.benchmarking import benchmark_at_origin

    regions = inputs.selection.regions
    return benchmark_at_origin(inputs.reported, inputs.dataset, origin, regions=regions)


def _describe_skips(skipped: pd.DataFrame) -> list[str]:
    notes = []
    for _, rows in skipped.groupby("origin", dropna=False):
        origin = rows["origin"].iloc[0]
        lead = "Skipped" if pd.isna(origin) else f"Skipped the origin {origin}"
        cells = zip(rows["region"], rows["industry"], strict=True)
        notes += describe_cells(lead, dict(zip(cells, rows["reason"], strict=True)))
    return notes
