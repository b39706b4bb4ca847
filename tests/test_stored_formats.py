"""What users stored with an earlier release opens whole, and gives what it gave."""

import gzip
import shutil
import tomllib

import pandas as pd
import pytest
from lxml import etree

import calib
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import read_study
from tests.support import ROOT

V1 = ROOT / "tests" / "fixtures" / "v1"
V0_2 = ROOT / "tests" / "fixtures" / "v0.2"
METHOD_OF_0_2 = {"fit": {"as_release": "0.2"}}
CELL = ["region", "industry"]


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


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The files of release 0.2 as it wrote them, in a folder that it never saw."""
    folder = shutil.copytree(V0_2, tmp_path_factory.mktemp("stored"), dirs_exist_ok=True)
    for packed in folder.rglob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


def assert_same_rows(found, path):
    """In any order, and in the columns that the file has."""
    expected = pd.read_csv(path)
    labels = list(expected.select_dtypes(exclude="float"))
    found, expected = (
        table[list(expected)].replace("", None).sort_values(labels, ignore_index=True)
        for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-9)


def assert_same_estimates(found, released):
    both = released.merge(found, "outer", on=[*CELL, "parameter"], suffixes=("_then", ""))
    scale = both["sd_then"].fillna(0.01)  # a fixed value has no standard deviation
    moved = (both["estimate"] - both["estimate_then"]) / scale
    assert moved.tolist() == pytest.approx([0] * len(released), abs=0.01)
    assert both["sd"].tolist() == pytest.approx(both["sd_then"].tolist(), rel=0.01, nan_ok=True)


@pytest.mark.parametrize("path", sorted(V0_2.glob("dataset/*.csv")), ids=lambda path: path.name)
def test_every_row_of_an_export_of_0_2_is_read(path):
    assert_same_rows(getattr(calib.data(data=path.parent).dataset, path.stem), path)


def test_every_value_of_a_tuned_file_of_0_2_survives_the_fit_of_another_cell(stored):
    def values(xml):
        refitted = "ancestor::Industry[@name='food']/parent::Region[@name='JPN']"
        return {
            (*leaf.xpath("ancestor::*/@name"), leaf.tag, *leaf.values()): float(leaf.text)
            for leaf in etree.fromstring(xml).xpath(f"//*[not(*)][not({refitted})]")
        }

    tuned = stored / "fit" / "WIMInput.xml"
    then, fit = values(tuned.read_bytes()), calib.fit("JPN", "food", params=tuned)
    assert len(then) > 5000 and then.items() <= values(fit.xml).items()
    assert [note for note in fit.notes if tuned.name in note] == []


def test_a_tuned_file_of_0_2_projects_as_it_did(stored):
    result = calib.project(
        "CHI",
        "steel,minerals",
        data=stored / "dataset",
        params=stored / "fit" / "WIMInput.xml",
        to_year=2050,
        carbon_price=50,
    )
    for name in ("projection", "reference", "summary", "vintages"):
        assert_same_rows(getattr(result, name), stored / "project" / f"{name}.csv")


def test_the_result_folders_of_0_2_are_compared_as_runs_that_can_be_repeated(stored):
    result = calib.compare([stored / "fit", stored / "project"])
    energy = pd.read_csv(stored / "project" / "summary.csv").query("year == 2050")
    energy = energy.pivot(index="industry", columns="case", values="energy")
    found = result.waterfall.query("year == 2050").set_index("industry").loc[energy.index]
    assert found["start"].tolist() == pytest.approx(energy["reference"].tolist())
    assert found["end"].tolist() == pytest.approx(energy["carbon price 50"].tolist())
    assert found["drivers"].tolist() == pytest.approx(found["gap"].tolist())
    assert result.runs["data"].tolist() == ["dataset", "dataset"]


def test_a_folder_that_0_2_made_on_un_is_compared_on_the_figures_that_it_had(tmp_path):
    cell = {"region": "BRZ", "industry": "other_manufacturing", "base_year": 2018, "to_year": 2025}
    for name in ("un-0.2", "un"):
        calib.project(**cell, data=name, out=tmp_path / name)
    record = tmp_path / "un-0.2" / "run.json"
    record.write_text(record.read_text("utf-8").replace('"un-0.2"', '"un"'), "utf-8")
    result = calib.compare([tmp_path / "un-0.2", tmp_path / "un"])
    assert result.runs["data"].tolist() == ["un-0.2", "un"]
    assert (result.waterfall["end"] > 2 * result.waterfall["start"]).all()


def test_a_fit_folder_of_0_2_gives_its_intervals_to_a_sensitivity_study(stored):
    options = {"data": stored / "dataset", "params": stored / "fit" / "WIMInput.xml"}
    ranges = calib.sensitivity("CHI", "steel", parameters="all", ranges="fit", **options).ranges
    fitted = pd.read_csv(stored / "fit" / "parameters.csv")
    both = fitted.merge(ranges, on=[*CELL, "parameter"], suffixes=("_then", ""))
    assert both["source"].tolist() == ["fit"] * 25  # all but those of the drivers and the fixed
    for end in ("lower", "upper"):
        assert both[end].tolist() == pytest.approx(both[f"{end}_then"].tolist())


def test_a_study_of_0_2_gives_the_estimates_that_it_gave():
    fit = calib.fit(study=V0_2 / "study.toml", outlook="IEO2023")
    assert_same_estimates(fit.parameters, pd.read_csv(V0_2 / "study-estimates.csv"))


@pytest.mark.parametrize(
    ("data", "industry"), [(V0_2 / "dataset", "minerals"), ("un", "steel")], ids=["export", "un"]
)
def test_a_search_of_0_2_resumes_with_the_trials_of_an_unbroken_run(data, industry, tmp_path):
    store = tmp_path / f"search-CHI-{industry}.journal"
    begun = (V0_2 / store.name).read_bytes()
    store.write_bytes(begun)
    options = {"method": "optuna", "trials": 20, "polish": False}
    result = calib.fit("CHI", industry, data=data, out=tmp_path, **options)
    released = pd.read_csv(V0_2 / "trials.csv").query("industry == @industry")
    # Later generations follow eigenvectors of a repeated eigenvalue, which vary by processor.
    first_generation = released["objective"][:13].tolist()
    assert result.trials["objective"][:13].tolist() == pytest.approx(first_generation)
    assert store.read_bytes().startswith(begun)
    assert any("began with the method of release 0.2" in note for note in result.notes)
    assert (result.run.options["data"] == "un-0.2") == (data == "un")
    assert len(result.studies["CHI", industry].trials) == 20  # none was run again


@pytest.mark.parametrize("data", ["reference", "un"])
@pytest.mark.parametrize("elasticity", [None, -0.4])
def test_the_method_of_0_2_gives_the_estimates_that_it_gave(data, elasticity):
    released = pd.read_csv(V0_2 / "estimates.csv").query("data == @data")
    released = released[released["elasticity"].fillna(0) == (elasticity or 0)]
    fits = [
        calib.fit(
            *cell, data=data.replace("un", "un-0.2"), elasticity=elasticity, study=METHOD_OF_0_2
        ).parameters
        for cell, _ in released.groupby(CELL)
    ]
    assert_same_estimates(pd.concat(fits), released)
