"""A made-up twin of each test that needs a real download: the same layout, with its traps."""

import datetime
import json

import openpyxl
import pytest

import calib
from tests.targets.importers.support import TJ, series, yearly


@pytest.fixture
def workbook(tmp_path):
    def save(name, sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row.split(",") if isinstance(row, str) else row)
        book.save(tmp_path / name)
        return tmp_path / name

    return save


def by_region(table, year):
    return table[table["year"] == year].set_index("region")["value"].to_dict()


def assert_every_label_is_known(result):
    assert "not recognised" not in set(result.left_out["reason"])


def test_the_trackers_workbooks_give_the_closures_of_blast_furnaces_alone(workbook):
    header = (
        "GEM Plant ID,GEM Unit ID,Unit Name,Unit Status,Start Date,Idled Date,Retired Date,"
        "Current Capacity (ttpa)"
    )
    about = ["Global Iron and Steel Tracker"]
    units = {
        "About": about,
        "Blast furnaces": [
            f"{header},Most Recent Relining",
            "P1,U1,BF 1,operating,1990,unknown,2018,1000,2015-08",
            "P1,U2,BF 2,retired,unknown,unknown,2018-06,2000,unknown",
            "P2,U3,BF 1,mothballed,2005-03,2017,unknown,4000,unknown",
            "P3,U4,BF 1,operating,2017,unknown,unknown,8000,unknown",
            "P3,U5,BF 2,announced,unknown,unknown,unknown,16000,unknown",
        ],
        "DRI furnaces": [f"{header},Reductant", "P1,U6,DRI,retired,1990,unknown,2018,500,methane"],
        "Blast furnace relinings": ["GEM Unit ID,Relining Status", "U1,complete"],
    }
    plants = {
        "About": about,
        "Plant data": [
            "Plant ID,Plant name (English),Country/Area",
            *("P1,North,China", "P2,South,Italy", "P3,West,Türkiye"),
        ],
        "Plant production": [["Plant ID", "Type of production", 2019], ["P1", "Iron", 900]],
    }
    paths = [workbook("units.xlsx", units), workbook("plants.xlsx", plants)]
    table = calib.import_plants(paths).dataset.retirements
    assert table[["region", "year", "capacity", "retired", "plants"]].values.tolist() == [
        ["CHI", 2017, 3, 0, 2],
        ["CHI", 2018, 3, 2, 2],
        ["EUR", 2017, 4, 4, 1],
        ["EUR", 2018, 8, 0, 1],
    ]


@pytest.mark.parametrize(
    ("earlier", "later", "fuel"),
    [
        ("BITCOAL,AGRICULT", "OTH_BITCOAL,AGRI_FOREST", "CL"),
        ("NATGAS,AGRICULT", "NATURAL_GAS,AGRI_FOREST", "NG"),
        ("NONBIODIES,FOODPRO", "GAS_DIESEL_OIL_NONBIO,FOODPRO", "DS"),
        ("RESFUEL,FOODPRO", "FUEL_OIL_RESIDUAL,FOODPRO", "RS"),
        ("PETCOKE,NONMET", "PETROLEUM_COKE,NONMET", "PC"),
        ("PRIMSBIO,PAPERPRO", "PRIMARY_SOLID_BIOFUEL,PAPERPRO", "BM"),
        ("ELECTR,NONFERR", "ELECTRICITY,NONFERR", "EL"),
    ],
)
def test_a_balance_in_the_codes_of_2025_is_read_as_in_the_earlier_ones(saved, earlier, later, fuel):
    then, now = (
        calib.import_iea(
            saved("COUNTRY,PRODUCT,FLOW,2020", f"JAPAN,{codes},70"), unit="TJ"
        ).dataset.consumption
        for codes in (earlier, later)
    )
    assert now.equals(then) and series(now, fuel=fuel) == yearly(2020, 70, unit=TJ)


