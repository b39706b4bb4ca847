import tracemalloc

import pytest

import calib
from tests.targets.importers.support import EMPTY, KTOE, TJ, reasons, series, yearly

HEADER = "COUNTRY,FLOW,PRODUCT,2014,2015"
# Each flow's code, its name in 2018 and in 2022, and its products' codes, names and values.
BALANCE = [
    ("MARBUNK", *["International marine bunkers"] * 2, [("RESFUEL", "Fuel oil", -20)]),
    (
        *("TES", "Total primary energy supply", "Total energy supply"),
        [
            ("COKCOAL", "Coking coal", 1500),
            ("OVENCOKE", "Coke oven coke", -10),
            ("CRUDEOIL", "Crude oil", 900),
            ("RESFUEL", "Fuel oil", -50),
            ("ELECTR", "Electricity", 3),
            ("TOTAL", "Total", 2343),
        ],
    ),
    ("TOTTRANF", *["Transformation processes"] * 2, [("COKCOAL", "Coking coal", -1000)]),
    (
        *("TBLASTFUR", "Blast furnaces (transf.)", "   Blast furnaces"),
        [
            ("ELECTR", "Electricity", 0),
            ("OVENCOKE", "Coke oven coke", -600),
            ("BLFURGS", "Blast furnace gas", 250),
        ],
    ),
    (
        *("TCOKEOVS", "Coke ovens (transf.)", "   Coke ovens"),
        [("COKCOAL", "Coking coal", -1000), ("OVENCOKE", "Coke oven coke", 750)],
    ),
    (
        *("TREFINER", "Oil refineries (transf.)", "   Oil refineries"),
        [("CRUDEOIL", "Crude oil", -900), ("RESFUEL", "Fuel oil", 300)],
    ),
    ("TOTENGY", *["Energy industry own use"] * 2, [("ELECTR", "Electricity", -19)]),
    ("EBLASTFUR", "Blast furnaces (energy)", "   Blast furnaces", [("ELECTR", "Electricity", -4)]),
    ("ECOKEOVS", "Coke ovens (energy)", "   Coke ovens", [("BLFURGS", "Blast furnace gas", -30)]),
    ("EREFINER", "Oil refineries (energy)", "   Oil refineries", [("RESFUEL", "Fuel oil", -40)]),
    ("TFC", *["Total final consumption"] * 2, [("ELECTR", "Electricity", 200)]),
    ("TOTIND", *["Industry"] * 2, [("ELECTR", "Electricity", 60)]),
    (
        *("IRONSTL", "Iron and steel", "      Iron and steel"),
        [
            ("OVENCOKE", "Coke oven coke", 100),
            ("BLFURGS", "Blast furnace gas", 120),
            ("ELECTR", "Electricity", 60),
            ("TOTAL", "Total", 280),
        ],
    ),
    ("CHEMICAL", *["Chemical and petrochemical"] * 2, [("NATGAS", "Natural gas", 35)]),
    (
        *("NECHEM", *["Memo: Non-energy use in chemical/petrochemical"] * 2),
        [("NATGAS", "Natural gas", 15)],
    ),
    ("ELOUTPUT", *["Electricity output (GWh)"] * 2, [("COKCOAL", "Coking coal", 7777)]),
]


def edition_2018():
    rows = [
        f"People's Republic of China,{flow},{product},{value},{2 * value}"
        for _, flow, _, products in BALANCE
        for _, product, value in products
    ]
    return [HEADER, *rows]


def edition_2022():
    rows = [
        f"People's Republic of China,{flow},{product},{value},{2 * value}"
        for _, _, flow, products in BALANCE
        for _, product, value in products
    ]
    return [",,TIME,2014,2015", "COUNTRY,FLOW,PRODUCT,,", *rows]


def without_headings():
    return [line for line in edition_2022() if "processes" not in line and "own use" not in line]


def short_codes():
    rows = [
        f"CHINA,{flow},{product},{value},{2 * value}"
        for flow, _, _, products in BALANCE
        for product, _, value in products
    ]
    return [HEADER, *reversed(rows)]


