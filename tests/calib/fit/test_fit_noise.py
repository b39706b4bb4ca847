"""Outside models that round, are noisy or fail give the right answer, or say that they do not."""

import numpy as np
import pytest

import calib
from tests.studies.external.support import TRUE_TREND, dataset, program_study, trend_model

DATA = dataset()
TREND = {"trend": {"bounds": [-0.1, 0.1], "prior": {"mean": 0, "sd": 0.03}}}
STUDY = {"parameters": TREND, "fit": {"starts": 1}}


def fit(reads=float, writes=float, **options):
    def model(parameters, drivers):
        table = trend_model({"trend": reads(parameters["trend"])}, drivers)
        return table.assign(total=table["total"].map(writes))

    return calib.fit("CHI", "steel", data=DATA, study=STUDY, model=model, **options)


def rounded(form):
    return lambda value: float(format(value, form))


def noisy(size):
    random = np.random.default_rng(0)
    return lambda value: value * random.normal(1, size)


@pytest.fixture(scope="module")
def exact():
    result = fit()
    assert not any("noise" in note for note in result.notes)
    assert result.parameters["estimate"][0] == pytest.approx(TRUE_TREND, abs=2e-3)
    return result.parameters.iloc[0]


def assert_like(exact, result):
    found = result.parameters.iloc[0]
    assert found["estimate"] == pytest.approx(exact["estimate"], abs=exact["sd"] / 4)
    assert found["sd"] == pytest.approx(exact["sd"], rel=0.1)
    assert not result._fits[0].solution.unconverged
    assert any("wider steps" in note for note in result.notes)


@pytest.mark.parametrize(
    "fault",
    [
        {"reads": rounded(".3f")},
        {"reads": rounded(".1e")},
        {"writes": rounded(".3g")},
        {"writes": rounded(".0f")},
        {"writes": noisy(0.001)},
    ],
)
def test_the_step_widens_until_the_slope_shows(exact, fault):
    assert_like(exact, fit(**fault))


@pytest.mark.slow
def test_a_template_that_rounds_gives_the_same_answer(exact, tmp_path):
    study = program_study(tmp_path, parameters=TREND)
    study["external"]["template"].write_text("mode=work\ntrend={{trend:.3f}}")
    assert_like(exact, calib.fit("CHI", "steel", data=DATA, study=study, out=tmp_path / "results"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"reads": lambda value: 0.0, "writes": noisy(0.001)}, r"differs by 0\.\d+% between runs"),
        ({"reads": rounded(".1f")}, "does not move"),
        ({"writes": rounded(".1g")}, "too rounded, noisy or uneven to give a slope for trend"),
    ],
)
def test_a_parameter_without_a_slope_is_refused(fault, cause):
    with pytest.raises(calib.InputError, match=cause):
        fit(**fault)


@pytest.mark.parametrize("writes", [rounded(".1g"), noisy(0.06)])
def test_a_search_needs_no_slope_but_then_gives_no_verdicts(writes):
    result = fit(writes=writes, method="optuna", trials=9, polish=False)
    assert any("hides the slope for trend" in note for note in result.notes)
    assert result.parameters["verdict"].tolist() == ["not converged"]


def test_rounding_that_begins_near_the_best_values_widens_the_step_too(exact):
    assert_like(exact, fit(reads=lambda value: value if value > -0.01 else round(value, 3)))


@pytest.mark.parametrize("options", [{}, {"method": "optuna", "trials": 9}])
def test_a_fit_that_ends_at_failed_runs_has_not_converged(options):
    result = fit(reads=lambda value: value if value > -0.01 else np.nan, **options)
    assert "the model fails there" in result._fits[0].solution.unconverged
    assert any("NaN" in note for note in result.notes)


@pytest.mark.parametrize("command", [calib.uncertainty, calib.hindcast])
def test_a_function_is_refused_where_only_built_in_models_work(command):
    with pytest.raises(calib.InputError, match="works only in fit"):
        command("CHI", "steel", data=DATA, model=trend_model)
