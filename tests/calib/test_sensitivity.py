import json
import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

import calib
from model.registry import WIM
from model.vocabulary import GROUP_OF_FUEL
from studies.fitting.setup import FitPlan
from targets.builtin import open_dataset
from targets.history import cell_histories
from tests.support import ROOT, run_calib

EXAMPLES = ROOT / "studies" / "examples"
STEEL = ("--region", "CHI", "--industry", "steel")
KEYS = ["quantity", "parameter"]


@pytest.fixture(scope="module")
def reference():
    return open_dataset(None)


@pytest.fixture(scope="module")
def steel(reference):
    return lambda **options: calib.sensitivity("CHI", "steel", data=reference, **options)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory, reference):
    folder = tmp_path_factory.mktemp("fit")
    return calib.fit("CHI", "steel", data=reference, out=folder), folder / "WIMInput.xml"


def plant(*, priced="USA", industry="food", feedstock=0.0):
    """Flat output, and 60 TBtu of coal at 2 and 40 of gas at 5, in 2018 to 2020."""
    years = [2018, 2019, 2020]
    uses = [("CL", "fuel", 60.0), ("NG", "fuel", 40 - feedstock)]
    uses += [("NG", "feedstock", feedstock)] * bool(feedstock)
    cell = {"region": "USA", "industry": industry}
    tables = {
        "consumption": [
            cell | {"fuel": fuel, "use": use, "year": year, "value": value, "unit": "TBtu"}
            for fuel, use, value in uses
            for year in years
        ],
        "output": [
            cell | {"year": year, "value": 10.0, "unit": "billion 2015 USD"}
            for year in range(2018, 2051)
        ],
    }
    tables["prices"] = [
        {"region": priced, "fuel": fuel, "year": year, "value": value, "unit": "2015 USD/MMBtu"}
        for fuel, value in (("coal", 2.0), ("gas", 5.0))
        for year in years
    ]
    return calib.dataset_from_frames(**{name: pd.DataFrame(rows) for name, rows in tables.items()})


def fixing(**values):
    return {"parameters": {name: {"fixed": float(value)} for name, value in values.items()}}


def test_the_default_study_ranks_the_elasticities_under_a_stated_shock(tmp_path):
    finished = run_calib("sensitivity", *STEEL, "--out", tmp_path)
    assert finished.code == 0
    table = pd.read_csv(tmp_path / "sensitivity.csv")
    assert list(table.columns[:4]) == ["region", "industry", *KEYS]
    groups = ["petroleum", "gas", "coal", "electricity"]
    assert list(table["quantity"].unique()) == ["total", *groups, "co2", "objective"]
    fuels = {f"FuelElas[{one},{other}]" for one in groups for other in groups}
    assert set(table["parameter"]) == {"RetElas", "TPCRemElas", "TPCAddElas"} | fuels
    assert (table.loc[table["quantity"] == "coal", "derivative"] != 0).all()
    places = ("summary.csv", "run.json", "report.html")
    for text in (finished.out, *((tmp_path / name).read_text("utf-8") for name in places)):
        assert "coal +50%" in text
    assert max(map(len, finished.out.splitlines()[:-1])) <= 80


def test_a_derivative_and_the_demand_elasticities_match_a_hand_calculation():
    """With no retirement the old plant makes everything: E = 100 (1+trend)^t (W/W0)^elasticity."""
    result = calib.sensitivity(
        *("USA", "food"),
        data=plant(),
        study=fixing(RetRate=0, TPCRemGR=-0.01, TPCRemElas=-0.3),
        parameters="TPCRemElas",
        price_shock={"coal": 100},
        year=2030,
    )
    dearer = (60 * 4 + 40 * 5) / (60 * 2 + 40 * 5)
    yearly = result.over_time.query("quantity == 'total'")
    energy = 100 * 0.99 ** np.arange(1, 11) * dearer**-0.3
    assert yearly["baseline"].tolist() == pytest.approx(energy, rel=1e-12)
    assert yearly["derivative"].tolist() == pytest.approx(energy * math.log(dearer), rel=1e-12)
    assert yearly["elasticity"].tolist() == pytest.approx([-0.3 * math.log(dearer)] * 10)
    demand = result.elasticities.set_index(["quantity", "price"])["short_run"]
    assert demand["total", "all"] == pytest.approx(-0.3)
    # Coal is 3/8 of the cost and 60% of the energy, and its share's own elasticity is -0.1.
    assert demand["coal", "coal"] == pytest.approx(-0.3 * 3 / 8 - 0.1 * 0.4, rel=1e-3)
    assert demand["gas", "coal"] == pytest.approx(-0.3 * 3 / 8 + 0.1 * 0.6, rel=1e-3)


