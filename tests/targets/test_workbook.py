"""A dataset whose tables are the sheets of one workbook."""

import pandas as pd
import pytest

import calib
from targets.dataset import COLUMNS

CELL = ("JPN", "steel")


def write_book(path, **sheets):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, index=False)
    return path


@pytest.fixture(scope="module")
def dataset():
    return calib.data(region="JPN", industry="steel,food").dataset


@pytest.fixture
def tables(dataset):
    return {name: table for name in COLUMNS if len(table := getattr(dataset, name))}


def test_the_sheets_are_the_tables_and_any_other_is_named(tmp_path, tables):
    others = {
        "Process": tables.pop("processes"),
        "Scratch": pd.DataFrame({"coal": [190]}),
        "Notes": pd.DataFrame({"From our own survey.": []}),
        "Sheet1": pd.DataFrame(),
    }
    sheets = {name.title(): table for name, table in tables.items()}
    found = calib.data(data=write_book(tmp_path / "book.xlsx", **sheets, **others))
    for name, table in tables.items():
        pd.testing.assert_frame_equal(getattr(found.dataset, name), table)
    first, second = found.notes[:2]
    assert "sheet 'Process' was not read" in first and "Should it be named processes?" in first
    assert "sheet 'Scratch' was not read" in second
    assert "From our own survey." in found.notes and "Sheet1" not in str(found.notes)


def test_a_refusal_names_the_sheet(tmp_path, tables):
    book = write_book(
        tmp_path / "book.xlsx", consumption=tables["consumption"], out=tables["output"]
    )
    with pytest.raises(calib.InputError, match=r"(?s)no sheet named output.*'out' was not read"):
        calib.fit(*CELL, data=book)
    write_book(book, **tables | {"output": tables["output"].assign(unit="elephants")})
    with pytest.raises(calib.InputError, match=r"book.xlsx, sheet 'output', row 2"):
        calib.fit(*CELL, data=book)


def test_constraints_are_a_sheet_and_not_a_file_beside_the_workbook(tmp_path, tables):
    (tmp_path / "constraints.csv").write_text("not,these\n")
    assert calib.benchmark(data=write_book(tmp_path / "a.xlsx", **tables)).constraints is None
    lock = pd.DataFrame([{"region": "JPN", "industry": "food", "rule": "lock", "value": 0}])
    book = write_book(tmp_path / "b.xlsx", **tables, constraints=lock.assign(year=2010))
    moved = calib.benchmark(data=book).adjustments.query("industry == 'food'")
    assert moved["change"].any() and not moved.query("year == 2010")["change"].any()


@pytest.mark.slow
def test_a_search_resumes_and_compare_finds_the_workbook(tmp_path, tables, dataset):
    book, out = write_book(tmp_path / "book.xlsx", **tables), tmp_path / "fit"
    search = {"method": "optuna", "polish": False, "out": out, "data": book}
    calib.fit(*CELL, trials=5, **search)
    write_book(book, **tables, notes=pd.DataFrame({"Saved again.": []}))
    resumed = calib.fit(*CELL, trials=9, **search)
    whole = calib.fit(*CELL, trials=9, **search | {"out": None, "data": dataset})
    assert resumed.trials["objective"].tolist() == pytest.approx(whole.trials["objective"].tolist())
    (tmp_path / "moved").mkdir()
    book.rename(tmp_path / "moved" / book.name)
    assert (
        calib.compare(out, "defaults", region="JPN", industry="steel")
        .run.inputs["fit:consumption"]
        .samefile(tmp_path / "moved" / book.name)
    )
