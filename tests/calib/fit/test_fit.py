import hashlib
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import calib
from model.wiminput import WimInput
from tests.support import GOLDEN, run_calib

STEEL = ("--region", "CHI", "--industry", "steel")
CELL_FUEL_YEAR = ["region", "industry", "fuel", "year"]


@pytest.fixture(scope="module")
def steel(tmp_path_factory):
    out = tmp_path_factory.mktemp("steel")
    return out, run_calib("fit", *STEEL, "--out", out)


def test_china_steel_is_fitted_within_seven_percent(steel):
    out, finished = steel
    totals = pd.read_csv(out / "fitted.csv").groupby("year")[["observed", "fitted"]].sum()
    error = (totals["fitted"] / totals["observed"] - 1).loc[2001:2020].abs().mean()
    assert error <= 0.07
    assert f"{error:.1%} after" in finished.out


def test_the_summary_fits_one_screen_and_says_what_history_cannot_tell(steel):
    lines = steel[1].out.splitlines()
    assert len(lines) <= 24
    assert "mostly prior" in next(line for line in lines if line.startswith("RetElas"))
    assert "set by the data" in next(line for line in lines if line.startswith("RetRate"))
    assert "The retirements target sets RetRate." in steel[1].out


def test_the_tuned_file_holds_the_estimates_and_defaults_elsewhere(steel):
    tuned = WimInput.read(steel[0] / "WIMInput.xml")
    table = pd.read_csv(steel[0] / "parameters.csv", converters={"estimate": float})
    given = tuned.given("CHI", "steel")
    assert [given[name] for name in table["parameter"]] == table["estimate"].tolist()
    assert tuned.given("USA", "steel")["REINew"] == 0.9


@pytest.mark.parametrize("last", [2014, 2017])  # China's share of EAF is interpolated in 2017
def test_projecting_the_tuned_file_reproduces_the_fit(tmp_path, last):
    cells = ("CHI,RUS", "steel,other_chemicals,refining")
    fitted = calib.fit(*cells, from_year=2008, to_year=last, out=tmp_path).fitted
    projection = calib.project(
        *cells, params=tmp_path / "WIMInput.xml", base_year=2008, to_year=last
    ).projection
    both = fitted.merge(projection, on=CELL_FUEL_YEAR, how="left").fillna({"value": 0})
    np.testing.assert_allclose(both["value"], both["fitted"], rtol=1e-12)


def test_a_users_file_changes_only_in_the_fitted_values(tmp_path):
    own = tmp_path / "own.xml"
    text = (GOLDEN / "WIMInput.xml").read_text()
    own.write_text(text.replace("</Industry>", "<!-- mine --><Note>kept</Note></Industry>"))
    result = calib.fit("CHI", "steel", params=own, out=tmp_path / "out")

    before, after = (list(etree.fromstring(x).iter()) for x in (own.read_bytes(), result.xml))
    added = {
        "FsTrendKept",
        "FsTrendYear",
        "FsLastingGr",
        "TPCRiseKept",
        "DtoPFallKept",
        "FuelElasLog",
        "CO2NetHeat",
    }
    kept = [element for element in after if element.tag not in added]
    changed = {a.tag for a, b in zip(before, kept, strict=True) if a.text != b.text}
    assert changed | added == {name.partition("[")[0] for name in result.parameters["parameter"]}
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert record["inputs"]["params"]["sha256"] == hashlib.sha256(own.read_bytes()).hexdigest()
    assert (record["version"], record["seed"]) == (calib.__version__, 0)


@pytest.mark.slow
def test_the_same_seed_gives_the_same_file_whatever_the_jobs_or_other_cells():
    alone, shared = (calib.fit("CHI", "food,paper,steel", seed=3, jobs=jobs) for jobs in (1, 2))
    assert alone.xml == shared.xml
    single = calib.fit("CHI", "steel", seed=3)
    assert WimInput(single.xml).given("CHI", "steel") == WimInput(alone.xml).given("CHI", "steel")


