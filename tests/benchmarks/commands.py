"""Whole commands, each in a process of its own."""

import compileall
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from targets.dataset import REFERENCE_FOLDER
from tests.benchmarks.measuring import show, timed
from tests.support import COMMAND, ROOT

LIBRARIES = (
    "numpy, pandas, scipy.linalg, scipy.special, numba, lxml.etree, pydantic, jinja2, typer, "
    "rich.table, filelock"
)
STEEL = ["--region", "CHI", "--industry", "steel"]
EVERY_CELL = ["--region", "all", "--industry", "all"]


def seconds_of(*commands, folder, rounds):
    """The median time of each, run in turns so that a slow spell of the machine slows them all."""
    runs = [
        partial(subprocess.run, c, cwd=folder, check=True, capture_output=True) for c in commands
    ]
    return np.median([[timed(once)[0] for once in runs] for _ in range(rounds)], axis=0)


def first_two_runs(folder):
    """The seconds that each takes, from an empty cache of compiled code."""
    environment = os.environ | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
    command = [*COMMAND, "fit", *STEEL]
    fit = partial(subprocess.run, command, cwd=folder, env=environment, capture_output=True)
    (first, compiling), (second, loading) = timed(fit), timed(fit)
    assert b"Compiling" in compiling.stderr and b"Compiling" not in loading.stderr
    return first, second


def peak_gigabytes(arguments, folder):
    peak = 0
    with psutil.Popen(
        arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
    assert process.returncode == 0
    return peak / 1e9


def write_copies(folder, copies):
    """The reference data, with each region repeated under other names."""
    folder.mkdir()
    for name in ("consumption", "output", "prices", "processes"):
        table = pd.read_csv(REFERENCE_FOLDER / f"{name}.csv")
        parts = (table.assign(region=table["region"] + f" {n}") for n in range(copies))
        pd.concat(parts).to_csv(folder / f"{name}.csv", index=False)


def run():
    for package in ("calib", "model", "targets", "studies"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as pip has done for the libraries
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first, second = np.median([first_two_runs(folder) for _ in range(3)], axis=0)
        show("the first run over the second", first / second, at_most=3, detail=f"{first:.1f} s")

        importing, one, one_of_un, all_of_un, elastic = seconds_of(
            [sys.executable, "-c", f"import {LIBRARIES}"],
            [*COMMAND, "fit", *STEEL],
            [*COMMAND, "fit", *STEEL, "--data", "un"],
            [*COMMAND, "fit", *EVERY_CELL, "--data", "un"],
            [*COMMAND, "fit", *EVERY_CELL, "--data", "un", "--elasticity", "-0.4"],
            folder=folder,
            rounds=7,
        )
        show("one cell over its imports", one / importing, at_most=1.5, detail=f"{one:.2f} s")
        show(
            "all of un over one cell", all_of_un / one_of_un, at_most=5, detail=f"{all_of_un:.1f} s"
        )
        show(
            "the same with an elasticity", elastic / all_of_un, at_most=2, detail=f"{elastic:.1f} s"
        )

        europe = ["--region", "EUR", "--industry", "all", "--data", "un", "--method", "sobol"]
        (sobol_of_europe,) = seconds_of([*COMMAND, "sensitivity", *europe], folder=folder, rounds=1)
        detail = f"{sobol_of_europe:.0f} s"
        show("Sobol of EUR over all of un", sobol_of_europe / all_of_un, at_most=7, detail=detail)

        hindcast = [*COMMAND, "hindcast", *EVERY_CELL, "--data", "countries", "--horizon", "20"]
        peak = peak_gigabytes([*hindcast, "--origins", "2002,2007,2012"], folder)
        show("a 20-year hindcast of countries, GB", peak, at_most=1.5)

        write_copies(folder / "once", 1)
        write_copies(folder / "tenfold", 10)
        fit = [*COMMAND, "fit", *EVERY_CELL, "--data"]
        once, tenfold = seconds_of([*fit, "once"], [*fit, "tenfold"], folder=folder, rounds=1)
        show("1,440 cells over 144", tenfold / once, at_most=12, detail=f"{tenfold:.1f} s")
        show("1,440 cells, GB", peak_gigabytes([*fit, "tenfold"], folder), at_most=1.5)

        sobol = [*COMMAND, "sensitivity", *STEEL, "--method", "sobol", "--samples", "65536"]
        show("over a million Sobol runs, GB", peak_gigabytes(sobol, folder), at_most=1)
