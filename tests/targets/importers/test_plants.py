"""Plant lists."""

import random

import openpyxl
import pandas as pd
import pytest

import calib
from targets.builtin import read_builtin
from tests.support import SAMPLES, needs_samples, run_calib
from tests.targets.importers.support import reasons

HEADER = "Country,Industry,Capacity (kt),Start year,Closing year"
TRACKER_UNITS = (
    "GEM Plant ID,GEM Unit ID,Unit Status,Start Date,Idled Date,Retired Date,"
    "Current Capacity (ttpa),Most Recent Relining"
)
TRACKER_PLANTS = ("Plant ID,Plant name (English),Country/Area", "P1,Works,Japan")


def table(result, **labels):
    rows = result.dataset.retirements
    for column, label in labels.items():
        rows = rows[rows[column] == label]
    return {row.year: (row.capacity, row.retired, row.plants) for row in rows.itertuples()}


def said(result):
    return " ".join(result.notes)


def test_a_plant_stands_from_the_year_after_its_start_to_the_year_it_closes(saved):
    path = saved(
        HEADER,
        "France,Cement,1000,2000-06,31/12/2002",
        "Germany,Cement,2000,,",
        "Italy,Cement,500,2002,2190",
        "Japan,Cement,250,2003,",
        "Spain,Paper,100,1888,1.3.2003",
    )
    result = calib.import_plants(path, from_year=2000)
    assert table(result, industry="minerals") == {
        2000: (2, 0, 1),
        2001: (3, 0, 2),
        2002: (3, 1, 2),
        2003: (2.5, 0, 2),
    }
    assert table(result, industry="paper")[2003] == (0.1, 0.1, 1)
    assert "Closures in minerals after 2003 were not counted: 1" in said(result)


def test_what_is_left_out_is_named(saved):
    path = saved(
        "plant,country,capacity,start,closed,status",
        *("A,Japan,5,2000,2002,retired", "B,Japan,3,2000,2001,operating"),
        *("C,Japan,9,2000,,retired", "D,Japan,9,2001,,announced", "E,Japan,unknown,2000,,"),
    )
    result = calib.import_plants([path, path], industry="steel", unit="b/d")
    assert table(result, unit="b/d") == {2001: (8, 0, 2), 2002: (8, 5, 2)}
    assert reasons(result) == {
        "C (row 4)": "closed at an unknown date",
        "D (row 5)": "not built",
        "E (row 6)": "no capacity given",
    }
    assert "counted once" in said(result) and "taken as a plan" in said(result)


def test_a_list_as_people_keep_it(saved):
    path = saved(
        "Plant,Unit,Country,Industry,Capacity\uff08kt\uff09,Opened,Closed",
        "#1 works,BF1,Japan,Cement,1000,2000,2001",
        "Subtotal,,Japan,Cement,1000,,",
        "North,1,Japan,Cement,2000,2000,still operating",
        "North,2,Japan,Cement,4000,2000,closed",
        "North,3,Japan,Cement,8000,2000,unknown",
        "South,1,Japan,Cement,9000,2190,-",
    )
    result = calib.import_plants(path)
    assert table(result, unit="Mt") == {2001: (3, 1, 2)}
    assert reasons(result) == {
        "Subtotal (row 3)": "totalling other rows",
        "North 2 (row 5)": "closed at an unknown date",
        "North 3 (row 6)": "closed at an unknown date",
        "South 1 (row 7)": "not yet standing on 1 January 2001",
    }
    assert ["industry", "Cement", "minerals"] in result.mapped.values.tolist()


def test_a_later_file_updates_a_plant_and_twins_in_one_file_both_count(saved):
    twin = "B,Japan,steel,2000,2000,"
    old = saved(f"Plant,{HEADER}", "A,Japan,steel,1000,2000,", twin, twin, name="old.csv")
    result = calib.import_plants([old, saved(f"Plant,{HEADER}", "a,JPN,steel,1000,2000,2001")])
    assert table(result) == {2001: (5, 1, 3)}
    assert reasons(result) == {"A (row 2)": "in a later file too"}
    assert "were counted too: B (row 4)" in said(result)


def fleet(seed, lives):
    chance = random.Random(seed)
    starts = [chance.randint(1940, 2015) for _ in range(300)]
    return [(start, start + chance.randint(*lives)) for start in starts]


