"""The Short-Term and the International Energy Outlook."""

import openpyxl
import pytest

import calib
from model.vocabulary import REGIONS
from tests.support import SAMPLES, needs_samples
from tests.targets.importers.support import reasons, series, yearly

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def steo_rows(edition, **lines):
    return [
        ["", f"Short-Term Energy Outlook - {edition}"],
        ["", "", 2019, *[""] * 11, 2020],
        ["", "", *MONTHS, *MONTHS],
        *([name, "A place", *values] for name, values in lines.items()),
    ]


@pytest.fixture
def steo(saved):
    def save(edition="May 2020", **lines):
        rows = steo_rows(edition, **lines)
        return saved(*(",".join(map(str, row)) for row in rows), name=f"{edition}.csv")

    return save


def test_months_are_weighted_by_days_and_a_repeated_id_counts_once(tmp_path):
    book = openpyxl.Workbook()
    february = [10, 20, *[10] * 10]
    for name in ("3atab", "3ztab"):
        sheet = book.create_sheet(name)
        for row in steo_rows("May 2020", patc_ch=february * 2, patc_world=[99] * 24):
            sheet.append(row)
    book.save(tmp_path / "steo.xlsx")
    result = calib.import_steo(tmp_path / "steo.xlsx")
    assert series(result.dataset.totals) == yearly(2019, 10 + 10 * 28 / 365, 10 + 10 * 29 / 366)
    assert set(result.dataset.totals["unit"]) == {"million b/d"}
    assert "patc_world" in reasons(result)


def test_the_latest_edition_wins_in_any_order_but_not_with_part_of_a_year(steo):
    later = steo("June 2020", patc_ja=[4] * 23 + ["-"])
    paths = [later, steo("May 2020", patc_ja=[3] * 24)]
    assert series(calib.import_steo(paths, link=False).dataset.totals) == yearly(2019, 4, 3)
    assert series(calib.import_steo(paths).dataset.totals) == yearly(2019, 4, 4)


def test_a_region_may_be_a_difference(steo):
    totals = calib.import_steo(steo(patc_r02=[7] * 24, patc_br=[3] * 24)).dataset.totals
    assert series(totals, region="CSA") == yearly(2019, 4, 4)


def test_steo_keeps_countries_apart_on_request(steo):
    path = steo(patc_mx=[2] * 24, patc_r06=[4] * 24)
    assert set(calib.import_steo(path, keep_countries=True).dataset.totals["region"]) == {"MEX"}


def test_bad_steo_files_are_named(steo, saved):
    with pytest.raises(calib.InputError, match="row 4: the value -3 is negative"):
        calib.import_steo(steo(patc_ja=[3] * 23 + [-3]))
    with pytest.raises(calib.InputError, match="not STEO's monthly workbook"):
        calib.import_steo(saved("region,year", "USA,2000"))


@needs_samples
def test_real_steo_workbooks():
    result = calib.import_steo([SAMPLES / "steo_mar_26.xlsx", SAMPLES / "steo_dec_19.xlsx"])
    china = series(result.dataset.totals, region="CHI")
    assert (china[2016], china[2022]) == pytest.approx((13.04, 15.23), abs=0.005)
    assert "The files have no line for ANZ, SKO." in result.notes


def ieo_lines(basis, case="Reference"):
    paths = {"Non-OECD Asia": 30, "Non-OECD Asia: China": 20, "Non-OECD Asia: Other": 10}
    paths |= {"Non-OECD Americas": 9, "Non-OECD Americas: Other": 4}
    return [
        '"",full name,api key,"units","2010","2011","Growth (2010-2011)"',
        *(
            f'{path.split(": ")[-1]},"GDP ({basis}): Non-OECD: {path}": {case},key,'
            f'"bill 2010 $",{value},{value + 1},"3.0%"'
            for path, value in paths.items()
        ),
    ]


@pytest.mark.parametrize(
    ("basis", "variable", "unit"),
    [
        ("purchasing power parity", "gdp", "billion 2010 USD PPP"),
        ("market exchange rates", "gdp_mer", "billion 2010 USD"),
    ],
)
def test_each_other_goes_to_its_own_region(saved, basis, variable, unit):
    macro = calib.import_ieo(saved("A title", *ieo_lines(basis))).dataset.macro
    first = macro[macro["year"] == 2010].set_index("region")["value"].to_dict()
    assert first == {"CHI": 20, "OAS": 10, "CSA": 4}
    assert {*macro["variable"], *macro["unit"]} == {variable, unit}


def test_of_several_cases_the_reference_is_taken(saved):
    high = [line.replace(",20,", ",25,") for line in ieo_lines("PPP", "High Growth")]
    result = calib.import_ieo(saved(*high, *ieo_lines("PPP")[1:]))
    assert series(result.dataset.macro, region="CHI") == yearly(2010, 20, 21)
    assert "high growth" in reasons(result)


def test_another_table_of_the_outlook_is_refused(saved):
    lines = [line.replace("GDP", "Coal use") for line in ieo_lines("PPP")]
    with pytest.raises(calib.InputError, match="row 3: not gross domestic product"):
        calib.import_ieo(saved(*lines))


@needs_samples
def test_the_regions_of_the_real_outlook_add_up_to_its_world():
    macro = calib.import_ieo(SAMPLES / "ieo2019_gdp.csv").dataset.macro
    assert set(macro["region"]) == set(REGIONS)
    assert macro.groupby("year")["value"].sum()[2010] == pytest.approx(89230.27, abs=0.05)
