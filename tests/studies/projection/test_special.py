import numpy as np
import pytest
from pytest import approx

from model.registry import WIM
from model.rules.fuels import DIESEL, GAS
from studies.projection import Case
from tests.model.rules.fuels import by_fuel
from tests.studies.projection.made_up import NO_SWITCHING, dataset, project

CHEMICALS = {"OP feedstock": {2010: 100}, "NG": {2010: 50}}
WIDENING = {"petroleum": {2010: 20, 2011: 24, 2012: 30}, "gas": {2010: 10}}


def test_chinas_feedstock_growth_is_shared_and_is_not_burnt():
    projection = project(dataset("basic_chemicals", use=CHEMICALS), 2011)
    outcome = projection.outcome
    assert outcome.parts["feedstock"][1] == approx(by_fuel(LG=1, OP=103, NG=3, CL=3))
    assert outcome.use[1] == approx(by_fuel(LG=1, OP=103, NG=58, CL=3))
    assert projection.co2(outcome)[1] == approx(55 * 0.05306)


def test_feedstocks_gain_nothing_from_efficiency():
    projection = project(dataset("basic_chemicals", use=CHEMICALS), 2020)
    values = projection.values.copy()
    values[projection.model.parameters["TPCRemGR"].index] = -0.05
    efficient = projection.run(values)
    assert efficient.parts["feedstock"][-1].sum() == approx(200)
    assert efficient.use[-1].sum() < 290


def test_switching_away_from_a_feedstock_adds_no_fuel():
    trend = '<RFsNGr fuel="petroleum">-0.05</RFsNGr><NFsNGr fuel="petroleum">-0.05</NFsNGr>'
    outcome = project(dataset("basic_chemicals", use=CHEMICALS), 2020, own=trend).outcome
    assert (outcome.use - outcome.parts["feedstock"])[-1].sum() == approx(2 * 50)


def test_rows_of_coal_feedstock_past_the_history_are_a_fixed_path():
    use = {**CHEMICALS, "CL feedstock": {2010: 10, 2011: 40, 2012: 80}}
    feedstocks = project(dataset("basic_chemicals", use=use), 2013).outcome.parts["feedstock"]
    increment = 200 * (13 / 12 - 1)
    assert feedstocks[2] == approx(by_fuel(OP=120, CL=80))
    assert feedstocks[3] == approx(
        feedstocks[2] + increment * by_fuel(LG=0.1, OP=0.3, NG=0.3, CL=0.3)
    )


def test_coking_coal_is_a_constant_part_of_steels_coal():
    outcome = project(
        dataset("steel", use={"CL": {2010: 40}, "CL coking": {2010: 60}}), 2020
    ).outcome
    assert outcome.use[-1] == approx(by_fuel(CL=200))
    assert outcome.parts["coking"][-1] == approx(by_fuel(CL=120))


def test_diesel_goes_to_lng_in_construction_once_the_rule_has_its_year():
    data, on = dataset("construction", prices=WIDENING), "<LNGYear>2010</LNGYear>"
    use = project(data, 2012, regional=on).outcome.use
    assert use[:, DIESEL] == approx([100, 108, 113])
    assert use[:, GAS] == approx([100, 112, 127])
    assert project(data, 2012).outcome.use[-1, DIESEL] == approx(120)
    assert project(dataset(prices=WIDENING), 2012, regional=on).outcome.use[-1, DIESEL] == approx(
        120
    )


def test_lng_without_a_gas_price_is_named():
    data = dataset("extraction", prices={"petroleum": WIDENING["petroleum"]})
    projection = project(data, 2012, regional="<LNGYear>2010</LNGYear>")
    assert projection.outcome.use[-1, DIESEL] == approx(120)
    assert any("No diesel goes to LNG" in note for note in projection.notes)


def test_unspecified_liquids_are_added_after_the_history_and_grow_with_output():
    own = NO_SWITCHING + '<UnspecLiq fuel="PC">20</UnspecLiq>'
    outcome = project(dataset("refining"), 2012, own=own).outcome
    assert outcome.parts["unspecified"] == approx(by_fuel(PC=[0, 22, 24]))
    assert outcome.use.sum(axis=1) == approx(np.array([300, 352, 384]))


@pytest.mark.parametrize("industry", ["basic_chemicals", "construction"])
def test_batches_and_derivatives_agree_with_single_runs_under_every_rule(industry):
    data = dataset(industry, use={**CHEMICALS, "DS": {2010: 80}}, prices=WIDENING)
    rules = {"regional": "<LNGYear>2010</LNGYear>", "own": '<UnspecLiq fuel="PC">20</UnspecLiq>'}
    projection = project(data, 2020, Case(oil_price="high"), **rules)
    names = ("DtoPFrac", "DtoPGR", "TPCRemElas", "FuelElas[petroleum,petroleum]")
    directions = np.eye(len(WIM.parameters))[[WIM.parameters[name].index for name in names]]
    above, below = (
        np.array([projection.run(projection.values + step * d).use for d in directions])
        for step in (1e-6, -1e-6)
    )
    assert projection.run(projection.values + 1e-6 * directions).use == approx(above, rel=1e-12)
    slopes = projection.derivatives(projection.values, directions).use
    assert slopes.any(axis=(1, 2)).all()
    assert slopes == approx((above - below) / 2e-6, rel=1e-6, abs=1e-6)
