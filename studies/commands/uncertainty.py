"""An uncertainty study, step by step: fit each cell, then profile and sample its parameters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from studies.commands.fit import plan_fit, pool_if_asked
from studies.commands.inputs import Inputs
from studies.commands.options import CalibrationOptions
from studies.evidence.price_notes import notes_on_published
from studies.fitting.cells import describe_unfitted, fit_cells, set_up_cells
from studies.fitting.notes import cell_notes
from studies.uncertainty import posterior


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertaintyOptions(CalibrationOptions):
    command = "uncertainty"
    takes_outside_model = False

    to_year: int | None
    steps: int | None

    @property
    def asked_years(self) -> tuple[int | None, Collection[int | None]]:
        return self.from_year, [self.to_year]


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertaintyOutcome:
    notes: tuple[str, ...]
    uncertainty: pd.DataFrame
    profiles: pd.DataFrame
    samples: pd.DataFrame
    _cells: Sequence[posterior.CellUncertainty] = field(repr=False)


def run_uncertainty(inputs: Inputs[UncertaintyOptions]) -> UncertaintyOutcome:
    options, notes = inputs.options, inputs.notes
    notes += notes_on_published(inputs.study, inputs.cells)
    plan = plan_fit(inputs, options.to_year)
    with options.engine() as engine:
        plan = replace(plan, pooled=pool_if_asked(plan, inputs, engine, notes))
        setups, too_short = set_up_cells(plan, inputs.selection.histories)
        fits, failed = fit_cells(
            setups, engine, starts=inputs.study.fit.starts, seed=options.seed, judge=True
        )
        notes += describe_unfitted(too_short, failed, any_result=bool(fits))
        cells = posterior.explore_cells(fits, engine, steps=options.steps, seed=options.seed)
    return UncertaintyOutcome(
        notes=(*(cell.warning for cell in cells if cell.warning), *notes, *cell_notes(fits)),
        uncertainty=posterior.interval_table(cells),
        profiles=posterior.profile_table(cells),
        samples=posterior.sample_table(cells),
        _cells=cells,
    )