def test_the_long_run_elasticity_is_that_of_the_plant_which_has_replaced_the_old():
    study = fixing(RetRate=0.5, RetElas=0, TPCRemElas=0, TPCAddElas=-0.4, REINew=1, TPCNewGR=0)
    study["parameters"]["TPCRemGR"] = {"fixed": 0.0}
    total = calib.sensitivity("USA", "food", data=plant(), study=study).elasticities.iloc[0]
    assert (total.short_run, total.long_run) == pytest.approx((-0.2, -0.4), rel=1e-4)


@pytest.mark.parametrize(
    ("industry", "case"),
    [
        ("steel", {"carbon_price": 80, "carbon_from": 2030}),
        ("food", {"oil_price": "high"}),
        ("steel with feedstock", {"carbon_price": 50}),
        ("basic_chemicals with feedstock", {"carbon_price": 50}),
    ],
)
def test_a_case_means_what_it_does_in_a_projection(reference, industry, case):
    industry, _, feedstock = industry.partition(" with ")
    cell = ("USA" if feedstock else "CHI", industry)
    data = plant(industry=industry, feedstock=30.0) if feedstock else reference

    def projected(value):
        result = calib.project(
            *cell, data=data, to_year=2040, study=fixing(TPCAddElas=value), **case
        )
        last = result.projection.query("year == 2040")
        groups = last.groupby(last["fuel"].map(GROUP_OF_FUEL))["value"].sum()
        co2 = result.summary.query("year == 2040 and case == @result.case")["co2"].item()
        return pd.Series({"total": groups.sum(), **groups[groups > 0], "co2": co2})

    found = calib.sensitivity(*cell, data=data, year=2040, parameters="TPCAddElas", **case)
    table = found.sensitivity.set_index("quantity").drop("objective")
    slopes = (projected(-0.0499) - projected(-0.0501)) / 0.0002
    assert table["baseline"].to_dict() == pytest.approx(projected(-0.05).to_dict(), rel=1e-10)
    assert table["derivative"].to_dict() == pytest.approx(slopes.to_dict(), rel=1e-6)


def test_the_objective_is_the_fits_own_and_flat_at_its_minimum(steel, tuned):
    fit, params = tuned
    rows = steel(params=params, parameters="REINew,TPCNewGR").sensitivity
    rows = rows.query("quantity == 'objective'")
    assert rows["baseline"].tolist() == pytest.approx([fit.summary["objective"].item()] * 2)
    assert rows["effect_upper"].abs().max() < 0.02


@pytest.mark.parametrize("option", [{"elasticity": -0.4}, {"pool": True}])
def test_the_objective_follows_the_options_of_the_fit(option, tmp_path):
    cell = {"region": "USA", "industry": "food", "data": plant()}
    fit = calib.fit(**cell, **option, out=tmp_path)
    for params in (fit, tmp_path / "WIMInput.xml"):
        result = calib.sensitivity(**cell, params=params, parameters="TPCRemGR")
        row = result.sensitivity.query("quantity == 'objective'").iloc[0]
        assert row.baseline == pytest.approx(fit.summary["objective"].item())
        assert abs(row.effect_upper) < 0.02
        assert not any("not that of the fit" in note for note in result.notes)
    other = calib.sensitivity(**cell, params=fit, study=fixing(TPCRemGR=0.02))
    assert any("not that of the fit" in note for note in other.notes)


def test_the_objectives_derivatives_are_the_gradient_that_the_fit_follows(steel, reference):
    history = cell_histories(reference)["CHI", "steel"]
    problem = FitPlan(WIM).set_up(history).problem
    gradient = problem.residuals(problem.start) @ problem.jacobian(problem.start)
    rows = steel(parameters="all").sensitivity.set_index(KEYS).loc["objective", "derivative"]
    found = [rows[list(unknown.names)].sum() for unknown in problem.unknowns]
    assert found == pytest.approx(gradient, rel=1e-5, abs=1e-6)


