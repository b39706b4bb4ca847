"""The electricity model against history, and the cost of running the whole system."""

import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from model.power import NEW_PLANT
from model.wiminput import WimInput
from studies.supply.calibration import fit_power
from studies.supply.electricity import Supply
from studies.supply.grid import open_grids
from studies.supply.paths import reference_paths
from studies.supply.plants import Planner
from studies.supply.programme import Solver
from targets.builtin import read_builtin
from tests.benchmarks.commands import peak_gigabytes
from tests.benchmarks.measuring import show
from tests.support import COMMAND

EIA_CO2 = 12_500  # Mt from power in 2022, in the IEO2023
FOSSIL = (*NEW_PLANT, "oil")


def fit_and_project(choice, folder):
    """Seconds of CPU, and the peak in GB."""
    cells = ["--data", "un", "--region", "all", *choice]
    fit = ["fit", *cells, "--out", "fit"]
    project = ["project", *cells, "--params", "fit/WIMInput.xml", "--to", "2050", "--out", "ahead"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    peak = max(peak_gigabytes([*COMMAND, *arguments], folder) for arguments in (fit, project))
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before, peak


def base_year(folder, observed):
    power = pd.read_csv(Path(folder, "ahead", "power.csv")).query("year == 2022")
    fleets = power["technology"].str.partition("_")[0]
    made = power.groupby(["region", fleets])["generation"].sum().unstack()
    actual = observed.query("year == 2022").pivot_table("generation", "region", "technology")
    misses = (made - actual)[list(NEW_PLANT)].abs().max(axis=1) / actual.sum(axis=1)
    what = "2022: worst miss of coal or gas, % of a region's total"
    show(what, 100 * misses.max(), at_most=5, detail=misses.idxmax())
    show(
        "2022: CO2 over EIA's", power["co2"].sum() / EIA_CO2, detail=f"{power['co2'].sum():.0f} Mt"
    )


def hindcast(dataset, origin=2012, year=2022):
    """Fitted on what was known, then given demand, prices, nuclear and renewables as they came."""
    known, _ = open_grids(dataset.until(origin), WimInput(), dataset.regions, None, is_needed=True)
    grids, _ = open_grids(dataset, WimInput(), dataset.regions, origin, is_needed=True)
    years, rows = np.arange(origin, year + 1), []
    for region, grid in grids.items():
        values = fit_power(known[region], {}, {}).values
        planner = Planner(grid, reference_paths(grid, years, grid.total(years), values))
        supply = Supply(planner, Solver().solve(planner.problem))
        modelled = np.array([supply.of(supply.generation, [fleet])[-1] for fleet in FOSSIL])
        held, actual = np.array([grid.generation[f].at(years[[0, -1]]) for f in FOSSIL]).T
        misses = [np.abs(m / m.sum() - actual / actual.sum()).sum() / 2 for m in (modelled, held)]
        rows.append([*misses, actual.sum()])
    ours, holding, weights = np.array(rows).T
    for name, by in (("mean of regions", None), ("weighted by generation", weights)):
        detail = f"holding it: {100 * np.average(holding, weights=by):.1f}"
        what = f"fossil mix from {origin}, % misplaced, {name}"
        show(what, 100 * np.average(ours, weights=by), detail=detail)
    show("regions in which it beats holding", (ours < holding).sum(), detail=f"of {len(ours)}")


def run():
    dataset = read_builtin("un", sectors=True)
    with tempfile.TemporaryDirectory() as folder:
        alone, _ = fit_and_project(["--industry", "all"], folder)
        whole, peak = fit_and_project(["--sector", "all"], folder)
        detail = f"{whole:.0f} s against {alone:.0f} s of CPU"
        show("fit and project: all sectors over industry", whole / alone, at_most=20, detail=detail)
        show("their peak memory, GB", peak, at_most=2)
        base_year(folder, dataset.power)
    hindcast(dataset)