def long_layout():
    rows = [
        f"KTOE,ktoe,CHN,China,{code},{product},{flow},{name},{year},{year},{value * times},,"
        for year, times in ((2014, 1), (2015, 2))
        for flow, _, name, products in BALANCE
        for code, product, value in products
    ]
    header = "UNIT,Unit,COUNTRY,Country,PRODUCT,Product,FLOW,Flow,TIME,Time,Value,Flag Codes,Flags"
    return [header, *rows]


@pytest.mark.parametrize(
    "layout", [edition_2018, edition_2022, without_headings, short_codes, long_layout]
)
def test_every_layout_gives_the_balance_worked_by_hand(saved, layout):
    result = calib.import_iea(saved(*layout()), unit="ktoe")
    coal = 100 + 120 + (600 - 250) + (1000 - 750) + 30
    expected = {
        ("steel", "CL", "fuel"): coal,
        ("steel", "EL", "fuel"): 64,
        ("refining", "RS", "fuel"): 40,
        ("basic_chemicals", "NG", "fuel"): 35,
        ("basic_chemicals", "NG", "feedstock"): 15,
    }
    table = result.dataset.consumption
    assert len(table) == 2 * len(expected)
    for (industry, fuel, use), value in expected.items():
        found = series(table, region="CHI", industry=industry, fuel=fuel, use=use)
        assert found == yearly(2014, value, 2 * value, unit=KTOE)
    totals = result.dataset.totals
    for fuel, value in {"coal": 1490, "petroleum": 900 - 50 + 20, "electricity": 204}.items():
        assert series(totals, source="balance", fuel=fuel) == yearly(
            2014, value, 2 * value, unit=KTOE
        )
    assert set(totals["heat_basis"]) == {"net"}
    assert "not recognised" not in set(result.left_out["reason"])


def test_the_final_boundary_leaves_out_furnaces_and_ovens(saved):
    result = calib.import_iea(saved(*edition_2022()), unit="TJ", boundary="final")
    table = result.dataset.consumption
    assert series(table, industry="steel", fuel="CL") == yearly(2014, 220, 440, unit=TJ)
    assert series(table, industry="refining") == yearly(2014, 40, 80, unit=TJ)
    assert reasons(result)["Coke ovens (own use)"] == "outside --boundary final"


def test_a_long_file_in_two_units_counts_once(saved):
    header = "Unit,Country,Flow,Product,Time,Value"
    rows = ["ktoe,India,Construction,Heat,2015,100", "TJ,India,Construction,Heat,2015,4187"]
    table = calib.import_iea(saved(header, *rows)).dataset.consumption
    assert table["value"].tolist() == pytest.approx([100 * KTOE], rel=1e-4)


def test_without_supply_the_totals_are_the_uses_each_once(saved):
    path = saved(
        HEADER,
        "India,Main activity producer electricity plants,Lignite,-500,-500",
        "India,Total final consumption,Lignite,100,110",
        "India,Construction,Lignite,70,80",
        "India,Residential,Lignite,30,30",
    )
    result = calib.import_iea(path, unit="TBtu")
    assert series(result.dataset.totals, fuel="coal") == yearly(2014, 600, 610)
    assert any("too low" in note for note in result.notes)


def test_an_extract_of_industry_has_no_totals(saved):
    result = calib.import_iea(saved(HEADER, "India,Construction,Lignite,70,80"), unit="TJ")
    assert result.dataset.totals.empty
    assert any("no balance totals" in note for note in result.notes)


@pytest.mark.parametrize(
    ("coke", "second_year"), [("50,..", EMPTY), ("50,c", EMPTY), ("50,x", 100), ("..,..", 100)]
)
def test_marks_within_a_sum(saved, coke, second_year):
    rows = ["India,Machinery,Lignite,100,100", "India,Machinery,Heat,9,9"]
    path = saved(HEADER, *rows, f"India,Machinery,Coke oven coke,{coke}")
    table = calib.import_iea(path, unit="TBtu").dataset.consumption
    assert series(table, fuel="CL")[2015] == pytest.approx(second_year, nan_ok=True)