def test_the_three_methods_agree_where_the_model_is_nearly_linear(steel):
    local, morris, sobol = (
        steel(method=method, parameters="RetElas,TPCRemElas,TPCAddElas", year=2035)
        .sensitivity.set_index(KEYS)
        .loc["total"]
        for method in ("local", "morris", "sobol")
    )
    swing = local["effect_upper"] - local["effect_lower"]
    assert morris["mu"].to_dict() == pytest.approx(swing.to_dict(), rel=0.1)
    assert sobol["ST"].to_dict() == pytest.approx((swing**2 / sum(swing**2)).to_dict(), abs=0.02)
    assert local["rank"].to_dict() == morris["rank"].to_dict() == sobol["rank"].to_dict()


def test_a_small_sample_is_called_loose(steel):
    result = steel(method="sobol", samples=16)
    assert not result.summary["converged"].item()
    assert "not tight" in result.notes[0]


def test_ranges_come_from_the_study_then_the_fit_then_the_priors(steel, tuned):
    fit, params = tuned
    study = {"parameters": {"RetElas": {"range": [0.1, 0.2]}}}
    names = "RetElas, reinew,FuelElas[Coal, NG]"
    ranges = steel(params=params, study=study, parameters=names).ranges.set_index("parameter")
    ends = ranges[["lower", "upper"]]
    assert ranges["source"].tolist() == ["study", "fit", "prior"]
    assert ends.loc["RetElas"].tolist() == [0.1, 0.2]
    assert ends.loc["REINew"].equals(
        fit.parameters.set_index("parameter").loc["REINew", ends.columns].astype(float)
    )
    assert ends.loc["FuelElas[coal,gas]"].tolist() == pytest.approx([-0.08224, 0.08224], abs=1e-5)

    prior = steel(params=params, parameters="RetElas", ranges="priors").ranges.iloc[0]
    expected = truncnorm(-1, 1.7 / 0.3, 0.3, 0.3).interval(0.9)
    assert (prior.lower, prior.upper) == pytest.approx(expected)


def test_inputs_that_the_fit_found_correlated_get_a_warning(reference):
    fit = calib.fit("CHI", "food", data=reference)
    food = partial(calib.sensitivity, "CHI", "food", data=reference, params=fit)
    pair = fit.tradeoffs.iloc[0]
    result = food(parameters=[pair.parameter, pair.other])
    assert result.correlations["correlation"].tolist() == pytest.approx([pair.correlation])
    assert (
        f"correlated inputs, which this study varies independently: {pair.parameter}"
        in result.notes[0]
    )
    assert food(parameters=pair.parameter).correlations.empty


def test_an_edited_file_is_not_taken_for_the_fits(steel, tuned, tmp_path):
    tuned[0].write(tmp_path)
    params = tmp_path / "WIMInput.xml"
    params.write_bytes(params.read_bytes() + b"\n")
    result = steel(params=params, parameters="REINew")
    assert result.ranges["source"].item() == "prior"
    assert any("--ranges fit" in note for note in result.notes)
    assert steel(params=params, parameters="REINew", ranges="fit").ranges["source"].item() == "fit"
    (tmp_path / "tradeoffs.csv").write_text("nonsense")
    with pytest.raises(calib.InputError, match=r"tradeoffs\.csv"):
        steel(params=params, ranges="fit")


@pytest.mark.parametrize("method", ["local", "morris", "sobol"])
def test_flat_prices_give_no_effect_and_say_why(method, tmp_path):
    result = calib.sensitivity(
        *("USA", "food"),
        data=plant(),
        method=method,
        parameters="RetElas,FuelElas[coal,gas]",
        price_shock="none",
        study={"sensitivity": {"samples": 16}},
        out=tmp_path,
    )
    measure = {"local": "derivative", "morris": "mu_star", "sobol": "ST"}[method]
    assert not result.sensitivity.query("quantity != 'objective'")[measure].any()
    assert any("Prices are flat" in note for note in result.notes)


