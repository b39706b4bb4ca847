"""What users stored with an earlier release opens whole. The search store has its own test."""

import tomllib

import pandas as pd
import pytest
from lxml import etree

import calib
from model.wiminput import WimInput
from model.wiminput.layout import INDUSTRY_ELEMENTS
from studies.config import read_study
from tests.support import ROOT

V1 = ROOT / "tests" / "fixtures" / "v1"


def test_every_value_of_the_xml_is_read():
    opened = WimInput.read(V1 / "WIMInput.xml")
    leaves = etree.parse(V1 / "WIMInput.xml").xpath("//*[not(*)]")
    for leaf in leaves:
        place = [parent.get("name") for parent in leaf.iterancestors("Region", "Industry")][::-1]
        name = f"{leaf.tag}[{','.join(leaf.values())}]" if leaf.attrib else leaf.tag
        assert opened.given(*place)[name] == float(leaf.text)
    assert len(leaves) > 200 and not opened.notes


@pytest.mark.parametrize(
    "name", ["consumption", "output", "prices", "processes", "macro", "totals"]
)
def test_every_row_of_the_dataset_is_read(name):
    dataset = calib.data(data=V1 / "dataset").dataset
    stored = pd.read_csv(V1 / "dataset" / f"{name}.csv")
    found, expected = (
        sorted(table[list(stored)].astype(object).fillna("").astype(str).values.tolist())
        for table in (getattr(dataset, name), stored)
    )
    assert found == expected
    assert dataset.notes == ("These figures are made up.",)


def keys_of(settings):
    if isinstance(settings, dict):
        return {key: keys_of(value) for key, value in settings.items()}
    return keys_of(settings[0]) if settings and isinstance(settings, list | tuple) else None


@pytest.mark.parametrize("name", ["study.toml", "outside.toml"])
def test_every_key_of_a_study_is_read(name):
    study = read_study(V1 / name, INDUSTRY_ELEMENTS)
    assert keys_of(study.model_dump(exclude_unset=True)) == keys_of(
        tomllib.loads((V1 / name).read_text())
    )


def test_the_stored_study_runs_on_the_stored_files():
    fit = calib.fit(study=V1 / "study.toml", benchmark=True, steo=True)
    assert WimInput(fit.xml).given("DEU", "basic_chemicals")["RetRate"] == 0.02
    assert fit.breaks[["region", "year"]].values.tolist() == [["DEU", 2014]]
    ranked = calib.sensitivity(study=V1 / "study.toml").sensitivity
    assert set(ranked["parameter"]) == {"REINew", "TPCRemElas"}
