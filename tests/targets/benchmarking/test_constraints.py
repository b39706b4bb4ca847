import numpy as np
import pytest

import calib
from tests.targets.benchmarking.support import USE, dataset, run, series


def problems(*lines, **options):
    with pytest.raises(calib.InputError) as raised:
        run(*lines, **options)
    return raised.value.problems


def test_a_conflict_names_its_constraints_and_its_size_and_no_others():
    (message,) = problems(
        "steel,coal,2011,lock,0",
        "food,coal,2011,max,40,TBtu",
        "paper,coal,2011,max,70,TBtu",
        ",electricity,2011,lock,0",  # tight, but it can hold
        "food,coal,2010,max,31,TBtu",
    )
    assert message.startswith("CHI 2011: a conflict of 20 TBtu.")  # 240 - 110 - 40 - 70
    assert "the coal total of 240 TBtu" in message
    assert "row 0 (steel coal locked)" in message
    assert "row 1 (food coal at most 40 TBtu)" in message
    assert "row 2" in message
    assert not any(other in message for other in ("row 3", "row 4", "electricity"))


def test_industry_totals_must_add_up_to_the_fuel_totals():
    totals = ("steel,,2010,total,130,TBtu", "food,,2010,total,43,TBtu")
    assert series(run(*totals, "paper,,2010,total,86,TBtu"), "paper", "CL")[0] == pytest.approx(66)
    (message,) = problems(*totals, "paper,,2010,total,86.01,TBtu")
    assert "a conflict of 0.01 TBtu" in message
    assert "the electricity total" in message


def test_separate_conflicts_get_separate_messages():
    electricity, coal = problems(
        "food,coal,2010,min,35,TBtu", "food,coal,2010,max,32,TBtu", "food,EL,2010,min,57,TBtu"
    )
    assert "a conflict of 3 TBtu" in coal
    assert "total" not in coal
    assert "a conflict of 7 TBtu" in electricity


def test_a_zero_cannot_meet_a_minimum():
    (message,) = problems("food,NG,2010,min,4,TBtu", use={**USE, ("food", "NG"): [0, 1, 1]})
    assert "a conflict of 4 TBtu" in message
    assert "zeros stay zero" in message


def test_a_sum_with_a_missing_value_is_refused():
    (message,) = problems("food,,,total,45,TBtu", use={**USE, ("food", "NG"): [1, np.nan, 1]})
    assert "missing in 2011" in message


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("stel,,,weight,2", "Did you mean 'steel'"),
        ("steel,,,wieght,2", "Did you mean 'weight'"),
        ("steel,,,weight,0", "from 0.001 to 1000"),
        ("steel,,2010,lock,1", "the change that it allows"),
        ("steel,,2010,lock,120,TBtu", "use the rule 'total'"),
        ("steel,,2010,total,", "has no value"),
        ("steel,,2010,total,-1,TBtu", "negative"),
        ("steel,,2010,total,1,Mt", "Mt"),
        ("steel,,2010,total,1", "unit"),
        ("steel,gas,,lock,0", "no consumption row for CHI steel gas"),
        ("steel,,1999,lock,0", "no consumption row for CHI steel 1999"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(line, cause):
    (message,) = problems("food,,,weight,2", line)
    assert message.startswith("constraints, row 1: ")
    assert cause in message


def test_a_rule_given_twice_with_different_values_is_refused():
    (message,) = problems("food,,,weight,2", "Food,all,,weight,3")
    assert "duplicated with different values" in message


def test_totals_may_have_years_across_as_a_spreadsheet_saves_them(tmp_path):
    path = tmp_path / "survey.csv"
    text = "Survey\nCountry;Sector;Rule;Unit;2010;2011\nChina;Food;Total;TBtu;44,5;47,25\n"
    path.write_text(text, encoding="utf-16")
    result = calib.benchmark(data=dataset(), constraints=path)
    food = series(result, "food", "CL") + series(result, "food", "EL")
    assert food[:2] == pytest.approx([44.5, 47.25])


@pytest.mark.parametrize("size", [1e9, 1e18, 1e25])
def test_bounds_beyond_the_solvers_range(size):
    for rule in ("min", "total"):
        (message,) = problems(f"food,coal,2010,{rule},{size:g},TBtu")
        assert message.startswith(f"CHI 2010: a conflict of {size:g} TBtu.")
    loose = (f"food,coal,2010,max,{size:g},TBtu", f"paper,coal,2010,lock,{size:g},%")
    assert series(run(*loose), "food", "CL")[0] == pytest.approx(33)
    (message,) = problems(*loose, "steel,coal,2010,min,210,TBtu")
    assert "a conflict of 1 TBtu" in message


def test_totals_in_an_absurd_unit_are_refused():
    (message,) = problems(totals={("balance", "coal"): [1] * 3, ("ies", "coal"): [1e22] * 3})
    assert "Check the units" in message
