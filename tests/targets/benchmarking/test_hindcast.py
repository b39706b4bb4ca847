import pytest

import calib
from targets.benchmarking import benchmark_at_origin, benchmark_dataset
from tests.targets.benchmarking.support import dataset, frames, rules


def steel_coal(reported, origin):
    whole = benchmark_dataset(reported, regions=["CHI"]).dataset
    rows = benchmark_at_origin(reported, whole, origin, regions=["CHI"]).consumption
    return rows.query("industry == 'steel' and fuel == 'CL'")["value"].tolist()


def with_ies(*values):
    return dataset(totals={("balance", "coal"): [1000] * 3, ("ies", "coal"): values})


@pytest.mark.parametrize("later", [900, 1500])
def test_a_gap_across_the_origin_takes_the_last_factor_known(later):
    expected = [100 * 1.1, 110 * 1.1, 120 * later / 1000]
    assert steel_coal(with_ies(1100, None, later), 2011) == pytest.approx(expected)


def test_a_group_without_a_factor_by_the_origin_stays_as_reported():
    assert steel_coal(with_ies(None, None, 1500), 2011) == [100, 110, 120]


def test_a_later_constraint_is_not_smoothed_back_but_an_earlier_one_holds(tmp_path):
    for name, table in frames().items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    table = rules("steel,coal,2010,lock,0", "steel,coal,2012,max,60,TBtu")
    table[:1].to_csv(tmp_path / "constraints.csv", index=False)
    without = steel_coal(calib.data(data=tmp_path).dataset, 2011)
    table.to_csv(tmp_path / "constraints.csv", index=False)
    assert steel_coal(calib.data(data=tmp_path).dataset, 2011) == [100, without[1], 60]
