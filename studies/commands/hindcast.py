"""A hindcast, step by step: refit at each origin, forecast, and score."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial

from model.errors import InputError
from studies.commands.inputs import Inputs
from studies.commands.options import CalibrationOptions
from studies.evidence.price_notes import notes_on_published
from studies.fitting.setup import FitPlan
from studies.uncertainty.hindcast import Origins, OriginsLike, forecast_from_origins, skip_notes
from studies.uncertainty.scores import HindcastTables, listed_breaks, loss_table, score_table
from targets.dataset import Dataset


@dataclass(frozen=True, eq=False, kw_only=True)
class HindcastOptions(CalibrationOptions):
    command = "hindcast"
    takes_outside_model = False

    horizon: int
    origins: OriginsLike
    forecast_output: bool

    @property
    def asked_years(self) -> tuple[int | None, Collection[int | None]]:
        return self.from_year, Origins.parse(self.origins).years


@dataclass(frozen=True, eq=False, kw_only=True)
class HindcastOutcome(HindcastTables):
    notes: tuple[str, ...]


def run_hindcast(inputs: Inputs[HindcastOptions]) -> HindcastOutcome:
    options = inputs.options
    with options.engine() as engine:
        forecasts, skipped = forecast_from_origins(
            FitPlan(inputs.model, inputs.study, inputs.params, options.from_year),
            inputs.selection.histories,
            engine,
            dataset_at=cache(partial(_dataset_at, inputs)),
            origins=Origins.parse(options.origins),
            horizon=options.horizon,
            pool=options.pool,
            forecast_output=options.forecast_output,
            seed=options.seed,
        )
    skips = list(skip_notes(skipped))
    if forecasts.empty:
        raise InputError(" ".join(["No forecast could be made.", *skips]))
    notes = [*inputs.notes, *notes_on_published(inputs.study, inputs.cells), *skips]
    if options.params:
        notes.append("If the --params file was tuned on later years, the scores flatter it.")
    breaks = listed_breaks(inputs.selection.histories, inputs.study)
    scores = score_table(forecasts, breaks)
    return HindcastOutcome(
        notes=tuple(notes),
        hindcast=forecasts,
        scores=scores,
        losses=loss_table(scores),
        skipped=skipped,
        breaks=breaks,
    )


def _dataset_at(inputs: Inputs[HindcastOptions], origin: int) -> Dataset:
    if not inputs.options.benchmark:
        return inputs.dataset
    from targets.benchmarking import benchmark_at_origin

    regions = inputs.selection.regions
    return benchmark_at_origin(inputs.unbenchmarked, inputs.dataset, origin, regions=regions)
