import zipfile
from dataclasses import replace

import openpyxl
import pytest

from model.errors import InputError
from targets.files import Row, limits, read_sheets
from targets.reading import read_dataset


def rows_of(path, *limit):
    return [list(sheet.rows) for sheet in read_sheets(path, *limit)]


def saved(tmp_path, content):
    path = tmp_path / "file.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def workbook(tmp_path, edit=lambda sheet_xml: sheet_xml):
    book = openpyxl.Workbook()
    book.active.append(["year", 2000])
    book.save(tmp_path / "plain.xlsx")
    path = tmp_path / "book.xlsx"
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as edited,
    ):
        for name in plain.namelist():
            part = plain.read(name)
            edited.writestr(name, edit(part) if "sheet1" in name else part)
    return path


def test_rows_keep_their_line_numbers_and_indentation(tmp_path):
    path = saved(tmp_path, 'flow,2000\n\n,,\n"two\nlines",1\n   Coke ovens,2\n')
    assert rows_of(path) == [
        [Row(1, ["flow", "2000"]), Row(4, ["two\nlines", "1"]), Row(6, ["   Coke ovens", "2"])]
    ]


def test_a_code_page_that_shows_only_far_down_is_decoded(tmp_path):
    path = saved(tmp_path, ("Chad,1\n" * 20_000 + "Côte d'Ivoire,2\n").encode("cp1252"))
    assert rows_of(path)[0][-1] == Row(20_001, ["Côte d'Ivoire", "2"])


def test_a_workbook_gives_each_sheet_with_cells_where_a_spreadsheet_shows_them(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "empty"
    sheet = book.create_sheet("data")
    sheet["B3"], sheet["C3"], sheet["C4"] = "CHI", 2000, 0.1 + 0.125
    sheet.merge_cells("B3:B4")
    book.save(tmp_path / "misnamed.csv")
    sheets = list(read_sheets(tmp_path / "misnamed.csv"))
    assert [sheet.name for sheet in sheets] == ["empty", "data"]
    assert list(sheets[1].rows) == [Row(3, ["", "CHI", "2000"]), Row(4, ["", "CHI", "0.225"])]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('a,1\nb,"2\nc,3\n', "row 2: a quotation mark is never closed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "cannot be read"),
        ("a,1\n".encode("utf-16") + b"\x00\xd8a\x00", "damaged utf-16"),
        ("a" + "," * limits.MAX_COLUMNS, "16,384 columns"),
        ("a,1\n" + "1234567," * 200_000, "row 2: the limit is 1,000,000 characters"),
    ],
    ids=range(7),
)
def test_a_damaged_file_is_named_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"file.csv.*{cause}"):
        rows_of(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"file_bytes": 100}, "100 bytes"),
        ({"rows": 99}, "99 rows"),
        ({"rows": 100, "cells": 150}, "150 cells"),
    ],
)
def test_a_large_file_is_refused_before_a_row_is_read(tmp_path, limit, cause):
    with pytest.raises(InputError, match=f"the limit is {cause}"):
        next(read_sheets(saved(tmp_path, "a,1\n" * 100), replace(limits.STREAMED, **limit)))


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 100_000)
    assert rows_of(workbook(tmp_path)) == [[Row(1, ["year", "2000"])]]
    with pytest.raises(InputError, match="once unpacked"):
        rows_of(workbook(tmp_path, lambda xml: xml + b" " * 5_000_000))


def test_a_cell_in_the_far_corner_does_not_exhaust_memory(tmp_path):
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(InputError, match="too large"):
        rows_of(workbook(tmp_path, lambda xml: xml.replace(b"</sheetData>", corner)))


def test_a_zipped_download_is_to_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("balance.csv", "a,1\n")
    with pytest.raises(InputError, match="Unpack it first"):
        rows_of(tmp_path / "download.zip")


def test_error_values_in_a_workbook_are_named(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("consumption")
    sheet.append(["region", "industry", "fuel", "unit", 2018, 2019, 2020, 2021])
    sheet.append(["USA", "food", "NG", "PJ", "#DIV/0!", "#N/A", "#REF!", 5])
    book.save(tmp_path / "data.xlsx")
    (note,) = (
        n for n in read_dataset(tmp_path / "data.xlsx", required=["consumption"]).notes if "#" in n
    )
    assert "sheet 'consumption'" in note and note.endswith(": #DIV/0! in E2, #REF! in G2.")
