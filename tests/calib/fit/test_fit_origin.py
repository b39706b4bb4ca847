"""A tuned file does what its fit reported, and says so when it is used otherwise."""

import gzip
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import calib
from tests.support import ROOT

CELL = ("CHI", "steel")
QUICK = {"fit": {"starts": 1}}


@pytest.fixture(scope="module")
def steel():
    return calib.data(data="un", region="CHI", industry="steel").dataset


@pytest.fixture(scope="module")
def fit():
    return calib.fit(*CELL, data="un", study=QUICK)


@pytest.fixture
def lone_file(fit, tmp_path):
    (tmp_path / "sent.xml").write_bytes(fit.xml)
    return tmp_path / "sent.xml"


def on_origin(result):
    return " ".join(note for note in result.notes if "parameters were fitted" in note)


def projected(params, **options):
    return on_origin(calib.project(*CELL, params=params, to_year=2025, **options))


def test_other_data_are_named_by_each_command(fit, lone_file):
    cause = "fitted to --data un, but this run has --data reference"
    assert cause in projected(fit) and cause in projected(lone_file)
    assert cause in on_origin(calib.sensitivity(*CELL, params=lone_file, parameters="RetElas"))
    assert cause in on_origin(calib.fit(*CELL, params=lone_file, study=QUICK))
    assert cause in on_origin(calib.compare("defaults", lone_file, region="CHI", industry="steel"))
    assert "has --data un --benchmark" in projected(lone_file, data="un", benchmark=True)


def test_a_copy_of_the_data_or_a_future_path_is_not_other_data(lone_file, steel, tmp_path):
    calib.data(data=steel, export=tmp_path / "copy")
    future = steel.output.tail(1).assign(year=2040, value=500.0)
    with_future = replace(steel, output=pd.concat([steel.output, future]))
    for data in ("un", tmp_path / "copy", with_future):
        assert not projected(lone_file, data=data)
    revised = steel.consumption.copy()
    revised.loc[revised["year"].eq(2005).idxmax(), "value"] += 0.1
    assert "differs in consumption." in projected(
        lone_file, data=replace(steel, consumption=revised)
    )


def test_each_cell_keeps_its_own_origin(lone_file):
    both = calib.fit("CHI", "food", params=lone_file, study=QUICK)
    result = calib.project("CHI", "steel,food", params=both, data="un", to_year=2025)
    assert "fitted to --data reference" in on_origin(result) and "(CHI food)" in on_origin(result)


def test_other_options_are_named(steel):
    fit = calib.fit(*CELL, data=steel, to_year=2019, elasticity=-0.4, study=QUICK)
    assert "hold with --base-year 2019" in projected(fit, data=steel)
    assert not projected(fit, data=steel, base_year=2019)
    again = calib.fit(*CELL, data=steel, params=fit, to_year=2019, study=QUICK)
    assert "fitted with --elasticity -0.4, and" in on_origin(again)


def test_a_file_of_release_0_2_is_known_by_the_record_beside_it(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "v0.2", tmp_path / "v0.2")
    params = folder / "fit" / "WIMInput.xml"
    params.write_bytes(gzip.decompress(params.with_suffix(".xml.gz").read_bytes()))
    assert "fitted to --data dataset" in projected(params)
    assert not projected(params, data=folder / "dataset")


def test_one_industry_is_not_taken_for_all_industry(steel):
    fit = calib.fit(*CELL, data=steel, outlook="IEO2023", study=QUICK)
    assert set(fit.outlook["industry"]) == {"steel"}
    assert "CHI industry, energy is not a target: the dataset lacks" in " ".join(fit.notes)
    assert set(calib.project(*CELL, data=steel, to_year=2030).published["industry"]) == {"steel"}
    as_index = replace(steel, outlooks=steel.outlooks.assign(unit="index"))
    assert "only the few industries" in " ".join(
        calib.project(*CELL, data=as_index, to_year=2030).notes
    )


def test_extraction_is_energy_supply():
    options = {"data": "un", "to_year": 2023, "format": "iamc-common"}
    both, food = (calib.project("CAN", each, **options) for each in ("extraction,food", "food"))
    pd.testing.assert_frame_equal(both.iamc_common, food.iamc_common)
    assert calib.project("CAN", "extraction", **options).iamc_common.empty