def listed(saved, plants, **options):
    rows = [f"Japan,steel,1,{start},{end if end <= 2020 else ''}" for start, end in plants]
    return calib.import_plants(saved(HEADER, *rows), **options)


@pytest.mark.parametrize("seed", range(3))
def test_a_list_that_lacks_the_early_closures_starts_where_they_do(saved, seed):
    survivors = [plant for plant in fleet(seed, (10, 70)) if plant[1] >= 2005]
    first = min(end for _, end in survivors)
    result = listed(saved, survivors)
    assert min(table(result)) == first and f"recorded only from {first} on" in said(result)
    assert f"too low in earlier years; try --from {first}" in said(
        listed(saved, survivors, from_year=1990)
    )


@pytest.mark.parametrize("lives", [(10, 70), (40, 50)])
def test_a_whole_list_keeps_the_years_in_which_its_plants_were_young(saved, lives):
    result = listed(saved, fleet(0, lives))
    assert min(table(result)) < 1945 and "seem to be recorded" not in said(result)


def test_a_list_without_closures_says_nothing_of_retirement(saved):
    assert "no closure in steel" in said(listed(saved, [(2000, 2099), (2005, 2099)]))


def test_a_list_of_closures_alone_overstates_it(saved):
    assert "far too high" in said(listed(saved, [(2000, 2003), (2001, 2005)]))


def test_unknown_labels_must_be_mapped_or_dismissed(saved):
    path = saved(HEADER, "Japan,steel,1000,2000,2001", "Atlantis,smelting,2000,2000,2001")
    with pytest.raises(calib.InputError, match=r"'Atlantis'.*'smelting'"):
        calib.import_plants(path)
    mapped = calib.import_plants(path, mapping={"Atlantis": "Japan", "smelting": "steel"})
    assert table(mapped) == {2001: (3, 3, 2)}
    assert table(calib.import_plants(path, ignore=["Atlantis"])) == {2001: (1, 1, 1)}


def test_one_large_plant_of_an_unknown_country_is_not_negligible(saved):
    with pytest.raises(calib.InputError, match="up to 50% of the capacity"):
        calib.import_plants(
            saved(HEADER, *["Japan,steel,1,2000,2001"] * 200, "Jpaan,steel,200,2000,")
        )


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((HEADER, "Japan,steel,1,2000,1990"), "row 2: it closes in 1990, before it starts"),
        ((HEADER, "Japan,steel,-1,2000,"), "row 2: -1 is negative"),
        ((HEADER, "Japan,steel,1,1990-1995,"), "row 2: '1990-1995' is not a year"),
        ((HEADER, "Japan,steel,1,43831,"), "'43831' is not a year"),
        ((f"{HEADER},unit", "Japan,steel,1,1990,1995,t", "Japan,steel,1,1990,,m3"), "in one unit"),
        (("country,capacity (t),start,end", "Japan,1,2000,"), "give --industry"),
        (("country,industry,capacity,start,end", "Japan,steel,1,2000,"), "give --unit"),
        (("country,industry,capacity,start", "Japan,steel,1,2000"), "no column 'closing'"),
        ((HEADER,), "no plant"),
        ((HEADER, "Japan,steel,1e308,1990,"), "too large to be real"),
        ((HEADER, "Japan,steel,1,1990,2000", "Japan,paper,1,,"), "No plant in paper starts or"),
        (TRACKER_PLANTS, "Add that of iron units"),
        ((TRACKER_UNITS, "P1,U1,operating,1990,,,1,"), "Add that of steel plants"),
    ],
)
def test_bad_lists_are_refused(saved, lines, message):
    with pytest.raises(calib.InputError, match=message):
        calib.import_plants(saved(*lines))


def test_the_trackers_units_take_their_plants_country_and_the_date_of_their_status(saved, tmp_path):
    units = saved(
        TRACKER_UNITS,
        "P1,U1,operating pre-retirement,unknown,unknown,2018,1000,",
        "P1,U2,mothballed,1990,2017-06,2019,2000,",
        "P1,U3,retired,1990,2017,2019-01-31,4000,",
        "P1,U4,construction,unknown,unknown,unknown,>0,",
        name="units.csv",
    )
    done = run_calib("import", "plants", units, saved(*TRACKER_PLANTS), "--out", tmp_path / "d")
    assert "recorded only from 2017 on" in done.err
    assert (tmp_path / "d" / "retirements.csv").read_text().splitlines() == [
        "region,industry,year,capacity,retired,unit,plants",
        "JPN,steel,2017,7,2,Mt,3",
        "JPN,steel,2018,5,0,Mt,2",
        "JPN,steel,2019,5,4,Mt,2",
    ]


