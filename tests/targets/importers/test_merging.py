"""Adding an import to a dataset folder."""

import json
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import openpyxl
import pandas as pd
import pytest

import calib
from calib.results.result import encode
from targets.importers.steps.log import Imported, ImportLog
from targets.importers.steps.merging import plan_merge
from tests.support import run_calib
from tests.targets.importers.support import series, yearly

YEARS = range(2000, 2015)
OWN = [
    "region,industry,fuel,year,value,unit,checked by,change",
    "China,Food,Coal,1999,5,PJ,me,-3",
    "China,Food,Heat,1999,7.25,PJ,me,-3",
    "DEU,food,CL,1999,,PJ,,",
]


@pytest.fixture
def balance(saved):
    values = ",".join(str(1000 + 30 * (year - 2000)) for year in YEARS)
    rows = [f"China,{flow},Lignite,{values}" for flow in ("Food and tobacco", "Construction")]
    return saved(f"COUNTRY,FLOW,PRODUCT,{','.join(map(str, YEARS))}", *rows, name="iea.csv")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_the_series_brought_are_replaced(saved, balance):
    folder = saved(*OWN, name="data/consumption.csv").parent
    saved("mine", name="data/run.json")
    result = calib.import_iea(balance, unit="TBtu", out=folder)
    lines = (folder / "consumption.csv").read_text().splitlines()
    assert lines[:3] == [
        "region,industry,fuel,year,value,unit,use,checked by,change",
        "China,Food,Heat,1999,7.25,PJ,,me,-3",
        "DEU,food,CL,1999,,PJ,,,",
    ]
    assert len(lines) == 3 + 2 * len(YEARS)
    assert (folder / "run.json").read_text() == "mine\n"
    assert not list(folder.glob("*.1.*"))
    assert any("are gone: 1999" in note for note in result.notes)
    assert any("same cells: CHI food HT" in note for note in result.notes)


def test_importing_twice_changes_no_table(balance, tmp_path):
    def tables():
        calib.import_iea(balance, unit="TJ", borrow=True, out=tmp_path / "data")
        files = contents(tmp_path / "data")
        return {name: data for name, data in files.items() if not name.endswith(".json")}

    assert tables() == tables()


def test_a_narrower_boundary_leaves_nothing_of_the_wider(saved, tmp_path):
    rows = ["India,IRONSTL,ELECTR,5", "India,TBLASTFUR,OVENCOKE,-9"]
    path = saved("COUNTRY,FLOW,PRODUCT,2015", *rows)
    for boundary in ("integrated", "final"):
        calib.import_iea(path, unit="TJ", boundary=boundary, out=tmp_path / "data")
    assert calib.data(data=tmp_path / "data").dataset.consumption["fuel"].tolist() == ["EL"]


def test_a_workbook_keeps_its_rows_and_the_file_itself(balance, tmp_path):
    book, folder = openpyxl.Workbook(), tmp_path / "data"
    book.active.append(["region", "industry", "fuel", "unit", 2000, 2001, "source"])
    book.active.append(["DEU", "food", "NG", "TBtu", 1.234, 2, "a survey"])
    folder.mkdir()
    book.save(folder / "consumption.xlsx")
    original = (folder / "consumption.xlsx").read_bytes()
    calib.import_iea(balance, unit="TJ", out=folder)
    assert (folder / "consumption.1.xlsx").read_bytes() == original
    table = calib.data(data=folder).dataset.consumption
    assert series(table, region="DEU") == yearly(2000, 1.234, 2)
    assert "a survey" in (folder / "consumption.csv").read_text()


def test_a_failure_changes_nothing(saved, balance):
    folder = saved(*OWN, name="data/consumption.csv").parent
    before = contents(folder)
    disk_full = [None, OSError(28, "No space left on device")]
    with mock.patch("os.fsync", side_effect=disk_full), pytest.raises(calib.CalibError):
        calib.import_iea(balance, unit="TJ", borrow=True, out=folder)
    with pytest.raises(calib.InputError):
        calib.import_iea([balance, saved("not,a,balance")], unit="TJ", out=folder)
    assert contents(folder) == before


def test_a_table_that_cannot_be_read_is_not_replaced(saved, balance):
    folder = saved(*OWN, "DEU,fod,CL,1999,1,PJ,,", name="data/consumption.csv").parent
    before = contents(folder)
    with pytest.raises(calib.InputError, match="row 5: Unknown industry 'fod'"):
        calib.import_iea(balance, unit="TJ", out=folder)
    assert contents(folder) == before


def test_an_input_is_never_replaced(saved):
    path = saved("region,industry,year,value,unit", "France,food,2015,1,Mt", name="data/output.csv")
    with pytest.raises(calib.InputError, match="is an input"):
        calib.import_output(path, out=path.parent)


def test_imports_at_the_same_time_all_arrive(saved, tmp_path):
    countries = ["USA", "CAN", "JPN", "IND"]
    results = [
        calib.import_ies(saved("API,,2015", f"INTL.7-2-{code}-TJ.A,,5", name=f"{code}.csv"))
        for code in countries
    ]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda result: result.write(tmp_path / "data"), results))
    assert set(calib.data(data=tmp_path / "data").dataset.totals["region"]) == set(countries)


def test_totals_that_cannot_be_for_the_same_countries_are_flagged(saved):
    header = "region,source,fuel,year,value,unit"
    folder = saved(header, "JPN,balance,coal,2015,100,TBtu", name="data/totals.csv").parent
    result = calib.import_ies(saved("API,,2015", "INTL.7-2-JPN-QBTU.A,,4"), out=folder)
    assert any("far from 1 for JPN coal (40)" in note for note in result.notes)


