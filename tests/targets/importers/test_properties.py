"""What must hold of any file, tried on seeded random ones."""

import json
import random

import pytest

import calib
from tests.targets.importers import made_up_balance as made_up
from tests.targets.importers.support import TJ


@pytest.fixture
def iea(tmp_path):
    def load(content):
        path = tmp_path / "download"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        result = calib.import_iea(path, unit="TJ")
        totals = result.dataset.totals.assign(industry="total")
        sums = {
            (row.industry, row.fuel, row.year): row.value / TJ
            for table in (result.dataset.consumption, totals)
            for row in table.dropna(subset="value").itertuples()
        }
        return sums, set(result.notes)

    return load


def shuffled(rows, seed):
    return dict(random.Random(seed).sample(list(rows.items()), len(rows)))


@pytest.mark.parametrize(("seed", "layout"), list(enumerate(made_up.LAYOUTS)))
def test_layout_order_subtotals_and_memo_items_change_nothing(iea, seed, layout):
    rows = made_up.random_balance(seed)
    expected = pytest.approx(made_up.expected_sums(rows))
    if layout is made_up.wide:
        assert iea(layout(rows))[0] == expected
    sums, notes = iea(layout(shuffled(made_up.with_subtotals_and_memos(rows), seed)))
    assert sums == expected
    assert not [note for note in notes if "add up" in note or "Unknown" in note]


@pytest.mark.parametrize("with_subtotals", [False, True])
def test_a_balance_without_a_needed_row_gives_the_same_value_none_or_a_message(iea, with_subtotals):
    plain = made_up.random_balance(1)
    rows = made_up.with_subtotals_and_memos(plain) if with_subtotals else plain
    before, usual_notes = iea(made_up.wide(rows))
    draw = random.Random(with_subtotals)
    # One row; or a flow, a product or a country, in one place or in all.
    shapes = [(0, 1, 2)] * 2 + [(0, 1), (0, 2), (0,), (1,), (2,)]
    changed = 0
    for shape in shapes:
        gone = draw.choice(list(plain))
        kept = {key: v for key, v in rows.items() if any(key[at] != gone[at] for at in shape)}
        sums, notes = iea(made_up.wide(kept))
        if sums != pytest.approx({key: before.get(key) for key in sums}):
            changed += 1
            assert notes - usual_notes, (gone, shape)
    assert changed


SECTORS = {
    **dict.fromkeys(["DA", "DB"], "food"),
    **dict.fromkeys(["xCOAL", "xOIL", "CB"], "extraction"),
    **dict.fromkeys(["Iron & steel", "Castings"], "steel"),
}
SUBTOTALS = {"xFDBVT": ["DA", "DB"], "CA": ["xCOAL", "xOIL"], "C": ["xCOAL", "xOIL", "CB"]}


def test_output_is_the_same_with_subtotals_and_says_when_a_row_is_gone(saved):
    def load(rows):
        lines = [f"{place},{sector},2020,{value}" for (place, sector), value in rows.items()]
        result = calib.import_output(saved("country,sector,year,value", *lines), unit="bn 2015 USD")
        return result.dataset.output.set_index("industry")["value"].to_dict(), result.notes

    draw = random.Random(0)
    rows = {
        (place, code): draw.randint(10, 99) for place in ("Mexico", "Chile") for code in SECTORS
    }
    expected = {
        industry: sum(value for (_, code), value in rows.items() if SECTORS[code] == industry)
        for industry in SECTORS.values()
    }
    wholes = {("Chile", code): sum(rows["Chile", p] for p in of) for code, of in SUBTOTALS.items()}
    assert load(rows) == load(shuffled(rows | wholes | {("World", "DA"): 999}, 0)) == (expected, ())
    for gone in draw.sample(list(rows), 3):
        _, notes = load({key: value for key, value in rows.items() if key != gone})
        assert any(
            SECTORS[gone[1]] in note and gone[0] in note and "too low" in note for note in notes
        )


def test_ies_says_when_a_series_is_gone(saved):
    def load(rows):
        series = (
            {"series_id": f"INTL.{p}-2-{c}-TBTU.A", "data": [["2020", v]]} for (p, c), v in rows
        )
        result = calib.import_ies(saved(*map(json.dumps, series)))
        return result.dataset.totals["value"].sum(), result.notes

    draw = random.Random(0)
    places = ("MEX", "CHL", "AUS", "NZL")
    rows = [
        ((product, place), draw.randint(10, 99)) for product in (4411, 4413) for place in places
    ]
    assert load(rows) == load([*reversed(rows), ((4411, "WORL"), 999)])
    assert load(rows) == (sum(value for _, value in rows), ())
    for gone in draw.sample(rows, 2):
        _, notes = load([row for row in rows if row != gone])
        assert any(gone[0][1] in note and "too low" in note for note in notes)
