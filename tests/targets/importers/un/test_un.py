"""The UN Energy Statistics Database: what is summed, and what is said of it."""

import pandas as pd
import pytest

import calib
from targets.builtin import read_builtin
from tests.support import SAMPLES, needs_samples, run_calib
from tests.targets.importers.support import EMPTY, TJ, reasons, series, yearly
from tests.targets.importers.un.un_database import sdmx_table, series_rows, with_subtotals

JAPAN, GERMANY, FRANCE = "392", "276", "251"


@pytest.fixture
def imported(saved):
    def read(*lines, subtotals=True, **options):
        """Each line is a commodity, a transaction and values from 2000, perhaps after an area."""
        lines = [line if isinstance(line[2], str) and line[2] else (JAPAN, *line) for line in lines]
        rows = [row for line in lines for row in series_rows(*line)]
        return calib.import_un(
            saved(sdmx_table(with_subtotals(rows) if subtotals else rows)), **options
        )

    return read


def use(result, **labels):
    return series(result.dataset.consumption, **labels)


def said(result):
    return " ".join(result.notes)


def test_coke_counts_once_in_the_years_that_have_blast_furnaces(imported):
    result = imported(
        ("0311", "1211", 100, 10), ("0311", "084", None, 90),
        ("0371", "01", 800, 800), ("0371", "1211", 500, 500), ("0371", "0921", 100, 100),
    )  # fmt: skip
    assert use(result) == yearly(2000, 2820 + 600, 2820 + 600 - 800, unit=TJ)
    assert "no input to blast furnaces (084) for Japan (2000)" in said(result)


def test_gas_is_made_net_and_only_some_non_energy_use_is_feedstock(imported):
    result = imported(("3000", "1213", 100), ("3000", "11", 50), ("4680", "11", 7))
    assert use(result, use="fuel") == yearly(2000, 90, unit=TJ)
    assert use(result, use="feedstock") == yearly(2000, 45, unit=TJ)


def test_the_kinds_of_hard_coal_count_only_where_it_has_no_total(imported):
    result = imported(
        ("0100", "1214B", 10, None), ("0110", "1214B", 1, 200), ("0129", "1214B", 1, 60)
    )
    assert use(result) == yearly(2000, 258, 260, unit=TJ)
    assert "no total for Japan (2001)" in said(result)


def test_totals_count_what_is_made_from_crude_oil_and_coal_once(imported):
    result = imported(
        ("4100", "GA", 100), ("4100", "086", 98),
        ("4670", "01", 90), ("4670", "04", 20), ("4670", "051", 5), ("4670", "06", 2),
        ("4670", "GA", 63), ("4670", "1232", 63),
        ("0100", "GA", 50), ("0311", "01", 30), ("0311", "03", 4), ("0311", "GA", 34),
        ("7000", "1231", 10), ("7000", "0925", 1), ("7000", "0927", 2),
    )  # fmt: skip
    totals = result.dataset.totals.set_index("fuel")["value"] / TJ
    expected = {"petroleum": 4230 - 22 * 43, "coal": 50 * 25.8 + 4 * 28.2, "electricity": 39.6}
    assert totals.to_dict() == pytest.approx(expected)
    assert series(result.dataset.output, industry="refining", unit="Mt") == yearly(2000, 0.098)


def test_oil_products_without_their_crude_oil_make_no_total(imported):
    result = imported(
        ("4670", "01", 9), ("4670", "03", 1), ("4670", "GA", 10), ("4670", "1232", 10)
    )
    assert result.dataset.totals.empty
    assert result.gaps[["series", "treatment"]].values.tolist() == [["petroleum", "left empty"]]


@pytest.fixture(scope="module")
def at_odds(tmp_path_factory):
    """Heat's subtotal is above its parts, and that of waste below."""
    lines = ("8000", "121", 100), ("8000", "1211", 30), ("6100", "121", 10), ("6100", "1211", 30)
    rows = [row for line in (*lines, ("8000", "0925", -1)) for row in series_rows(JAPAN, *line)]
    path = tmp_path_factory.mktemp("un") / "download.csv"
    path.write_text(sdmx_table(rows))
    return calib.import_un(path)


