import pandas as pd
import pytest

from calib.api.data import data
from model.errors import InputError
from studies.commands.hindcast import HindcastOptions
from studies.commands.inputs import open_inputs
from targets.dataset import COLUMNS, POWER_NUMBERS
from targets.reading import read_dataset
from tests.support import run_calib


@pytest.fixture
def patchy(tmp_path):
    """Coal is missing in 2002, output in 2003, gas has no price, and intensity doubles in 2007."""
    years = ",".join(map(str, range(2000, 2010)))
    tables = {
        "consumption.csv": f"region,industry,fuel,unit,{years}\n"
        "DEU,food,CL,TBtu,9,9,,9,9,9,9,19,19,19\nDEU,food,NG,TBtu,1,1,1,1,1,1,1,1,1,1",
        "output.csv": f"region,industry,unit,{years}\nDEU,food,Mt,5,5,5,..,5,5,5,5,5,5",
        "prices.csv": f"region,fuel,unit,{years}\nDEU,coal,2010 EUR/GJ,2,2,2,2,2,2,2,2",
        "notes.txt": "Made up.",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_coverage_gaps_and_breaks(patchy):
    result = data(data=patchy)
    assert result.cells.to_numpy().tolist() == [["DEU", "food", 2000, 2009, 8, "NG CL", "Mt"]]
    assert dict(zip(result.gaps["series"], result.gaps["years"], strict=True)) == {
        "consumption of CL": "2002",
        "output": "2003",
        "price of gas": "2000-2009",
        "price of coal": "2008-2009",
    }
    assert result.breaks.to_numpy().tolist() == [["DEU", "food", 2007, pytest.approx(2)]]
    shown = run_calib("data", "--data", patchy)
    assert "DEU food: no consumption of CL in 2002" in shown.out
    assert "DEU food: intensity times 2.00 in 2007" in shown.out
    assert "Made up." in shown.err


def test_the_reference_data_fits_one_screen_and_states_its_caveat():
    shown = run_calib("data")
    lines = shown.out.splitlines()
    assert lines[0] == "144 cells have history, 2000-2020"
    assert "No history: MID, AFR, CSA" in lines
    assert [line.split()[0] for line in lines[-4:-1]] == ["reference", "un", "countries"]
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 80
    assert "terms of reuse were not confirmed" in shown.err


def test_an_export_reads_back_exactly_and_carries_the_credits(tmp_path):
    assert run_calib("data", "--region", "china,BRZ", "--export", tmp_path).code == 0
    copy, reference = read_dataset(tmp_path), read_dataset()
    for name in COLUMNS:
        table = getattr(reference, name)
        expected = table[table["region"].isin(["CHI", "BRZ", "World"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(copy, name), expected, check_exact=True)
    assert "WIOD" in (tmp_path / "README.md").read_text(encoding="utf-8")


def test_an_export_keeps_notes_and_never_replaces_an_edited_copy(patchy):
    copy = patchy / "copy"
    data(data=patchy, export=copy)
    data(data=patchy, export=copy)
    assert read_dataset(copy).notes == ("Made up.",)
    (copy / "output.csv").write_text("edited")
    for folder in (copy, patchy):
        before = (folder / "output.csv").read_text()
        refused = run_calib("data", "--data", patchy, "--export", folder)
        assert refused.code == 2
        assert "there already" in refused.err
        assert (folder / "output.csv").read_text() == before


def test_a_folder_that_still_lacks_tables_says_which(patchy):
    (patchy / "output.csv").unlink()
    result = data(data=patchy)
    assert result.cells["usable_years"].tolist() == [0]
    assert "A fit also needs rows in: output.csv." in result.notes


def test_nothing_to_show_is_an_error(tmp_path):
    assert "no history" in run_calib("data", "--region", "MID").err
    assert "Did you mean 'steel'" in run_calib("data", "--industry", "stel").err
    assert "no tables" in run_calib("data", "--data", tmp_path).err


def inputs_for(region, industry, origins=3, **options):
    options |= {"origins": origins, "horizon": 5, "forecast_output": False}
    return open_inputs(HindcastOptions(region=region, industry=industry, **options))


def test_a_cell_or_year_that_only_un_has_is_pointed_to():
    assert "`un` has MID steel" in run_calib("data", "--region", "MID", "--industry", "steel").err
    assert "--data un" in run_calib("benchmark", "--region", "AFR").err
    with pytest.raises(InputError, match="`un` has IND steel"):
        inputs_for("IND", "steel")
    with pytest.raises(InputError, match=r"ends in 2014\. The dataset `un` has 2018 for USA food"):
        inputs_for("USA", "food", from_year=2018)
    (note,) = inputs_for("USA", "food", from_year=1995, origins=[2010, 2022, 2030]).notes
    assert "has 1995, 2022 for USA food" in note
    with pytest.raises(InputError, match=r"covers\.$"):
        inputs_for("MID", "food")  # which `un` lacks too


def test_an_export_of_un_has_every_table_and_its_own_credits(tmp_path):
    cell = ("--region", "China", "--industry", "steel")
    shown = run_calib("data", "--data", "un", *cell, "--export", tmp_path)
    assert "CHI steel in 2010: " in shown.out and "Retirements: 1 cell, 2017-2024" in shown.out
    assert set(read_dataset(tmp_path).files) == set(COLUMNS) - {"vehicles", *POWER_NUMBERS}
    assert "Energy Statistics Database" in (tmp_path / "README.md").read_text(encoding="utf-8")


def test_an_industry_that_every_region_lacks_is_named_once():
    assert inputs_for("all", "paper,other_chemicals", data="un").notes == [
        "Skipped (no history): other_chemicals in all 16 regions; MID paper."
    ]