# The Outlook's rows in its order: the path, the GDP, and the region if it is not a subtotal.
OUTLOOK = [
    ("OECD: OECD Americas", 6, None),
    ("OECD: OECD Americas: United States", 1, "USA"),
    ("OECD: OECD Americas: Canada", 2, "CAN"),
    ("OECD: OECD Americas: Mexico and Chile", 3, "MXC"),
    ("OECD: OECD Europe", 4, "EUR"),
    ("OECD: OECD Asia", 18, None),
    ("OECD: OECD Asia: Japan", 5, "JPN"),
    ("OECD: OECD Asia: South Korea", 6, "SKO"),
    ("OECD: OECD Asia: Australia and New Zealand", 7, "ANZ"),
    ("OECD: Total OECD", 28, None),
    ("Non-OECD: Non-OECD Europe and Eurasia", 17, None),
    ("Non-OECD: Non-OECD Europe and Eurasia: Russia", 8, "RUS"),
    ("Non-OECD: Non-OECD Europe and Eurasia: Other", 9, "URA"),
    ("Non-OECD: Non-OECD Asia", 33, None),
    ("Non-OECD: Non-OECD Asia: China", 10, "CHI"),
    ("Non-OECD: Non-OECD Asia: India", 11, "IND"),
    ("Non-OECD: Non-OECD Asia: Other", 12, "OAS"),
    ("Non-OECD: Middle East", 13, "MID"),
    ("Non-OECD: Africa", 14, "AFR"),
    ("Non-OECD: Non-OECD Americas", 31, None),
    ("Non-OECD: Non-OECD Americas: Brazil", 15, "BRZ"),
    ("Non-OECD: Non-OECD Americas: Other", 16, "CSA"),
    ("Non-OECD: Total Non-OECD", 108, None),
    ("Total World", 136, None),
]
GDP = {region: value for _, value, region in OUTLOOK if region}


def test_the_outlooks_published_table_gives_each_region_once(workbook):
    rows = [
        ["Table A3. World gross domestic product (GDP) expressed in purchasing power parity"],
        ["(billion 2010 dollars)"],
        ["Region", 2015, 2050],
        ["OECD"],
    ]
    for path, value, region in OUTLOOK:
        *parents, name = path.split(": ")
        rows.append(["  " * len(parents) + name + " /a" * (region == "USA"), value / 2, value])
        rows += [[], ["Non-OECD"]] if name == "Total OECD" else []
    result = calib.import_ieo(workbook("a3.xlsx", {"A3": [*rows, ["a/ A footnote."]]}))
    assert by_region(result.dataset.macro, 2050) == GDP
    assert not result.notes


def test_the_outlooks_export_gives_each_region_once(saved):
    path = saved(
        *('"World GDP by region"', '"An address"', '"A date"', '"A source"'),
        '"",full name,api key,"units","2010","2011"',
        "OECD,,key,,,",
        *(
            f'{path.split(": ")[-1]},"GDP (purchasing power parity): {path}": Reference,key,'
            f'"bill 2010 $",{value},{value * 2}'
            for path, value, _ in OUTLOOK
        ),
    )
    assert by_region(calib.import_ieo(path).dataset.macro, 2010) == GDP


def test_two_editions_of_the_steo_with_their_table_on_different_sheets(workbook):
    def edition(name, sheet, first_year, china):
        months = [datetime.date(2000, month, 1).strftime("%b") for month in range(1, 13)]
        head = [
            [None, f"Short-Term Energy Outlook - {name}"],
            [None, None, first_year, *[None] * 11, first_year + 1],
            [None, None, *months, *months],
        ]
        line = ["patc_ch", "China", *[china] * 24]
        world = ["patc_world", "World total", *[99] * 24]
        sheets = {"Dates": [["Forecast Month -", None, None, name]], "3atab": [*head, line]}
        return workbook(f"{name}.xlsx", sheets | {sheet: [*head, world, [], line]})

    paths = [edition("March 2026", "3etab", 2022, 16), edition("December 2019", "3dtab", 2015, 12)]
    result = calib.import_steo(paths)
    assert series(result.dataset.totals) == pytest.approx({2015: 12, 2016: 12, 2022: 16, 2023: 16})
    (absent,) = (note for note in result.notes if "no line for" in note)
    assert "SKO" in absent and "CHI" not in absent


# Quadrillion Btu in 2015. Regions and former states stand among the countries.
PETROLEUM = {"WORL": 15, "OECD": 8, "USA": 8, "NAM": 1, "ZAF": 2, "CHN": 4, "SUN": "--"}


def ies_table():
    yield from ("Report generated on: 01-01-2020", '"API","","2015"')
    for code, value in PETROLEUM.items():
        yield f'"","{code}",""'
        yield f'"INTL.44-2-{code}-QBTU.A","    Consumption (quad Btu)","99"'
        yield f'"INTL.4415-2-{code}-QBTU.A","        Petroleum (quad Btu)","{value}"'


def ies_series():
    yield '"Report generated on: 01-01-2020"'
    yield ",".join(f'"Series Key",INTL.4415-2-{code}-QBTU.A' for code in PETROLEUM)
    yield ",".join("Units,QBTU" for _ in PETROLEUM)
    yield ""
    yield ",".join(f"2015,{value}" for value in PETROLEUM.values())


def ies_json():
    def points(value):
        return [{"date": 1420070400000, "value": value if value == "--" else 1000 * value / TJ}]

    yield json.dumps(
        [
            {"series_id": f"INTL.5-2-{code}-TJ.A", "iso": code, "data": points(value)}
            for code, value in PETROLEUM.items()
        ]
    )