def test_a_fit_says_what_is_borrowed_for_as_long_as_it_is(saved, balance, tmp_path):
    folder = saved("My own note.", name="data/notes.txt").parent
    done = run_calib("import", "iea", balance, "--unit", "TJ", "--borrow", "--out", folder)
    assert done.code == 0
    assert "consumption.csv: 2 series, 2000-2014, for CHI" in done.out
    fit = calib.fit("CHI", "food", data=folder, out=tmp_path / "fit")
    assert "My own note." in fit.notes
    assert "Output is borrowed" in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")

    def notes_after_own(sector):
        path = saved("country,sector,2000,2001", f"China,{sector},1,2")
        calib.import_output(path, unit="Mt", out=folder)
        return (folder / "notes.txt").read_text()

    assert "Output is borrowed from the reference data for CHI (construction)." in (
        notes_after_own("Food")
    )
    notes = notes_after_own("Construction")
    assert "Output is borrowed" not in notes
    assert "Prices are borrowed" in notes


def test_borrowing_never_replaces_the_users_own(saved, balance):
    rows = ["region,industry,year,value,unit", "CHI,food,2000,1,Mt"]
    folder = saved(*rows, name="data/output.csv").parent
    calib.import_iea(balance, unit="TJ", borrow=True, out=folder)
    output = calib.data(data=folder).dataset.output
    assert series(output, industry="food") == yearly(2000, 1)
    assert len(series(output, industry="construction")) == 15


def test_the_folder_records_the_run_with_labels_as_text(saved, tmp_path):
    path = saved("country,sector,2015", "India,Food,1", "=1+1,Food,1")
    done = run_calib("import", "output", path, "--unit", "Mt", "--out", tmp_path / "data")
    assert "Unknown place left out: '=1+1'" in done.err
    log = (tmp_path / "data" / "import_output_log.csv").read_text().splitlines()
    assert {"mapped,place,India,IND", "left out,place,'=1+1,not recognised"} <= set(log)
    record = json.loads((tmp_path / "data" / "import_output_run.json").read_text())
    assert record["inputs"]["file 1"]["file"] == "download.csv"


def test_bad_input_exits_with_2_and_makes_no_folder(tmp_path):
    done = run_calib("import", "ies", tmp_path / "absent.csv", "--out", tmp_path / "data")
    assert (done.code, "no such file" in done.err) == (2, True)
    assert not (tmp_path / "data").exists()


def merged(folder, **tables):
    """The files that an import of China's food, and of these tables, would write."""
    cell = {"region": "CHI", "industry": "food"}
    use = {"fuel": ["DS"], "year": 2000, "value": 1.0, "unit": "TBtu", "use": "fuel"}
    frames = {
        name: pd.DataFrame(cell | rows) for name, rows in (tables | {"consumption": use}).items()
    }
    files = plan_merge(Imported(frames, ImportLog()), folder, borrow=False).files
    return {name: encode(content).decode().splitlines() for name, content in files.items()}


def test_an_import_replaces_the_breaks_that_imports_found_and_keeps_the_users(saved):
    kept = ["China,Food,1995,a census", "CHI,all,1998,", "IND,food,1999,reporting changes in IND"]
    header, outdated = "region,industry,year,reason", "CHI,food,2001,reporting changes in CHN"
    folder = saved(header, outdated, *kept, name="data/breaks.csv").parent
    files = merged(
        folder, breaks={"year": [1995, 1998, 2005], "reason": "reporting changes in CHN"}
    )
    assert files["breaks.csv"] == [header, *kept, "CHI,food,2005,reporting changes in CHN"]
    assert merged(folder, breaks={"year": [], "reason": []})["breaks.csv"] == [header, *kept]
    assert "breaks.csv" not in merged(folder)


def test_an_unrelated_file_with_the_name_of_a_table_is_kept(saved):
    folder = saved("who,when", "me,noon", name="data/breaks.csv").parent
    files = merged(folder, breaks={"year": [1995], "reason": "reporting changes in CHN"})
    assert files["breaks.1.csv"] == ["who,when", "me,noon"]


def test_other_cells_keep_their_retirements_and_the_unit_of_their_heading(saved):
    rows = ["region,industry,year,capacity (kt),retired", "DEU,food,2001,5,1", "CHI,food,1999,5,1"]
    new = {"year": [2000], "capacity": 2.5, "retired": 0.0, "unit": "Mt", "plants": 3.0}
    files = merged(saved(*rows, name="data/retirements.csv").parent, retirements=new)
    assert files["retirements.csv"][1:] == ["DEU,food,2001,5,1,kt,", "CHI,food,2000,2.5,0,Mt,3"]
    assert files["retirements.1.csv"] == rows


def test_own_output_is_not_called_borrowed_and_is_named_if_its_years_do_not_fit(saved, balance):
    steel = calib.data(region="RUS", industry="steel").dataset.output.iloc[0]
    rows = [f"RUS,steel,{steel['year']},{steel['value']},Mt", "CHI,food,1990,5,Mt"]
    folder = saved("region,industry,year,value,unit", *rows, name="data/output.csv").parent
    notes = " ".join(calib.import_iea(balance, unit="TJ", borrow=True, out=folder).notes)
    assert "Output is borrowed from the reference data for CHI (construction). " in notes
    assert "The output of CHI food has none of the years imported" in notes


def test_a_group_of_fuels_gives_way_to_its_fuels(saved):
    rows = ["CHI,food,Oil products,2000,9,PJ", "CHI,food,Renewables,2000,9,PJ"]
    path = saved("region,industry,fuel,year,value,unit", *rows, name="data/consumption.csv")
    files = merged(path.parent)
    assert [line.split(",")[2] for line in files["consumption.csv"][1:]] == ["Renewables", "DS"]
    assert files["consumption.1.csv"][1:] == rows
