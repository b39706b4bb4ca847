"""What must hold of every importer: the order of files is nothing, and no figure is ignored."""

import random
from itertools import permutations

import pandas as pd
import pytest

import calib
from targets.dataset import COLUMNS
from tests.targets.importers.test_outlooks import MONTHS

# Each layout's importer and its options, the lines of its header, and a row.
LAYOUTS = {
    "iea wide": ("iea", ["COUNTRY,FLOW,PRODUCT,{year}"], "{place},Construction,Heat,{value}"),
    "iea long": (
        "iea",
        ["COUNTRY,FLOW,PRODUCT,TIME,Value"],
        "{place},CONSTRUC,HEAT,{year},{value}",
    ),
    "ies table": ("ies", ["API,,{year}"], "INTL.4411-2-{place}-QBTU.A,Coal,{value}"),
    "ies api": (
        "ies",
        ["period,productId,activityId,countryRegionId,value,unit"],
        "{year},4411,2,{place},{value},QBTU",
    ),
    "ieo": ("ieo", ["GDP PPP (billion 2015 dollars)", "Region,{year}"], "{place},{value}"),
    "output": ("output", ["country,sector,year,value,unit"], "{place},Steel,{year},{value},Mt"),
    "plants": (
        "plants",
        ["plant,country,industry,capacity (Mt),start,closed"],
        "A,{place},steel,{value},1990,{year}",
    ),
    "steo": ("steo", [",{year}", "," + ",".join(MONTHS)], "patc_{code}" + ",{value}" * 12),
    "un": (
        "un",
        ["REF_AREA,COMMODITY,TRANSACTION,TIME_PERIOD,OBS_VALUE,CONVERSION_FACTOR"],
        "{place},7000,1211,{year},{value},3.6",
    ),
}
OPTIONS = {"iea": {"unit": "TJ"}, "plants": {"from_year": 2010}}
CODES = {"JPN": "ja", "IND": "in", "CAN": "ca", "Atlantis": "atlantis"}


def lines_of(layout, year, **values):
    _, header, row = LAYOUTS[layout]
    rows = [
        row.format(place=place, code=CODES[place], year=year, value=value)
        for place, value in values.items()
    ]
    return [line.format(year=year) for line in header], rows


def run(layout, paths):
    kind = LAYOUTS[layout][0]
    return getattr(calib, f"import_{kind}")(paths, **OPTIONS.get(kind, {}))


def everything(result):
    tables = [getattr(result.dataset, name) for name in COLUMNS]
    tables += [result.mapped, result.left_out, result.gaps]
    return [table.to_csv() for table in tables], result.notes


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_order_of_files_changes_nothing_even_where_they_disagree(saved, layout):
    draw, paths = random.Random(layout), []
    for name, year in zip(draw.sample("abc", 3), (2019, 2020, 2020), strict=True):
        header, rows = lines_of(layout, year, JPN=draw.uniform(5, 6), IND=draw.uniform(5, 6))
        paths.append(saved(*header, *rows, name=f"{name}.csv"))
    first, *others = (everything(run(layout, order)) for order in list(permutations(paths))[::2])
    assert all(other == first for other in others)


def test_the_edition_that_ends_later_is_used_whatever_its_name(saved):
    row = "INTL.4411-2-JPN-TBTU.A,Coal,"
    new = saved("API,,2019,2020", f"{row}5,6", name="a.csv")
    result = calib.import_ies([new, saved("API,,2018,2019", f"{row}3,4", name="b.csv")])
    assert result.dataset.totals["value"].tolist() == [3, 5, 6]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("heading", ["Extra", ""])
def test_a_stray_column_of_figures_is_named(saved, layout, heading):
    (*titles, header), rows = lines_of(layout, 2020, JPN=5, IND=6)
    path = saved(*titles, f"{header},{heading},Remark", f"{rows[0]},,", f"{rows[1]},7.5,")
    name = heading or f"column {header.count(',') + 2}"
    assert any(name in note for note in run(layout, path).notes)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("place", ["CAN", "Atlantis"])
@pytest.mark.parametrize("on_top", [False, True])
def test_a_stray_row_is_used_or_named(saved, layout, place, on_top):
    header, (*rows, stray) = lines_of(layout, 2020, JPN=5, IND=6, **{place: 7.5})
    before = run(layout, saved(*header, *rows))
    try:
        after = run(layout, saved(*[stray] * on_top, *header, *rows, *[stray] * (not on_top)))
    except calib.InputError as error:
        said = str(error)
    else:
        if place in pd.concat(getattr(after.dataset, name) for name in COLUMNS)["region"].values:
            return
        said = " ".join([*set(after.notes).difference(before.notes), *after.left_out["label"]])
    assert place.casefold() in said.casefold() or (on_top and "row 1:" in said)
