from dataclasses import replace

import openpyxl
import pytest

from model.errors import InputError
from targets.files import Layout, read_table, reader

LAYOUT = Layout(("region", "year", "value"), ("unit",))
CLEAN = "region,year,value\nTürkiye,2000,1234.5\nTürkiye,2001,0.25\n"
VALUES = [["Türkiye", 2000, 1234.5], ["Türkiye", 2001, 0.25]]


@pytest.fixture
def read(tmp_path):
    def read(text, layout=LAYOUT, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv", layout)

    return read


def values(table):
    return table.frame[["region", "year", "value"]].to_numpy().tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert values(read(CLEAN, encoding=encoding)) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,,\n"),
        CLEAN.replace("1234.5", ' "1,234.5"'),
        CLEAN.replace("region,year,value", "Country,YEAR, Value (TJ)"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Energy use, 2024\nregion;year;value\nTürkiye;2000;1.234,5\nTürkiye;2001;0,25\n",
        "Energy use\nby region,and year\n\n" + CLEAN,
        ",value,note,year,region\n0,1234.5,new,2000,Türkiye\n1,0.25,,2001,Türkiye\n",
        "region,2000,2001,2002\nTürkiye,1234.5,0.25,\n",
        "region,year,value\nTürkiye,2000,1234.5\n\ufeffregion,year,value\nTürkiye,2001,0.25",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_result(read, text):
    table = read(text)
    assert values(table) == VALUES
    assert not table.notes


@pytest.mark.parametrize(
    "footer", ["Source: EIA, 2020", "Total,,1234.75", "* Provisional", "# 2 rows", "End,of file"]
)
def test_a_footer_is_left_out_with_a_note(read, footer):
    table = read(f"{CLEAN}\n{footer}\n")
    assert values(table) == VALUES
    assert table.notes[0].startswith("t.csv, row 5: not data")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "Türkiye", "row 4: the year is empty"),
        (CLEAN + "Chad,2000,1\nTürkiye;2002;3", "row 5: the year is empty"),
        (CLEAN + "Chad,20O2,1", "row 4: '20O2' is not a year"),
        (CLEAN + "Chad,2002,lots", "row 4: 'lots' is not a number"),
        (CLEAN + "Chad,2002,1,234", "row 4: more cells than the header"),
        (CLEAN + "\x1b[2J,2002,1", "row 4: .* control character"),
        (CLEAN.replace("5\nT", "5\nAsia\nT"), "row 3: the year is empty"),
        ("Chad,2002,1\n" + CLEAN, "row 1: data above the header"),
        ("region,2000,20O1,2002\nChad,1,2,3", "'20O1' is not a year"),
        ("region,year,value,Value\nChad,2000,1,2", "row 1: two columns are named 'value'"),
        ("region,value\nChad,1", "row 1: no column 'year'"),
        ("Chad,2000,1", "no header row"),
        ("\n\n", "empty"),
    ],
)
def test_no_data_is_dropped_in_silence(read, text, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(text)


def test_a_wide_table_keeps_row_numbers_and_names_the_numbers_it_leaves_out(read):
    table = read("region,2000,2001,Growth\nMali,,,\n\nChad,1,..,3\n")
    assert table.frame["row"].tolist() == [2, 2, 4, 4]
    assert table.frame["value"].isna().tolist() == [True, True, False, True]
    assert "'Growth' were left out" in table.notes[0]


def test_labels_across_with_units_in_their_headings(read):
    layout = Layout(("year", "fuel", "value", "unit"), across={"fuel": str.istitle})
    frame = read("year,Coal (PJ),Heat [TJ]\n2000,1,2\n", layout).frame
    assert frame.to_numpy().tolist() == [[2000, "Coal", 1, "PJ", 2], [2000, "Heat", 2, "TJ", 2]]


def test_several_columns_of_numbers_and_an_optional_year(read):
    layout = Layout(("region",), ("year", "low", "high"), numbers=("low", "high"))
    frame = read("region;high;year\nChad;2,5;\nMali;;2001\n", layout).frame
    assert frame.fillna(-1).to_numpy().tolist() == [
        ["Chad", -1, -1, 2.5, 2],
        ["Mali", 2001, -1, -1, 3],
    ]


def test_the_guard_against_formulas_is_taken_off(read):
    table = read("region,year,value\n'=A1,2000,1\n's-Gravenhage,2000,1\n")
    assert table.frame["region"].tolist() == ["=A1", "'s-Gravenhage"]


def test_a_wide_table_counts_its_values_against_the_limit(read, monkeypatch):
    monkeypatch.setattr(reader, "TABLE", replace(reader.TABLE, rows=20))
    with pytest.raises(InputError, match="the limit is 20 values"):
        read("region,2000,2001,2002\n" + "Chad,1,2,3\n" * 8)


def test_the_sheet_is_found_by_its_header_then_by_its_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Prices")
    for row in [["region", "year", "value"], *VALUES]:
        sheet.append(row)
    book.save(tmp_path / "one.xlsx")
    assert values(read_table(tmp_path / "one.xlsx", LAYOUT)) == VALUES

    book.copy_worksheet(sheet)["C2"] = 7
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match="'Prices', 'Prices Copy' could each be"):
        read_table(tmp_path / "two.xlsx", LAYOUT)
    book.save(tmp_path / "prices.xlsx")
    assert values(read_table(tmp_path / "prices.xlsx", LAYOUT)) == VALUES
