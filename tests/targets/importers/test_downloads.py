"""Files as their publishers give them out."""

import csv
import gzip
import os
import zipfile

import openpyxl
import pytest

import calib
from targets.importers.iea.flows import FLOWS, PRODUCTS
from tests.support import SAMPLES, needs_samples
from tests.targets.importers.support import DOWNLOADS, EMPTY, TJ, has_note, reasons, series, yearly

BULK = DOWNLOADS / "ies-bulk-json-lines" / "INTL.txt"


def test_the_codes_of_2025():
    dataset = calib.import_iea(DOWNLOADS / "iea-2025-codes" / "balance.csv").dataset
    assert series(dataset.consumption, industry="steel", fuel="CL") == yearly(2020, 3000, unit=TJ)
    assert series(dataset.consumption, industry="agriculture") == yearly(2020, 400, unit=TJ)
    assert series(dataset.totals, fuel="coal") == yearly(2020, 10_000, unit=TJ)
    assert series(dataset.totals, fuel="petroleum") == yearly(2020, 4300, unit=TJ)


@needs_samples
def test_every_code_of_2025_is_its_earlier_code():
    with (SAMPLES / "iea_codes_2025.csv").open() as file:
        for kind, earlier, later in list(csv.reader(file))[1:]:
            assert (FLOWS if kind == "flow" else PRODUCTS).matches(later) == [earlier]


def test_fixed_width_text_in_two_units():
    table = calib.import_iea(DOWNLOADS / "iea-fixed-width" / "WORLDBIG1.TXT").dataset.consumption
    assert series(table, industry="steel", fuel="CL") == yearly(2019, 4186.8, unit=TJ)


def test_codes_beside_names_and_a_multiplier(saved):
    header = "COUNTRY: Country,FLOW: Flow,PRODUCT: Product,TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT"
    path = saved(header, "JPN: Japan,FISHING: Fishing,LPG: Propane,2020,5,TJ: Terajoule,3")
    assert series(calib.import_iea(path).dataset.consumption) == yearly(2020, 5000, unit=TJ)


def test_a_multiplier_in_words_is_used_and_never_assumed(saved):
    lines = [
        "COUNTRY,PRODUCT,FLOW,TIME,Unit,PowerCode,Value",
        "JPN,LPG,FISHING,2020,TJ,Thousands,5",
    ]
    table = calib.import_iea(saved(*lines, "JPN,LPG,FISHING,2021,TJ,,0")).dataset.consumption
    assert series(table) == yearly(2020, 5000, 0, unit=TJ)
    with pytest.raises(calib.InputError, match="multiplier is empty in some rows"):
        calib.import_iea(saved(*lines, "JPN,LPG,FISHING,2021,TJ,,5"))
    with pytest.raises(calib.InputError, match="row 2: there is a multiplier, but no unit"):
        calib.import_iea(saved(lines[0], lines[1].replace("TJ", "")), unit="TJ")


def test_bulk_text_with_the_unit_after_the_value(saved):
    result = calib.import_iea(saved("JAPAN NATGAS 2019 FOODPRO 50 TJ"), unit="ktoe")
    assert series(result.dataset.consumption) == yearly(2019, 50, unit=TJ)


def test_products_across_may_have_remarks_but_no_figure_is_passed_over(saved):
    lines = ["Country,Time,Flow,Lignite,Heat,Remark", ",,,TBtu,TBtu,", "India,2020,Fishing,5,x,new"]
    assert series(calib.import_iea(saved(*lines)).dataset.consumption) == yearly(2020, 5)
    with pytest.raises(calib.InputError, match="row 4: '7-' is not a number"):
        calib.import_iea(saved(*lines, ",,Machinery,7-,,"))


def test_the_highlights_give_totals():
    result = calib.import_iea(DOWNLOADS / "iea-highlights" / "highlights.csv")
    totals = result.dataset.totals
    assert series(totals, fuel="coal") == yearly(2021, 1000, 1100, 1150, unit=1000 * TJ)
    assert series(totals, fuel="electricity") == yearly(2021, 400, 420, unit=1000 * TJ)
    assert result.dataset.consumption.empty and has_note(result, "no detail by industry")


