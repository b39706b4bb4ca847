import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calib
from targets.dataset import COLUMNS
from tests.support import run_calib
from tests.targets.benchmarking.support import frames, rules


@pytest.fixture
def folder(tmp_path):
    """China with totals and a constraints table, and a region of the user's own without."""
    folder = tmp_path / "data"
    folder.mkdir()
    other = frames(region="<b>Atlantis", totals={})
    for name, table in frames().items():
        both = pd.concat([table, other[name]]) if len(other[name]) else table
        both.to_csv(folder / f"{name}.csv", index=False)
    rules("steel,coal,,lock,0").to_csv(folder / "constraints.csv", index=False)
    return folder


def test_the_reference_data_are_scaled_pro_rata_in_the_chosen_region_alone():
    before = calib.data().dataset
    after = calib.benchmark("Japan").dataset
    totals = before.totals.query("region == 'JPN' and fuel == 'gas'")
    totals = totals.pivot(index="year", columns="source", values="value")
    gas = before.consumption.query("region == 'JPN' and fuel == 'NG'")
    factors = (totals["ies"] / totals["balance"])[gas["year"].clip(upper=2014)].to_numpy()
    assert_allclose(after.consumption["value"][gas.index], gas["value"] * factors, rtol=1e-12)
    for name in COLUMNS:
        was, now = (getattr(each, name).query("region != 'JPN'") for each in (before, after))
        pd.testing.assert_frame_equal(now, was)


def test_the_output_is_a_complete_dataset_that_says_it_is_benchmarked(folder, tmp_path):
    out = tmp_path / "out"
    finished = run_calib("benchmark", "--data", folder, "--out", out)
    assert finished.code == 0
    assert "heat basis" in finished.out
    assert max(map(len, finished.out.splitlines()[:-1])) <= 80
    assert "totals): <b>Atlantis." in finished.err

    opened = calib.data(data=out)
    assert len(opened.cells) == 6
    assert any("benchmarked to the IES totals" in note for note in opened.notes)
    moves = pd.read_csv(out / "adjustments.csv").query("fuel == 'CL' and year == 2010")
    assert moves["reported"].tolist() == [30, 60, 100]
    assert_allclose(moves["pro_rata"], [33, 66, 110])
    assert_allclose(moves["benchmarked"], [109 / 3, 218 / 3, 100])
    assert "constraints" in json.loads((out / "run.json").read_text())["inputs"]
    page = (out / "report.html").read_text("utf-8")
    assert "heat basis alone" in page
    assert "<b>Atlantis" not in page


def test_benchmarking_the_output_gives_the_same_files(folder, tmp_path):
    calib.benchmark(data=folder, out=tmp_path / "once")
    calib.benchmark(data=tmp_path / "once", out=tmp_path / "twice")
    for name in ("consumption.csv", "totals.csv", "constraints.csv", "notes.txt"):
        assert (tmp_path / "twice" / name).read_bytes() == (tmp_path / "once" / name).read_bytes()


def test_fit_with_benchmark_is_a_fit_to_the_benchmarked_dataset(folder, tmp_path):
    calib.benchmark(data=folder, out=tmp_path / "done")
    direct = calib.fit("CHI", "food", data=folder, benchmark=True)
    assert direct.parameters.equals(calib.fit("CHI", "food", data=tmp_path / "done").parameters)
    assert direct.fitted.query("fuel == 'CL'")["observed"].iloc[0] == pytest.approx(109 / 3)
    assert any("benchmarked to the IES totals" in note for note in direct.notes)


def test_output_and_prices_are_not_needed(folder, tmp_path):
    out = tmp_path / "out"
    calib.benchmark(data=folder, out=out)
    for name in ("output.csv", "prices.csv", "constraints.csv"):
        (folder / name).unlink()
    assert run_calib("benchmark", "--data", folder, "--out", out).code == 0
    assert {path.name for path in out.glob("*.csv")} == {
        *("consumption.csv", "totals.csv", "adjustments.csv", "factors.csv")
    }


def test_a_conflict_is_bad_input_and_nothing_is_written(folder, tmp_path):
    path, out = tmp_path / "mine.csv", tmp_path / "out"
    rules(",coal,2010,lock,0").to_csv(path, index=False)
    finished = run_calib("benchmark", "--data", folder, "--constraints", path, "--out", out)
    assert finished.code == 2
    assert "a conflict of 19 TBtu" in finished.err
    assert "mine.csv, row 2 (coal locked)" in finished.err
    assert not out.exists()


def test_the_input_is_never_replaced_nor_another_dataset_mixed_in(folder, tmp_path):
    before = (folder / "consumption.csv").read_bytes()
    assert "is an input" in run_calib("benchmark", "--data", folder, "--out", folder).err
    assert (folder / "consumption.csv").read_bytes() == before

    (tmp_path / "macro.csv").write_text("region,variable,year,value,unit\n")
    finished = run_calib("benchmark", "--data", folder, "--out", tmp_path)
    assert finished.code == 2
    assert "macro.csv would join the new dataset" in finished.err