def test_the_shock_works_without_any_prices():
    result = calib.sensitivity("USA", "food", data=plant(priced="CAN"), parameters="TPCRemElas")
    assert result.sensitivity["derivative"].iloc[0] > 0
    assert any("no prices" in note for note in result.notes)


def test_a_fixed_parameter_is_varied_only_if_it_is_named(steel):
    result = steel(study=fixing(RetElas=1.5, TPCAddElas=-0.2), parameters="elasticities,RetElas")
    assert "TPCAddElas" not in result.ranges["parameter"].tolist()
    assert "Not varied, since the study fixes them: TPCAddElas." in result.notes
    assert result.ranges.loc[0, ["parameter", "value", "upper"]].tolist() == ["RetElas", 1.5, 1.5]


def test_another_model_brings_its_own_elasticity(steel):
    result = steel(model="aperc")
    assert set(result.sensitivity["parameter"]) == {"ApercD"}
    assert result.elasticities["short_run"].iloc[0] == pytest.approx(-0.05)


def test_a_cell_without_the_base_year_is_skipped_and_named(reference):
    result = calib.sensitivity("CHI,USA", "steel", data=reference, base_year=2020)
    assert result.summary["region"].tolist() == ["CHI"]
    assert "cannot start from 2020" in result.skipped["reason"].item()


@pytest.mark.slow
def test_a_cell_gets_the_same_result_alone_as_among_others_on_two_cores(steel, reference):
    options = {"method": "sobol", "samples": 64, "seed": 5}
    together = calib.sensitivity("CHI", "food,steel", data=reference, jobs=2, **options)
    own = together.sensitivity.query("industry == 'steel'").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, steel(**options).sensitivity, check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sobel"}, "--method: .*'sobol'"),
        ({"parameters": "RetElass"}, "Did you mean 'RetElas'"),
        ({"parameters": ","}, "names no parameter"),
        ({"year": 2010}, "not after the base year"),
        ({"base_year": 2015, "year": 2015}, "must be before --year"),
        ({"samples": 100}, "--samples needs --method"),
        ({"method": "sobol", "samples": 0}, "--samples: .*2"),
        ({"price_shock": "coal"}, "as in coal=50"),
        ({"price_shock": "cole=5"}, "Did you mean 'coal'"),
        ({"price_shock": "coal=-100"}, "greater than -100"),
        ({"price_shock": "coal=5,CL=6"}, "given twice"),
        ({"price_shock": "coal=5", "carbon_price": 10}, "either --price-shock"),
        ({"ranges": "fit"}, "needs as --params"),
        ({"seed": -1}, "--seed"),
        ({"study": {"parameters": {"RetRate": {"range": [0, 2]}}}, "parameters": "all"}, "0 to 1"),
        ({"study": fixing(ApercD=0.1), "model": "aperc"}, "fixes every parameter"),
    ],
)
def test_bad_input_names_its_cause(steel, options, message):
    with pytest.raises(calib.InputError, match=message):
        steel(**options)


def test_the_example_on_china_steel(tmp_path):
    study = EXAMPLES / "china_steel_elasticities.toml"
    finished = run_calib("sensitivity", "--study", study, "--out", tmp_path)
    assert finished.code == 0
    assert "The intervals are tight" in finished.out
    assert "coal +100%" in json.loads((tmp_path / "run.json").read_bytes())["options"]["case"]
    table = pd.read_csv(tmp_path / "sensitivity.csv")
    assert table[["S1_conf", "ST_conf"]].max(axis=None) <= 0.02
    total = table.query("quantity == 'total'")
    assert total["S1"].sum() == pytest.approx(1, abs=0.03)
    assert total["parameter"].iloc[0] == "TPCRemElas"


def test_the_example_on_a_whole_region(tmp_path):
    study = EXAMPLES / "whole_region.toml"
    assert run_calib("sensitivity", "--study", study, "--samples", 8, "--out", tmp_path).code == 0
    ranges = pd.read_csv(tmp_path / "ranges.csv")
    assert len(ranges) == 12 * 7
    assert ranges.query("source == 'study'")["industry"].tolist() == ["steel", "minerals"]
    assert (pd.read_csv(tmp_path / "sensitivity.csv").query("rank == 1")["mu_star"] > 0).all()