def test_the_highlights_africa_is_not_the_few_countries_that_they_name(saved):
    places = {"Africa": 900, "Egypt": 200, "Mexico/Chile": 35, "Mexico": 20, "Chile": 10}
    rows = (f"{place},Natural gas,Total energy supply (PJ),{n}" for place, n in places.items())
    result = calib.import_iea(saved("Country,Product,Flow,2022", *rows))
    assert series(result.dataset.totals, region="AFR") == yearly(2022, 900, unit=1000 * TJ)
    assert series(result.dataset.totals, region="MXC") == yearly(2022, 30, unit=1000 * TJ)
    assert "other countries are absent" in reasons(result)["Egypt"]


def test_the_flags_of_oecd_stat(saved):
    cells = [",M", "5,E", "0,L", "0,C", "0,B; C", "5,", ",N"]
    rows = [f"JPN,NATGAS,AGRICULT,{2015 + at},100," for at in range(len(cells))]
    rows += [f"JPN,NATGAS,FISHING,{2015 + at},{each}" for at, each in enumerate(cells)]
    path = saved("COUNTRY,PRODUCT,FLOW,TIME,Value,Flag Codes", *rows)
    table = calib.import_iea(path, unit="TBtu").dataset.consumption
    assert series(table) == yearly(2015, 100, 105, EMPTY, EMPTY, EMPTY, 105, 100)
    table = calib.import_iea(DOWNLOADS / "needless-gaps" / "flag_m.csv").dataset.consumption
    assert series(table) == yearly(2019, 1200, 1000, 1200, unit=TJ)


def test_single_coals_are_not_missing_before_they_are_told_apart(saved):
    result = calib.import_iea(DOWNLOADS / "needless-gaps" / "before_1978.csv", unit="TJ")
    assert series(result.dataset.consumption) == yearly(1976, 50, 52, 354, 366, unit=TJ)
    rows = ["India,FOODPRO,HARDCOAL,0,0,0", "India,FOODPRO,BITCOAL,5,..,5"]
    later = calib.import_iea(saved("COUNTRY,FLOW,PRODUCT,2013,2014,2015", *rows), unit="TBtu")
    assert series(later.dataset.consumption) == yearly(2013, 5, EMPTY, 5)


def test_the_bulk_file_of_the_ies_plain_or_packed(tmp_path):
    without_data = b'{"series_id": "INTL.2-2-CHN-BKWH.A"}\n'
    with zipfile.ZipFile(tmp_path / "INTL.zip", "w") as archive:
        archive.writestr("../INTL.txt.gz", gzip.compress(BULK.read_bytes() + without_data))
        archive.writestr("Documentation.txt", "Made-up figures")
    for path in (BULK, tmp_path / "INTL.zip"):
        totals = calib.import_ies(path).dataset.totals
        assert series(totals, region="CHI", fuel="coal") == yearly(2019, 79_000, 80_000)
    with zipfile.ZipFile(tmp_path / "INTL.zip", "a") as archive:
        archive.writestr("codes.csv", "code,name")
    with pytest.raises(calib.InputError, match=r"codes\.csv: not an export.* out of INTL\.zip"):
        calib.import_ies(tmp_path / "INTL.zip")


def gdp(result, year):
    macro = result.dataset.macro
    return macro[macro["year"] == year].set_index("region")["value"].to_dict()


def test_the_outlooks_regions_of_2023():
    result = calib.import_ieo(DOWNLOADS / "ieo-2023-regions" / "gdp.csv")
    assert gdp(result, 2020).items() >= {"EUR": 800, "URA": 1000, "CSA": 600, "OAS": 1700}.items()
    assert has_note(result, "borders differ") and has_note(result, "824% of the world's GDP")


def test_the_outlooks_reference_case_of_2016():
    result = calib.import_ieo(DOWNLOADS / "ieo-2016-several-cases" / "gdp.csv")
    assert gdp(result, 2025) == {"CHI": 110}


