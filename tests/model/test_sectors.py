"""The vocabulary and the sectors can be extended, and a cell's model can read GDP."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from model.errors import InputError
from model.registry import APERC, TOP_DOWN, WIM
from model.sectors import INDUSTRY, SECTOR_OF, model_for
from studies.projection.case import Case
from studies.projection.formats import iamc_common_table, iamc_table
from targets.history import cell_histories
from targets.selection import select_cells
from tests.studies.projection.made_up import dataset, growing, project
from tests.support import ROOT

EXTENSIONS = {
    "_INDUSTRIES = {\n": '"textiles": ("Textiles",),',
    "_GROUPS = {\n": '"spare": ("Spare",),',
    "FUELS_OF_GROUP = {\n": '"spare": ("XX",),',
    "REGIONS = tuple(_REGIONS)\n": '_FUELS = {**dict(sorted(_FUELS.items())), "XX": ("Spare",)}\n',
}
COMMANDS = """
import sys, calib, model.vocabulary
out, cell = sys.argv[1], {"region": "CHI", "industry": "steel"}
fit = calib.fit(**cell, out=f"{out}/fit")
calib.project(
    "CHI", "steel", params=fit, to_year=2050, carbon_price=100, oil_price="high", intervals=True,
    format="iamc-common", out=f"{out}/project",
)
print(len(model.vocabulary.GROUPS), model.vocabulary.FUELS[0])
"""


@pytest.mark.slow
def test_steel_is_the_same_with_more_industries_groups_and_fuels_in_another_order(tmp_path):
    copy = tmp_path / "source"
    for layer in ("model", "targets", "studies", "calib"):
        shutil.copytree(ROOT / layer, copy / layer)
    vocabulary = copy / "model" / "vocabulary.py"
    text = vocabulary.read_text("utf-8")
    for line, added in EXTENSIONS.items():
        assert text.count(f"\n{line}") == 1
        text = text.replace(f"\n{line}", f"\n{line}{added}")
    vocabulary.write_text(text, "utf-8")

    def run(source, out):
        command = [sys.executable, "-P", "-c", COMMANDS, tmp_path / out]
        environment = os.environ | {"PYTHONPATH": str(source)}
        return subprocess.check_output(command, env=environment, text=True).split()

    (groups, first_fuel), extended = run(ROOT, "before"), run(copy, "after")
    assert extended == [str(int(groups) + 1), "BM"] and first_fuel != "BM"
    tables = sorted((tmp_path / "before").rglob("*.csv"))
    assert {"parameters.csv", "projection.csv", "iamc_common.csv"} <= {t.name for t in tables}
    for table in tables:
        after = tmp_path / "after" / table.relative_to(tmp_path / "before")
        pd.testing.assert_frame_equal(in_order(after), in_order(table), rtol=1e-5, obj=table.name)


def in_order(path):
    table = pd.read_csv(path)
    labels = [name for name in table if table[name].dtype.kind != "f"]
    return table.sort_values(labels, ignore_index=True)


def test_an_industry_that_nems_lacks_has_the_defaults_of_other_manufacturing():
    assert WIM.parameters["RetRate"].assumption("textiles").default == 0.013


PAST = range(2000, 2011)
MACRO = {"gdp": growing(1000, 0.03, PAST), "population": growing(100, 0.01, PAST)}
CONSTANT_GROWTH = {"constant_trend": True, "regional": "<PopTrendKept>1</PopTrendKept>"}


def test_a_projected_cell_holds_projected_gdp_and_population():
    data = dataset(macro=MACRO, population="million people")
    cell = project(data, 2030, **CONSTANT_GROWTH).cell
    assert cell.gdp == approx(1000 * 1.03 ** np.arange(10, 31))
    assert cell.population == approx(100 * 1.01 ** np.arange(10, 31))
    dear_oil = project(data, 2030, Case(oil_price="high"), **CONSTANT_GROWTH).cell
    assert dear_oil.gdp[-1] == approx(cell.gdp[-1] * 2**-0.02)


@pytest.fixture
def food_follows_gdp(monkeypatch):
    sector = replace(
        INDUSTRY,
        name="kitchens",
        members=("food",),
        drivers=("gdp", "population"),
        iamc_name="Kitchens",
        iamc_subsectors={"food": "Cooking"},
    )
    monkeypatch.setitem(SECTOR_OF, "food", sector)


def test_a_sector_says_which_drivers_are_needed(food_follows_gdp):
    histories = cell_histories(dataset(macro={"gdp": MACRO["gdp"]}))
    with pytest.raises(InputError, match="no population series"):
        select_cells(histories, "CHI", "food")


def test_a_sector_gives_its_model():
    assert model_for("residential") is TOP_DOWN and model_for("steel") is WIM
    assert model_for("steel", APERC) is APERC and model_for("residential", APERC) is TOP_DOWN


def test_a_sector_gives_its_measure_of_activity_and_its_names_in_exports(food_follows_gdp):
    data = dataset(output={"steel": {2010: 1}}, macro=MACRO, population="million people")
    projection = project(data, 2030, **CONSTANT_GROWTH)
    assert projection.outcome.use[-1].sum() == approx(300 * 1.03**20)
    cases = {"reference": [projection]}
    assert "Final Energy|Kitchens|Food|Gases" in set(iamc_table(cases, "m")["Variable"])
    common = set(iamc_common_table(cases, "m", with_world=False)["Variable"])
    assert {"Final Energy|Kitchens", "Final Energy|Kitchens|Cooking|Gases"} <= common
    assert not [name for name in common if "Industry" in name]
