"""The page of an uncertainty study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calib.formatting import format_interval
from calib.reports import charts
from calib.reports.charts import BLUE, GREY, ORANGE, Chart
from calib.reports.fit_tables import rows_of
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from model.arrays import Floats
from studies.uncertainty.cells import CellUncertainty
from studies.uncertainty.profiles import Profile

_HOW_TO_READ = (
    "Each chart holds one parameter at a value and refits the others. The solid line is the "
    "likelihood, relative to the best: where it is flat, history says nothing. The dashed line "
    "includes the parameter's prior. The bars are the posterior samples.",
    "The fit's own interval assumes a normal posterior. Where the three intervals differ, trust "
    "the samples, provided that they have converged.",
)


def uncertainty_report(
    table: pd.DataFrame,
    cells: Sequence[CellUncertainty],
    notes: Sequence[str],
    model: str,
    data_credit: str,
) -> str:
    sections = [Section("Notes", [Notes(notes)])] if notes else []
    for cell in cells:
        history, posterior = cell.fit.setup.history, cell.posterior
        figures = {
            "converged": "no" if posterior.doubts else "yes",
            "steps": f"{posterior.steps:,}",
            "fewest independent samples": f"{posterior.effective_size.min():,.0f}",
            "largest R-hat": f"{posterior.rhat.max():.3f}",
            "of moves accepted": f"{posterior.acceptance:.0%}",
        }
        blocks: list[Block] = [
            Figures(figures),
            Table(intervals_side_by_side(rows_of(table, history.key))),
            *map(_chart, cell.names, cell.profiles, posterior.samples.T),
        ]
        sections.append(Section(history.label, blocks, folded=len(cells) > 1))
    sections.append(Section("How to read this page", [*_HOW_TO_READ, data_credit]))
    subject = cells[0].fit.setup.history.label if len(cells) == 1 else f"{len(cells)} cells"
    subtitle = f"Model: {model}. Intervals are 90%."
    return render_page(f"Uncertainty of {subject}", subtitle, sections)


def intervals_side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    prefixes = {"from samples": "", "from the profile": "profile_", "from the fit": "fit_"}
    intervals = {
        heading: list(map(format_interval, rows[f"{prefix}lower"], rows[f"{prefix}upper"]))
        for heading, prefix in prefixes.items()
    }
    return rows[["parameter", "estimate"]].assign(**intervals)


def _chart(name: str, profile: Profile, samples: Floats) -> Chart:
    counts, edges = np.histogram(samples, bins=25)
    traces = [
        charts.bars((edges[1:] + edges[:-1]) / 2, counts / counts.max(), "samples", f"{GREY}80"),
        charts.line(profile.values, np.exp(-profile.likelihood), "history alone", BLUE),
        charts.line(profile.values, np.exp(-profile.posterior), "with prior", ORANGE, dash="dash"),
    ]
    return Chart(name, traces, layout={"bargap": 0.05, **charts.FROM_ZERO}, height=220)
