from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime

from model.interface import Model
from model.registry import APERC, WIM
from model.vocabulary import FUELS
from model.wim.model import WorldIndustrialModel
from studies.config import Study
from studies.evidence.priors import soften
from studies.fitting.cells import fit_cells
from studies.fitting.diagnostics import Verdict, trade_offs
from studies.fitting.notes import notes_on
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Engine
from tests.synthetic import (
    estimates_of,
    fit_one,
    made_history,
    parameter_coverage,
    reference_histories,
)

STEEL, FOOD = ("CHI", "steel"), ("USA", "food")
RELEASED = {"as_release": "0.1"}


def plan(**settings):
    return FitPlan(WIM, Study.model_validate(settings))


def noisy(key, truth):
    return made_history(key, truth, noise=0.01, random=np.random.default_rng(0))


def scaled(history, years, factor):
    return replace(history, use=history.use * np.where(years, factor, 1)[:, None])


def test_the_loss_is_students_t():
    errors = np.array([-30, -1, 0, 0.1, 5])
    assert_allclose(soften(errors) ** 2 / 2, stats.t(4).logpdf(0) - stats.t(4).logpdf(errors))


def test_errors_are_whitened_as_an_autoregression_across_a_missing_year():
    setup = plan(exclude_years=[2003, 2004], fit={"restart_every": 0}).set_up(
        reference_histories()[FOOD]
    )
    t, misfit = setup.years - setup.years[0], setup.problem.targets[0]
    covariance = 0.9 ** np.abs(t - t[:, None]) * (1 - 0.81 ** np.minimum(t, t[:, None])) / 0.19
    whitened = misfit.whitening @ covariance @ misfit.whitening.T
    assert_allclose(whitened, np.eye(len(t) - 1), atol=1e-12)


@pytest.mark.parametrize("model", [WIM, APERC], ids=lambda model: model.name)
@pytest.mark.parametrize("key", [STEEL, ("RUS", "other_chemicals")])
def test_the_jacobian_of_the_residuals_is_exact(model, key):
    problem = FitPlan(model).set_up(reference_histories()[key]).problem
    x = problem.centre - 0.2 * problem.spread
    expected = approx_fprime(x, problem.residuals, 1e-7 * problem.spread) * problem.spread
    assert_allclose(problem.jacobian(x) * problem.spread, expected, atol=1e-4)


def test_what_history_can_tell_is_recovered_and_the_rest_is_flagged():
    truth = {"REINew": 0.65, "TPCNewGR": -0.025, "RetRate": 0.03, "RetElas": 0.8}
    fit = fit_one(noisy(STEEL, truth), plan(fit=RELEASED))
    found = estimates_of(fit)
    assert found["REINew"].verdict == Verdict.DATA
    for name in ("REINew", "TPCNewGR"):
        assert found[name].lower < truth[name] < found[name].upper
    assert found["REINew"].value == pytest.approx(0.65, abs=0.05)
    assert found["RetRate"].verdict == found["RetElas"].verdict == Verdict.PRIOR
    pairs = [pair[:2] for pair in trade_offs(fit.setup.problem.unknowns, fit.covariance)]
    assert ("REINew", "TPCNewGR") in pairs


def test_a_bound_that_holds_an_estimate_back_is_flagged():
    narrow = plan(parameters={"REINew": {"bounds": [0.9, 1.0]}})
    found = estimates_of(fit_one(noisy(STEEL, {"REINew": 0.6}), narrow))["REINew"]
    assert (found.value, found.verdict) == (pytest.approx(0.9), Verdict.BOUND)


@pytest.mark.slow
def test_intervals_hold_about_nine_in_ten_true_values():
    assert 0.86 < parameter_coverage(noise=0.03, rho=0.9)["held"].mean() < 0.94


def test_a_break_is_a_shift_in_level_unless_the_user_overrules_it():
    calm = noisy(FOOD, {"TPCRemGR": -0.02})
    broken = scaled(calm, calm.years >= 2007, 1.8)
    expected = estimates_of(fit_one(calm))["TPCRemGR"].value

    fit = fit_one(broken)
    assert fit.setup.breaks == {2007: "detected"}
    assert estimates_of(fit)["TPCRemGR"].value == pytest.approx(expected, abs=0.002)
    assert fit.error(fit.shifted_use) < 0.03 < 0.2 < fit.error(fit.use)

    overruled = fit_one(broken, plan(not_breaks=[2007]))
    assert overruled.setup.breaks == {2007: "overruled"}
    assert estimates_of(overruled)["TPCRemGR"].value > expected + 0.01


def test_the_user_can_mark_a_break_too_small_to_detect():
    calm = noisy(FOOD, {})
    broken = scaled(calm, calm.years >= 2007, 1.15)
    assert not fit_one(broken).setup.breaks
    marked = plan(breaks=[2007])
    assert_allclose(fit_one(broken, marked).solution.x, fit_one(calm, marked).solution.x, atol=1e-6)


def test_a_year_left_out_counts_as_a_missing_year():
    history = reference_histories()[STEEL]
    wrong, missing = (scaled(history, history.years == 2009, by) for by in (5.0, np.nan))
    left_out, skipped = fit_one(wrong, plan(exclude_years=[2009])), fit_one(missing)
    assert np.array_equal(left_out.solution.x, skipped.solution.x)
    assert any(note.startswith("Skipped 2009") for note in notes_on(skipped))


def test_a_fuel_that_appears_after_the_base_year_needs_a_restart():
    history = noisy(STEEL, {})
    history.use[5:, FUELS.index("HT")] = 10
    restarted = fit_one(history)
    assert "RFsNGr[heat]" in estimates_of(restarted) and restarted.restarted_use[6:, 4].all()
    fit = fit_one(history, plan(fit={"restart_every": 0}))
    assert "RFsNGr[heat]" not in estimates_of(fit)
    assert any("heat is zero in the base year" in note for note in notes_on(fit))


class Fragile(WorldIndustrialModel):
    """Fails for food, and for steel when new plant is far worse than its prior."""

    run_each = Model.run_each

    def run_batch(self, values, cell):
        fails = cell.industry == "food" or values[0, self.parameters["REINew"].index].real > 0.95
        return super().run_batch(values, cell) * (np.nan if fails else 1)


def test_a_failed_start_or_cell_does_not_stop_the_rest():
    setups = [FitPlan(Fragile()).set_up(reference_histories()[key]) for key in (FOOD, STEEL)]
    (fit,), failures = fit_cells(setups, Engine(), starts=8, seed=0)
    assert list(failures) == [FOOD] and "every start failed" in failures[FOOD]
    assert any("of 8 starts failed" in note for note in notes_on(fit))
    assert fit.error(fit.use) < 0.07