def test_what_a_subtotal_holds_beyond_its_parts_is_other_manufacturing(at_odds):
    assert use(at_odds, industry="other_manufacturing") == yearly(2000, 70, unit=TJ)
    assert "Japan heat in 2000 (by up to 70 TJ)" in said(at_odds)


def test_parts_above_their_subtotal_and_negative_use_are_named(at_odds):
    assert "is less than its parts" in said(at_odds) and "Some use is negative" in said(at_odds)


def test_a_year_without_a_row_is_zero_only_if_subtotals_show_it(imported):
    lines = ("8000", "1211", 5, None, 5), ("6100", "1211", 9, 9, 9), ("8000", "1213", 1, 1, 1)
    labels = {"industry": "steel", "fuel": "HT"}
    assert use(imported(*lines), **labels) == yearly(2000, 5, 0, 5, unit=TJ)
    unchecked = imported(*lines, subtotals=False)
    assert use(unchecked, **labels) == yearly(2000, 5, EMPTY, 5, unit=TJ)
    assert "steel lacks 084, 0921, 0924" in said(unchecked)


def test_a_major_fuel_that_is_late_is_missing_and_a_minor_one_is_zero(imported):
    result = imported(("8000", "1211", 90, 90, 90), ("6100", "1211", 50, 50), ("DS", "1211", 1, 1))
    assert use(result, fuel="WS") == yearly(2000, 50, 50, EMPTY, unit=TJ)
    assert use(result, fuel="SL") == yearly(2000, 1, 1, 0, unit=TJ)


def test_an_industry_has_no_years_before_it_is_reported(imported):
    result = imported(("8000", "1214O", 9, 9, 4), ("8000", "1214F", None, None, 5))
    assert use(result, industry="food") == yearly(2002, 5, unit=TJ)
    assert result.dataset.breaks[["industry", "year"]].values.tolist() == [
        ["other_manufacturing", 2002]
    ]


def test_a_country_that_is_missing_empties_the_sum_and_one_that_starts_breaks_it(imported):
    result = imported(
        (GERMANY, "8000", "1211", 80, 80, 80, 80),
        (FRANCE, "8000", "1231", 1, None, 1, 1), (FRANCE, "8000", "1211", 20, None, 20, None),
    )  # fmt: skip
    assert use(result) == yearly(2000, 100, EMPTY, 100, 80, unit=TJ)
    assert result.dataset.breaks.values.tolist() == [
        ["EUR", "steel", 2003, "reporting changes in FRA"]
    ]


def test_a_fuel_that_is_marked_missing_in_every_year_is_not_left_out_of_the_sum(saved):
    rows = [*series_rows(GERMANY, "8000", "1211", 8), *series_rows(FRANCE, "8000", "1211", "NaN")]
    rows += series_rows(FRANCE, "6100", "1211", 3)
    assert use(calib.import_un(saved(sdmx_table(rows))), fuel="HT") == yearly(2000, EMPTY)


def test_a_former_state_and_its_successors_need_not_use_the_same_fuels(imported):
    result = imported(
        ("200", "8000", "1211", 50, None), ("200", "6100", "1211", 40, None),
        ("203", "8000", "1211", None, 60), ("703", "5300", "1211", None, 35),
    )  # fmt: skip
    fuels = {fuel: use(result, fuel=fuel) for fuel in ("HT", "WS", "BM")}
    expected = {"HT": (50, 60), "WS": (40, 0), "BM": (0, 35)}
    assert fuels == {fuel: yearly(2000, *values, unit=TJ) for fuel, values in expected.items()}
    assert result.dataset.breaks.empty