def test_a_fuel_that_is_never_complete_is_missing_not_unused(saved):
    rows = ["France,Fishing,Lignite,5,..", "Spain,Fishing,Lignite,..,5", "Spain,Fishing,Heat,1,1"]
    table = calib.import_iea(saved(HEADER, *rows), unit="TJ").dataset.consumption
    assert series(table, fuel="CL") == yearly(2014, EMPTY, EMPTY)


def test_coal_without_detail_and_in_detail_make_one_series(saved):
    rows = ["India,Machinery,Hard coal (if no detail),90,..", "India,Machinery,Anthracite,..,95"]
    table = calib.import_iea(saved(HEADER, *rows), unit="TBtu").dataset.consumption
    assert series(table, fuel="CL") == yearly(2014, 90, 95)


def test_a_product_subtotal_counts_only_where_its_parts_are_absent(saved):
    path = saved(
        HEADER,
        "India,Machinery,Oil products,10,10",
        "India,Machinery,Fuel oil,10,10",
        "India,Fishing,Oil products,7,7",
    )
    table = calib.import_iea(path, unit="TBtu").dataset.consumption
    assert table.groupby("industry")["value"].sum().to_dict() == {
        "agriculture": 14,
        "other_manufacturing": 20,
    }


def test_negative_net_use_becomes_zero_and_is_named(saved):
    rows = ["India,Coke ovens (transf.),Coke oven coke,5,30", "India,Iron and steel,Lignite,20,20"]
    result = calib.import_iea(saved(HEADER, *rows), unit="TBtu")
    assert series(result.dataset.consumption, fuel="CL") == yearly(2014, 15, 0)
    assert any("IND steel CL in 2015 (down to -10 TBtu)" in note for note in result.notes)


def test_nothing_is_dropped_in_silence(saved):
    path = saved(
        HEADER,
        "India,Machinery,Heat,1000,1000",
        "India,Machinery,Natural gas,c,c",
        "Atlantis,Machinery,Heat,1,1",
        "Nepal,Machinery,Heat,..,..",
        "India,Alchemy,Heat,1,1",
        "India,Machinery,Phlogiston,1,1",
        "Source: made up",
    )
    result = calib.import_iea(path, unit="TJ")
    assert reasons(result) == {
        **dict.fromkeys(["Atlantis", "Alchemy", "Phlogiston"], "not recognised"),
        **dict.fromkeys(["Nepal", "Natural gas"], "zero or missing wherever it would count"),
        "IND MACHINE NATGAS": "confidential in every year",
        "Source: made up": "not data",
    }
    assert "Unknown product left out: 'Phlogiston'." in result.notes


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["India,Machinery,Heat,1,lots"], "row 2: 'lots' is not a number"),
        (['India,Machinery,Heat,"1,234",5000'], "row 2: '1,234' is ambiguous"),
        (["India,Machinery,Heat,1,2", "INDIA,MACHINE,HEAT,1,0"], "row 3: .* 2015 is duplicated"),
        (["India,Paper, pulp and print,Heat,1,2"], "row 2: more cells than the header"),
        (["World,Machinery,Heat,1,2"], "no energy use of an industry. Left out, place World"),
        (
            ["India,Energy industry own use,Total,-1,-1", "India,Oil refineries,Fuel oil,9,9"],
            "row 3: 'Oil refineries' stands where own use does",
        ),
    ],
)
def test_bad_rows_are_named(saved, rows, message):
    with pytest.raises(calib.InputError, match=message):
        calib.import_iea(saved(HEADER, *rows), unit="TJ")


def test_a_wide_file_needs_a_unit(saved):
    with pytest.raises(calib.InputError, match="--unit ktoe"):
        calib.import_iea(saved(*edition_2018()))


@pytest.mark.slow
def test_rows_are_streamed_not_held(saved):
    header = ",".join(["COUNTRY,FLOW,PRODUCT", *map(str, range(1960, 2020))])
    used, other = (f"{place},Machinery,Heat{',12.5' * 60}" for place in ("India", "World"))

    def peak(rows):
        path = saved(header, used, *[other] * rows)
        tracemalloc.start()
        calib.import_iea(path, unit="TJ")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(2_500) * 1.3 > peak(10_000)