def ies_records():
    yield "period,productId,activityId,activityName,countryRegionId,value,unit"
    for code, value in PETROLEUM.items():
        yield f"2015,5,8,Emissions,{code},999,MMTCD"
        yield f"2015,5,2,Consumption,{code},{value},QBTU"


@pytest.mark.parametrize("layout", [ies_table, ies_series, ies_json, ies_records])
def test_the_statistics_countries_are_summed_without_their_own_regions(saved, layout):
    result = calib.import_ies(saved(*layout(), encoding="utf-8-sig"))
    totals = by_region(result.dataset.totals, 2015)
    assert totals == pytest.approx({"USA": 8000, "AFR": 3000, "CHI": 4000})
    assert_every_label_is_known(result)


# By area, commodity and transaction: the unit, the TJ in one of them, and the values from 2019.
UN_SERIES = {
    ("276", "0100", "1211"): ("TN", 28, [100, 100, 100]),
    ("276", "0129", "1211"): ("TN", 28, [60, 60, 60]),  # a part of 0100
    ("276", "0311", "084"): ("TN", 30, [200, 200, 200]),
    ("276", "0371", "01"): ("TJ", 1, [2500, 2500, 2500]),
    ("276", "0371", "1211"): ("TJ", 1, [1500, 1500, 1500]),
    ("276", "3000", "1211"): ("TJ", 1, [1000, 1000, 1000]),
    ("276", "3000", "1214F"): ("TJ", 1, [2000, 2000, 2000]),
    ("276", "3000", "1214"): ("TJ", 1, [2000, 2000, 2000]),
    ("276", "3000", "121"): ("TJ", 1, [3000, 3000, 3000]),
    ("276", "7000", "1211"): ("GWHR", 3.6, [500, 500, 500]),
    ("356", "0100", "1211"): ("TN", 20, [900, 900, 900]),
    ("356", "7000", "1211"): ("GWHR", 3.6, [None, 2000, 2000]),
    ("356", "7000", "1214O"): ("GWHR", 3.6, [5000, 3000, 3000]),
    ("356", "7000", "1214"): ("GWHR", 3.6, [5000, 3000, 3000]),
    ("356", "7000", "121"): ("GWHR", 3.6, [5000, 5000, 5000]),
}


@pytest.fixture
def un(saved):
    lines = ['<?xml version="1.0"?><m:StructureSpecificData xmlns:m="urn:message"><m:DataSet>']
    for (area, commodity, transaction), (unit, factor, values) in UN_SERIES.items():
        lines.append(
            f'<Series FREQ="A" REF_AREA="{area}" COMMODITY="{commodity}" '
            f'TRANSACTION="{transaction}" UNIT_MEASURE="{unit}">'
        )
        lines += [
            f'<Obs TIME_PERIOD="{year}" OBS_VALUE="{value}" UNIT_MULT="{3 * (unit == "TN")}" '
            f'CONVERSION_FACTOR="{factor}"/>'
            for year, value in enumerate(values, start=2019)
            if value is not None
        ]
        lines.append("</Series>")
    path = saved(*lines, "</m:DataSet></m:StructureSpecificData>", name="un.xml")
    return calib.import_un(path, keep_countries=True)


def test_the_un_statistics_give_the_values_worked_by_hand(un):
    table = un.dataset.consumption.query("year == 2021 and value > 0")
    found = table.set_index(["region", "industry", "fuel"])["value"] / TJ
    assert found.to_dict() == pytest.approx(
        {
            ("DEU", "steel", "CL"): 100 * 28 + 200 * 30 + 1500 - 2500,
            ("DEU", "steel", "NG"): 0.9 * 1000,
            ("DEU", "steel", "EL"): 3.6 * 500,
            ("DEU", "food", "NG"): 0.9 * 2000,
            ("IND", "steel", "CL"): 20 * 900,
            ("IND", "steel", "EL"): 3.6 * 2000,
            ("IND", "other_manufacturing", "EL"): 3.6 * 3000,
        }
    )


def test_the_un_statistics_add_up_and_every_label_is_known(un):
    assert_every_label_is_known(un)
    assert un.gaps.empty and not any("its parts" in note for note in un.notes)


def test_a_fuel_that_an_industry_starts_to_report_is_a_break(un):
    electricity = series(un.dataset.consumption, region="IND", industry="steel", fuel="EL")
    assert electricity == yearly(2019, 0, 7200, 7200, unit=TJ)
    assert ["IND", "steel", 2020] in un.dataset.breaks[
        ["region", "industry", "year"]
    ].values.tolist()