def test_a_published_table_of_the_outlook_among_others(tmp_path):
    path = DOWNLOADS / "ieo-published-table" / "table_a3.csv"
    assert gdp(calib.import_ieo(path), 2015) == {"USA": 1000, "CHI": 2000, "OAS": 1000}
    book, text = openpyxl.Workbook(), path.read_text().replace("States /a", "Statesa")
    sheets = {
        "A1": text.replace("gross domestic product (GDP)", "coal use"),
        "A3": text,
        "B3": text.replace("Reference", "High Oil Price").replace("2000", "2222"),
    }
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(content.splitlines()):
            sheet.append(row)
    book.save(tmp_path / "tables.xlsx")
    result = calib.import_ieo(tmp_path / "tables.xlsx")
    assert gdp(result, 2015) == {"USA": 1000, "CHI": 2000, "OAS": 1000}
    assert set(result.dataset.macro["unit"]) == {"billion 2010 USD PPP"}
    assert reasons(result).items() >= {"A1": "not GDP", "B3": "not the Reference case"}.items()


def test_each_table_on_a_sheet_is_read_by_its_own_title(saved):
    def table(title, value):
        header = ["Region,History,Projections", ",2012,2020"]
        return [
            f"Table A3. World GDP {title}",
            "(billion 2010 dollars)",
            *header,
            f"India,1,{value}",
        ]

    lines = table("in purchasing power parity: Reference case", 9)
    lines += ["Region,2012,2020", "Japan,1,5"]
    lines += table("in market exchange rates: Reference case", 3)
    lines += table("in purchasing power parity: High Oil Price case", 8)
    macro = calib.import_ieo(saved(*lines)).dataset.macro
    assert macro[macro["year"] == 2020].set_index(["region", "variable"])["value"].to_dict() == {
        ("IND", "gdp"): 9,
        ("JPN", "gdp"): 5,
        ("IND", "gdp_mer"): 3,
    }


@needs_samples
def test_the_regions_of_the_real_published_table_add_up_to_its_world():
    result = calib.import_ieo(SAMPLES / "ieo2017_table_a3.xlsx")
    assert sum(gdp(result, 2050).values()) == pytest.approx(270_953.8, abs=1)
    assert not result.notes


@pytest.mark.parametrize(
    ("importer", "content", "message"),
    [
        (calib.import_iea, b"%PDF-1.7", "a PDF document"),
        (calib.import_iea, b"<!DOCTYPE html><p>Sign in", "a web page"),
        (calib.import_iea, b"PK\x03\x04 and no more", "damaged or cut short"),
        (calib.import_iea, b"freq,nrg_bal,siec,unit,geo\nA,FC_E,G3000,TJ,DE", "Eurostat"),
        (calib.import_iea, bytes(257) + b"ustar", "a tar archive"),
        (calib.import_ies, b'{"series_id": "STEO.PATC_CH.A"}', "Short-Term Energy Outlook"),
        (calib.import_iea, BULK.read_bytes(), "`calib import ies` reads"),
        (calib.import_ies, b"COUNTRY,FLOW,PRODUCT,2020", "`calib import iea` reads"),
        (calib.import_ies, b'{"error": "invalid api_key"}', "an error from the API"),
        (calib.import_ies, BULK.read_bytes()[:200], "line 2: damaged JSON"),
        (calib.import_ieo, b'<?xml version="1.0"?><a/>', "XML"),
        (calib.import_output, b"COUNTRY,FLOW,PRODUCT,2020", "`calib import iea` reads"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(tmp_path, importer, content, message):
    (tmp_path / "download").write_bytes(content)
    with pytest.raises(calib.InputError, match=message):
        importer(tmp_path / "download")


@pytest.mark.skipif(os.name == "nt", reason="needs a sparse file")
def test_a_file_over_the_limit_is_refused_before_it_is_hashed(tmp_path, monkeypatch):
    monkeypatch.setattr("hashlib.file_digest", None)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(21_000_000_000)
    with pytest.raises(calib.InputError, match="too large"):
        calib.import_iea(tmp_path / "huge.csv")


def test_an_archive_that_unpacks_out_of_all_proportion_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("targets.importers.steps.downloads.ALWAYS_UNPACKED_BYTES", 1000)
    zeros = b"0" * 3_000_000
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.txt", zeros)
    (tmp_path / "a.gz").write_bytes(gzip.compress(zeros))
    for name in ("a.zip", "a.gz"):
        with pytest.raises(calib.InputError, match="bytes once unpacked"):
            calib.import_iea(tmp_path / name)
