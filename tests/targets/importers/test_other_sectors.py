"""Buildings and transport, as the importers bring them and the built-in data hold them."""

import pytest

import calib
from model.vocabulary import INDUSTRIES
from targets.builtin import read_builtin
from targets.history import cell_histories
from targets.sectors import within_sectors
from tests.support import SAMPLES, needs_samples
from tests.targets.importers.support import TJ, has_note, series

UN = (
    "REF_AREA,COMMODITY,TRANSACTION,OBS_VALUE,CONVERSION_FACTOR,TIME_PERIOD",
    *(
        f"392,{row},2000"
        for row in (
            *("4670,1221,100,43", "5222,1221,10,36.8", "5220,1221,12,36.8", "4670,1211,7,43"),
            *("4670,1222,5,43", "4670,122,108,43", "4670,051,900,43"),
            *("5110,1231,20,9", "7000,1235,30,3.6", "7000,1234,400,3.6", "7000,101,6,3.6"),
            *("3000,08811,50,1", "3000,08822,20,1", "3000,08831,400,1", "3000,01,500,1"),
        )
    ),
)
IEA = (
    "COUNTRY,FLOW,PRODUCT,2000",
    *("JAPAN,ROAD,NONBIODIES,90", "JAPAN,ROAD,BIODIESEL,10", "JAPAN,MARBUNK,NONBIODIES,-900"),
    *("JAPAN,RAIL,NONBIODIES,5", "JAPAN,DOMESNAV,NONBIODIES,3", "JAPAN,TOTTRANS,NONBIODIES,120"),
    *("JAPAN,RESIDENT,PRIMSBIO,20", "JAPAN,COMMPUB,ELECTR,30", "JAPAN,IRONSTL,NATGAS,7"),
)


def by(table, *keys, unit=1.0):
    return pytest.approx((table.set_index(list(keys))["value"] / unit).to_dict())


def test_the_un_counts_blended_biofuel_once_and_bunkers_not_at_all(saved):
    result = calib.import_un(saved(*UN), sector="buildings,transport")
    assert by(result.dataset.consumption, "industry", "fuel", unit=TJ) == {
        ("road", "DS"): 90 * 43,
        ("road", "BM"): 12 * 36.8,
        ("other_transport", "DS"): (5 + 3) * 43,
        ("residential", "BM"): 20 * 9,
        ("commercial", "EL"): 30 * 3.6,
    }
    assert by(result.dataset.totals, "source", "fuel", unit=TJ) == {
        ("power_fuel", "gas"): 70 * 0.9,
        ("production", "gas"): 500 * 0.9,
        ("losses", "electricity"): 6 * 3.6,
        ("unspecified", "electricity"): 400 * 3.6,
    }
    assert has_note(result, "Transport (122) is more than its parts")
    assert has_note(result, "assigned to no sector: Japan")


def test_the_iea_brings_the_sectors_asked_for(saved):
    result = calib.import_iea(saved(*IEA), sector="buildings,transport", unit="TBtu")
    assert by(result.dataset.consumption, "industry", "fuel") == {
        ("road", "DS"): 90,
        ("road", "BM"): 10,
        ("other_transport", "DS"): 8,
        ("residential", "BM"): 20,
        ("commercial", "EL"): 30,
    }
    assert has_note(result, "The modes add up to less than Transport in JAPAN")


@pytest.mark.parametrize(
    ("read", "lines", "options"),
    [(calib.import_un, UN, {}), (calib.import_iea, IEA, {"unit": "TJ"})],
)
def test_other_sectors_come_only_on_request_and_leave_industry_alone(saved, read, lines, options):
    alone = read(saved(*lines), **options).dataset.consumption
    whole = read(saved(*lines), sector="all", **options).dataset
    assert set(alone["industry"]) == {"steel"}
    assert whole.consumption["industry"].nunique() == 5
    assert within_sectors(whole, INDUSTRIES).consumption.equals(alone)


def test_a_folder_of_other_sectors_needs_no_output(saved, tmp_path):
    result = calib.import_un(saved(*UN), sector="road", borrow=True, out=tmp_path / "data")
    assert not has_note(result, "no output")
    run = calib.project(data=tmp_path / "data", region="JPN", sector="road", to_year=2005)
    assert set(run.projection["industry"]) == {"road"}


@needs_samples
def test_the_shipped_rows_are_the_importers():
    file = SAMPLES / "un_china_2020_2022.xml"
    made = calib.import_un(file, sector="road").dataset.consumption
    shipped = read_builtin("un", sectors=True).consumption.query("year >= 2020")
    diesel = {"region": "CHI", "industry": "road", "fuel": "DS"}
    assert series(shipped, **diesel) == pytest.approx(series(made, **diesel), rel=1e-4)


def test_the_shipped_sectors_are_read_only_on_request():
    assert set(read_builtin("un").consumption["industry"]) <= set(INDUSTRIES)
    use = read_builtin("un", sectors=True).consumption.query("year == 2021 and fuel == 'EL'")
    exajoules = use.groupby("industry")["value"].sum() / TJ / 1e6
    assert exajoules[["residential", "commercial"]].round(1).tolist() == [23.6, 15.5]


def test_the_countries_have_long_unbroken_runs():
    industrial, whole = read_builtin("countries"), read_builtin("countries", sectors=True)
    assert whole.regions == industrial.regions
    for history in cell_histories(within_sectors(whole, ["road", "residential"])).values():
        years = history.observed_years
        assert len(years) == years[-1] - years[0] + 1 >= 14
