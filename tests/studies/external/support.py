"""A small cell with a known answer, and studies that run `unreliable.py` on it."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import calib
from studies.commands.inputs import open_model
from studies.config import read_study
from targets.history import cell_histories

TRUE_TREND = -0.03
YEARS = np.arange(2000, 2012)
OUTPUT = 50 * 1.04 ** np.arange(len(YEARS))
TREND = {"trend": {"bounds": [-0.1, 0.1], "prior": {"mean": 0, "sd": 0.1}}}


def dataset(regions=("CHI",), trend=TRUE_TREND):
    """Coal and gas, three to one, at an intensity that changes by `trend` a year."""
    total = 400 * OUTPUT / OUTPUT[0] * (1 + trend) ** (YEARS - YEARS[0])

    def table(*parts):
        rows = [{"region": r, "year": YEARS, **part} for r in regions for part in parts]
        return pd.concat(map(pd.DataFrame, rows))

    steel = {"industry": "steel", "unit": "TBtu"}
    return calib.dataset_from_frames(
        consumption=table(
            steel | {"fuel": "CL", "value": 0.75 * total},
            steel | {"fuel": "NG", "value": 0.25 * total},
        ),
        output=table(steel | {"value": OUTPUT, "unit": "Mt"}),
        prices=table({"fuel": "coal", "value": 2.0, "unit": "2015 USD/MMBtu"}),
    )


CELL = cell_histories(dataset())["CHI", "steel"].cell(2000, 2011)


def trend_model(parameters, drivers):
    """`unreliable.py` at its best, as a function."""
    base = drivers["base_coal"] + drivers["base_gas"]
    intensity = (1 + parameters["trend"]) ** (drivers["year"] - drivers["year"][0])
    total = base * intensity * drivers["output"] / drivers["output"][0]
    return pd.DataFrame({"year": drivers["year"], "total": total})


def program_study(folder, mode="work", *, more="", parameters=TREND, **external):
    shutil.copy(Path(__file__).with_name("unreliable.py"), folder)
    template = folder / "in.template.txt"
    template.write_text(f"mode={mode}\ntrend={{{{trend}}}}\n{more}", encoding="utf-8")
    usual = {
        "command": ["{{python}}", "-S", "unreliable.py", "{{input}}"],
        "template": template,
        "output": "out.csv",
        "folder": folder,
    }
    return {"external": usual | external, "parameters": parameters, "fit": {"starts": 1}}


def program(folder, mode="work", **options):
    study = read_study(program_study(folder, mode, **options), None)
    return open_model(None, study, out=folder / "results")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