@needs_samples
def test_the_real_tracker_gives_the_built_in_retirements_which_were_compiled_separately():
    result = calib.import_plants(sorted(SAMPLES.glob("gem_*_2025.xlsx")))
    assert table(result, region="CHI")[2021] == pytest.approx((911.99, 57.72, 786), abs=0.005)
    pd.testing.assert_frame_equal(
        result.dataset.retirements,
        read_builtin("un-0.2").retirements,
        check_dtype=False,
        atol=0.0051,
    )


def standing_in_2019(saved, *lines):
    result = calib.import_plants(saved(*lines), industry="steel", from_year=2019, to_year=2019)
    return table(result)[2019], said(result)


@pytest.mark.parametrize("heading", ["Capacity operating status", "state"])
def test_a_column_of_statuses_is_read_under_any_heading(saved, heading):
    statuses = ["cancelled", "announced", "pre-construction", "cancelled - inferred 4 y"]
    rows = ["Japan,1,retired,1970,2019", "Japan,2,operating,1980,"]
    rows += [f"Japan,3,{status},unknown," for status in statuses]
    header = f"country,capacity (Mt),{heading},start,retired"
    assert standing_in_2019(saved, header, *rows)[0] == (3, 1, 2)
    _, notes = standing_in_2019(saved, header, *rows, "Japan,3,Ohio,1990,")
    assert f"'{heading}' says that plants are closed" in notes


def test_a_plant_counts_as_its_last_report_has_it(saved):
    rows = ["A,Japan,1,2018,1970,", "A,Japan,1,2019,1970,2019"]
    rows += ["B,Japan,2.1,2019,1980,", "B,Japan,2,2018,1980,"]
    header = "plant,country,capacity (Mt),{},start,closed"
    assert standing_in_2019(saved, header.format("report year"), *rows)[0] == (3.1, 1, 2)
    assert "too: A (row 3), B (row 5)" in standing_in_2019(saved, header.format("other"), *rows)[1]


@pytest.mark.parametrize(
    ("name", "capacity"),
    [("Total Japan", 3), ("Japan total", 3), ("Subtotal: steel", 3), ("Total Antwerp", 6)],
)
def test_a_row_of_totals_is_no_plant(saved, name, capacity):
    rows = ["A,Japan,1,1970,2019", "B,Japan,2,1980,", f"{name},Japan,3,,"]
    figures, notes = standing_in_2019(saved, "plant,country,capacity (Mt),start,closed", *rows)
    assert figures[0] == capacity
    assert ("Delete any that is a total" in notes) == (capacity == 6)


@pytest.mark.parametrize(
    ("headings", "lacking"),
    [
        (["Country/Area", "Cement Capacity (Mt)", "Start date"], "no column 'closing'"),
        (["GEM plant ID", "Plant name (English)", "Country/area"], "no capacity, start or closing"),
    ],
)
def test_a_refusal_names_the_sheet_that_comes_nearest(tmp_path, headings, lacking):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Retired", "Plant has ceased operations"])
    workbook.create_sheet("Plant Data").append(headings)
    workbook.save(tmp_path / "plants.xlsx")
    with pytest.raises(calib.InputError, match=f"'Plant Data'.*{lacking}"):
        calib.import_plants(tmp_path / "plants.xlsx", industry="cement")


def test_an_unknown_country_is_the_only_cause_given(saved):
    with pytest.raises(calib.InputError, match="Atlantis: not recognised") as refusal:
        calib.import_plants(saved(HEADER, "Atlantis,steel,1,1990,2019"))
    assert "years asked for" not in str(refusal.value)
    assert "zero or missing" not in str(refusal.value)


def test_a_plant_in_another_unit_gets_a_warning(saved):
    rows = ["A,Japan,1,1970,2019", "B,Japan,2,1980,", "C,Japan,2000,1990,"]
    _, notes = standing_in_2019(saved, "plant,country,capacity (Mt),start,closed", *rows)
    assert "usual plant: C (row 4)" in notes