def test_unknown_labels_are_refused_until_they_are_mapped_or_dismissed(imported):
    strays = [(GERMANY, "8100", "1211"), (GERMANY, "8000", "1219"), ("999", "8000", "1211")]
    meanings = {"8100": "heat", "1219": "steel", "999": "France"}

    def read(amount, **options):
        lines = [(*stray, amount) for stray in strays]
        return imported((GERMANY, "8000", "1211", 100), *lines, subtotals=False, **options)

    with pytest.raises(calib.InputError, match="--map") as refusal:
        read(50)
    assert all(f"'{label}' (up to 33%" in str(refusal.value) for label in meanings)
    assert use(read(50, mapping=meanings)) == yearly(2000, 250, unit=TJ)
    assert use(read(50, ignore=list(meanings))) == yearly(2000, 100, unit=TJ)
    assert reasons(read(0.5)) == dict.fromkeys(meanings, "not recognised")


def test_the_command_borrows_from_the_un_data_and_keeps_its_own_throughput(saved, tmp_path):
    rows = [*series_rows(JAPAN, "4100", "086", 7, 8), *series_rows(JAPAN, "7000", "0925", 1, 1)]
    path = saved(sdmx_table([*rows, *series_rows(JAPAN, "7000", "1211", 9, 9)]))
    assert run_calib("import", "un", path, "--borrow", "--out", tmp_path / "d").code == 0
    output = calib.data(data=tmp_path / "d").dataset.output
    assert series(output, industry="refining") == yearly(2000, 0.007, 0.008)
    assert max(series(output, industry="steel")) >= 2022
    assert (
        "Output is borrowed from the `un` data for JPN (steel)."
        in (tmp_path / "d" / "notes.txt").read_text()
    )


def test_an_earlier_series_goes_only_if_a_subtotal_shows_that_it_is_unused(
    imported, saved, tmp_path
):
    def fuels_of_steel(*lines, **options):
        imported(*lines, out=tmp_path / "d", **options)
        return set(
            pd.read_csv(tmp_path / "d" / "consumption.csv").query("industry == 'steel'")["fuel"]
        )

    saved(
        "region,industry,fuel,year,value,unit", "JPN,steel,HT,2000,5,TJ", name="d/consumption.csv"
    )
    later = ("7000", "1211", 5), ("8000", "1213", 5)
    assert fuels_of_steel(*later, subtotals=False) == {"EL", "HT"}
    assert fuels_of_steel(*later) == {"EL"}


def test_a_country_without_electricity_is_named(imported):
    result = imported((GERMANY, "7000", "1211", 5), (FRANCE, "8000", "1211", 5))
    assert "no electricity for France, so" in said(result)


@pytest.fixture(scope="module")
def real():
    return calib.import_un(sorted(SAMPLES.glob("un_*.xml")), keep_countries=True)


@needs_samples
@pytest.mark.parametrize(
    ("region", "industry", "fuel", "terajoules"),
    [
        ("DEU", "steel", "CL", 376_790),
        ("DEU", "steel", "NG", 85_110),
        ("DEU", "steel", "EL", 88_009),
        ("DEU", "food", "NG", 122_511),
        ("CHI", "steel", "CL", 13_563_188),
    ],
)
def test_known_values_of_2021(real, region, industry, fuel, terajoules):
    found = use(real, region=region, industry=industry, fuel=fuel)[2021] / TJ
    assert found == pytest.approx(terajoules, abs=1)


@needs_samples
def test_real_files_add_up_and_every_label_is_known(real):
    assert "not recognised" not in set(real.left_out["reason"])
    assert real.gaps.empty and "its parts" not in said(real)


@needs_samples
def test_indias_steel_reports_its_electricity_for_four_years(real):
    electricity = use(real, region="IND", industry="steel", fuel="EL")
    # From 2017 there is a little own use by coke ovens.
    assert [year for year, value in electricity.items() if value > 10] == [2013, 2014, 2015, 2016]
    assert ("IND", "steel", 2013) in {
        row[:3] for row in real.dataset.breaks.itertuples(index=False)
    }


@needs_samples
def test_china_and_india_are_as_in_the_built_in_data_which_were_compiled_separately(real):
    keys = ["region", "industry", "fuel", "use", "year"]
    both = pd.merge(real.dataset.consumption, read_builtin("un-0.2").consumption, on=keys)
    assert len(both) > 800
    assert both["value_x"].tolist() == pytest.approx(both["value_y"].tolist(), rel=2e-4, abs=1e-4)
