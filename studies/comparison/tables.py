"""The runs' projections, side by side."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from studies.comparison.run import Run
from studies.projection import tables
from studies.tables import CELL, stack
from targets.history import CellKey


def projection_table(runs: Sequence[Run], cells: Sequence[CellKey]) -> pd.DataFrame:
    return _by_run(
        {
            run.name: _chosen(run.stored.projection, run, cells)
            if run.stored
            else tables.projection_table([run.project(key) for key in cells])
            for run in runs
        }
    )


def summary_table(runs: Sequence[Run], cells: Sequence[CellKey]) -> pd.DataFrame:
    parts = {
        run.name: _chosen(run.stored.summary, run, cells)
        if run.stored
        else tables.summary_table({run.case.name: [run.project(key) for key in cells]})
        for run in runs
    }
    return _by_run(parts).drop(columns="case")


def history_table(runs: Sequence[Run], cells: Sequence[CellKey]) -> pd.DataFrame:
    """TBtu by run, cell and year, up to the base year and with any gap interpolated."""
    parts = []
    for run, key in itertools.product(runs, cells):
        history, base_year = run.histories[key], run.project(key).cell.years[0]
        observed = history.observed_years
        years = np.arange(observed[0], base_year + 1)
        energy = np.interp(years, observed, history.use_in(observed).sum(axis=1))
        place = dict(zip(CELL, key, strict=True))
        parts.append({"run": run.name, **place, "year": years, "energy": energy})
    return stack(parts)


def _chosen(table: pd.DataFrame, run: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    in_cells = pd.MultiIndex.from_frame(table[CELL]).isin(cells)
    return table[in_cells & (table["year"] <= run.plan.to_year)]


def _by_run(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["run"]).reset_index("run").reset_index(drop=True)