def test_cells_without_history_are_listed_among_many(tmp_path):
    finished = run_calib("fit", "--region", "IND,BRZ", "--industry", "steel", "--out", tmp_path)
    assert finished.code == 0 and "Skipped (no history): IND steel" in finished.err
    assert pd.read_csv(tmp_path / "skipped.csv").values.tolist() == [["IND", "steel", "no history"]]


def test_with_pooling_they_get_marked_values(tmp_path):
    dataset = calib.data(industry="steel").dataset
    study = {"parameters": {"RetRate": {"fixed": 0.04}}}
    result = calib.fit("IND", "steel", data=dataset, study=study, pool=True, out=tmp_path)
    assert set(result.parameters["verdict"]) == {"pooled, no history"}
    tuned = WimInput(result.xml).given("IND", "steel")
    assert (tuned["RetRate"], tuned["DtoPFrac"]) == (0.04, 1)
    assert tuned["REINew"] == result.parameters.set_index("parameter")["estimate"]["REINew"] != 0.9


def test_everything_may_be_fixed(tmp_path):
    fixed = {name: {"fixed": True} for name in ("ApercA", "ApercB", "ApercC", "ApercD")}
    summary = calib.fit(
        "CHI", "steel", model="aperc", study={"parameters": fixed}, out=tmp_path
    ).summary
    assert summary["error_after"].equals(summary["error_before"])


def test_apercs_model_is_fitted_and_projected_like_ours(tmp_path):
    result = calib.fit("CHI", "steel", model="aperc", out=tmp_path)
    assert result.summary["error_after"][0] < result.summary["error_before"][0] / 2
    params = tmp_path / "WIMInput.xml"
    projected = calib.project(
        "CHI", "steel", model="aperc", params=params, base_year=2000, to_year=2020
    )
    both = result.fitted.merge(projected.projection, on=CELL_FUEL_YEAR)
    np.testing.assert_allclose(both["value"], both["fitted"], rtol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--region", "Chine", "--industry", "steel"), "Did you mean 'CHI'"),
        (("--region", "MID", "--industry", "steel"), "no history"),
        (("--region", "CHI"), "Give --region and --industry"),
        ((*STEEL, "--from", 2010, "--to", 2005), "must be before"),
        ((*STEEL, "--from", 2019), "fewer than 3 usable years"),
        ((*STEEL, "--to", 1990), "fewer than 3 usable years"),
        ((*STEEL, "--params", "absent.xml"), "absent.xml: cannot be read"),
        ((*STEEL, "--study", GOLDEN / "prices.csv"), "not valid TOML"),
        ((*STEEL, "--data", "absent"), "no such folder"),
        ((*STEEL, "--jobs", 0), "at least 1"),
        ((*STEEL, "--seed", -1), "zero or more"),
        ((*STEEL, "--model", "aperk"), "Did you mean 'aperc'"),
    ],
)
def test_bad_input_gets_a_short_message_and_writes_nothing(tmp_path, arguments, cause):
    finished = run_calib("fit", *arguments, "--out", tmp_path / "out")
    assert finished.code == 2 and cause in finished.err
    assert len(finished.err.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_an_input_is_never_overwritten(tmp_path):
    own = shutil.copy(GOLDEN / "WIMInput.xml", tmp_path)
    finished = run_calib("fit", *STEEL, "--params", own, "--out", tmp_path)
    assert finished.code == 2 and "is an input" in finished.err
    assert (tmp_path / "WIMInput.xml").read_bytes() == (GOLDEN / "WIMInput.xml").read_bytes()


def test_a_result_that_was_edited_is_kept_beside_the_new_one(tmp_path):
    result = calib.fit("CHI", "steel", out=tmp_path)
    (tmp_path / "WIMInput.xml").write_text("my edits")
    result.write(tmp_path)
    assert [path.name for path in tmp_path.glob("*.1.*")] == ["WIMInput.1.xml"]
    assert (tmp_path / "WIMInput.1.xml").read_text() == "my edits"
