"""The UN's layouts, and what holds for any download: a seeded random database."""

import random
import zipfile

import pandas as pd
import pytest

import calib
from targets.importers.un import files as un_files
from tests.targets.importers.support import TJ, series, yearly
from tests.targets.importers.un import un_database as database
from tests.targets.importers.un.un_database import LAYOUTS, Row, random_country, with_subtotals

SEED = 0  # change it for another database
ONE = database.structure_specific([Row("392", "7000", "1211", 2000, 5)])
CODED = "REF_AREA,COMMODITY,TRANSACTION,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,CONVERSION_FACTOR"


def made_up(*areas):
    chance = random.Random(SEED)
    return [row for area in areas for row in random_country(chance, area, range(2000, 2003))]


def sums(result):
    tables = [getattr(result.dataset, name) for name in ("consumption", "totals", "output")]
    rows = pd.concat(tables).fillna({"industry": "", "fuel": "", "use": ""})
    return rows.set_index(["region", "industry", "fuel", "use", "year"])["value"].to_dict()


def test_layout_order_splitting_subtotals_and_memo_items_change_nothing(saved):
    rows = made_up("276", "382")
    expected = sums(calib.import_un(saved(database.sdmx_table(rows))))
    memos = {"4670": "5222", "0100": "0129", "7000": "7000T"}
    rows = with_subtotals(rows)
    rows += [row._replace(commodity=memos[row[1]]) for row in rows if row[1] in memos]
    random.Random(SEED).shuffle(rows)
    paths = [
        saved(layout(rows[at :: len(LAYOUTS)]), name=layout.__name__)
        for at, layout in enumerate(LAYOUTS)
    ]
    assert len(expected) > 100
    found = sums(calib.import_un(paths))
    # Only its subtotal shows that the files have all sectors' electricity.
    assert {key: found[key] for key in found if key[2] != "electricity"} == pytest.approx(expected)


def test_without_a_needed_row_a_sum_is_the_same_or_empty_or_the_country_is_named(saved):
    def read(rows):
        return calib.import_un(saved(database.sdmx_table(rows)), keep_countries=True)

    def figures(result, region):
        return {key: value for key, value in sums(result).items() if key[0] == region}

    countries = {
        "276": ("DEU", "Germany"), "392": ("JPN", "Japan"), "124": ("CAN", "Canada"),
        "356": ("IND", "India"), "724": ("ESP", "Spain"),
    }  # fmt: skip
    chance, rows = random.Random(SEED), made_up(*countries)
    transactions = chance.sample(sorted({row.transaction for row in rows}), len(countries))
    taken = [  # from each country, a series or one year of it
        chance.choice([row for row in rows if (row.area, row.transaction) == pair])[
            : chance.choice([3, 4])
        ]
        for pair in zip(countries, transactions, strict=True)
    ]
    rows = with_subtotals(rows)
    whole = read(rows)
    result = read([row for row in rows if row[:3] not in taken and row[:4] not in taken])
    news = " ".join(note for note in result.notes if note not in whole.notes)
    for region, name in countries.values():
        before, after = figures(whole, region), figures(result, region)
        assert before and (name in news or after == pytest.approx(before)), name


def test_the_undata_sites_zipped_table_with_its_own_codes_and_wordings(tmp_path):
    header = '"Commodity Code","Country or Area Code","Country or Area","Transaction Code",'
    lines = {
        "coded.csv": f'{header}"Commodity - Transaction","Year","Unit","Quantity"\n'
        '"CL","36","Australia","1214f","Any words","2000","Metric tons,  thousand","10"',
        "named.txt": "Country or Area|Commodity - Transaction|Year|Unit|Quantity\n"
        "Australia|Electricity\u00a0\u2013 Consumption by food and tobacco industry |"
        "2000|Kilowatt-hours, million|5\n"
        "Australia|From combustible fuels \u2013 Main activity|2000|Kilowatt-hours, million|99",
    }
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name, text in lines.items():
            archive.writestr(name, text)
    result = calib.import_un(tmp_path / "export.zip")
    assert (result.dataset.consumption["value"] / TJ).tolist() == pytest.approx([258, 18])
    assert any("no heat values for Hard coal" in note for note in result.notes)


def test_a_conversion_factor_that_fits_another_unit_is_named(saved):
    rows = [
        "392,0100,1211,2000,5,TN,25800",
        "392,7000,1211,2000,5,TJ,3.6",
        "392,0200,1211,2000,5,TN,7",
    ]
    note = next(n for n in calib.import_un(saved(CODED, *rows)).notes if "Unlikely" in n)
    assert "row 2 has 25800 where 25.8 is usual" in note and "row 3 has 3.6 where 1 is" in note
    assert "row 4" not in note


def test_the_later_file_is_used_and_any_encoding_is_read(saved):
    later = saved(ONE.replace('VALUE="5"', 'VALUE="6"'), name="b.xml", encoding="utf-16")
    result = calib.import_un([saved(ONE, name="a.xml"), later])
    assert series(result.dataset.consumption) == yearly(2000, 6 * 3.6, unit=TJ)
    assert any("differ in 1 values" in note for note in result.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ONE.replace("?>", '?><!DOCTYPE a [<!ENTITY b "5">]>').replace('"5" U', '"&b;" U'),
            "DOCTYPE",
        ),
        (ONE[:-40], "cut short"),
        ("<a>" * 100, "nested deeper than the limit of 64"),
        ("<Structure/>", "not SDMX data"),
        (
            ONE.replace("</m:Data>", "<Footer><Text>Too large</Text></Footer></m:Data>"),
            "'Too large'",
        ),
        (ONE.replace("COMMODITY", "SERIES"), "without COMMODITY"),
        (ONE.replace("7000", "B07_EL"), "Energy Balances"),
        (ONE.replace('"5"', '"five"'), "392 7000 1211 2000: 'five' is not a number"),
        (ONE.replace('"2000"', '"2000-Q1"'), "not a year"),
        (f"{CODED}\n392,7000,1211,2000,5,,", "row 2: the unit is empty"),
        (f"{CODED}\n392,3000,1211,2000,5,Cubic metres,", "'Cubic metres' cannot be made energy"),
        (f"{CODED}\n392,0100,1211,2000,5,TN,", "needs a UNIT_MULT"),
        (f"{CODED}\n392,7000,1211,2000,5,TJ,\n392,7000,1211,2000,6,TJ,", "row 3: duplicated"),
        (f"{CODED}\n392,7000,1211,2000,5,TJ,\n392,7000", "row 3: 2 cells"),
        (f"{CODED}\n392,7000,1231,2000,5,TJ,", "no energy use of an industry"),
        ("COUNTRY,FLOW,PRODUCT,2000", "seems to be an IEA balance"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_files_are_refused(saved, text, message):
    with pytest.raises(calib.InputError, match=message):
        calib.import_un(saved(text))


def test_there_is_a_limit_to_the_tags(saved, monkeypatch):
    monkeypatch.setattr(un_files, "MOST_TAGS", 3)
    with pytest.raises(calib.InputError, match="the limit is 3 tags"):
        calib.import_un(saved(ONE))
