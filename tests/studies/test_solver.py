"""The solver finds what SciPy's does, and says when it has not converged."""

import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

from model.errors import CalibError
from model.registry import WIM
from studies.fitting import solver as gradient
from studies.fitting.problem import LeastSquares
from studies.fitting.setup import FitPlan
from studies.fitting.solver import bounded_step, descend, is_minimum, solve, starting_points
from tests.synthetic import reference_histories


class Toy(LeastSquares):
    def __init__(self, residuals, start, lower=-10.0, upper=10.0):
        self._residuals, self.label, self.start = residuals, "toy", np.array(start, float)
        self.lower, self.upper, self.centre, self.spread = (
            np.full(len(start), value) for value in (lower, upper, 0.0, 1.0)
        )

    def residuals(self, x):
        return np.array(self._residuals(*x), float)

    def jacobian(self, x):
        steps = 1e-8 * np.eye(len(x))
        return np.array([self.residuals(x + step) - self.residuals(x) for step in steps]).T / 1e-8


def test_a_bounded_step_is_that_of_scipys_linear_solver():
    random = np.random.default_rng(0)
    for _ in range(200):
        matrix = random.normal(size=(8, 6)) + 3 * random.normal(size=(8, 1))
        asked = 5 * random.normal(size=8)
        lower, upper = -random.choice([0, 0.5, np.inf], 6), random.choice([0.1, 2.0], 6)
        step = bounded_step(matrix.T @ matrix, -asked @ matrix, lower, upper)
        assert step == pytest.approx(lsq_linear(matrix, asked, (lower, upper), "bvls").x, abs=1e-7)


def test_real_cells_converge_to_scipys_minimum():
    for history in list(reference_histories().values())[::13]:
        problem = FitPlan(WIM).set_up(history).problem
        (start,) = starting_points(problem, starts=1, seed=0)
        bounds = (problem.lower, problem.upper)
        theirs = least_squares(
            problem.residuals, start, problem.jacobian, bounds, x_scale=problem.spread
        )
        ours = descend(problem, start)
        assert not ours.unconverged
        assert ours.objective == pytest.approx(theirs.cost, abs=0.05)


def test_a_start_on_a_bound_moves_on_though_the_full_step_points_outside():
    problem = Toy(lambda x, y: [10 * (x + y - 2), y - 5], [0, 0], lower=0.0)
    found = descend(problem, problem.start)
    assert found.x == pytest.approx([0, 205 / 101])
    assert not found.unconverged


def test_a_minimum_on_a_kink_is_converged():
    problem = Toy(lambda x, y: [3 + 4 * abs(x - y), x - 2, y - 1], [-3, -2.9])
    found = descend(problem, problem.start)
    assert found.objective == pytest.approx(4.75, abs=0.125)  # at (1.5, 1.5)
    assert not found.unconverged


def test_a_wall_of_failed_runs_is_no_minimum_but_a_bound_is():
    found = solve(Toy(lambda x: [x + 3 if x > -1 else np.nan], [0]), starts=3, seed=0)
    assert found.x == pytest.approx([-1], abs=0.05)
    assert "the model fails there" in found.unconverged
    assert found.starts_agreed == 0
    assert not solve(Toy(lambda x: [x + 3], [0], lower=-1.0), starts=3, seed=0).unconverged


def test_a_jump_to_a_stand_in_number_is_no_minimum():
    problem = Toy(lambda x: [x + 3 if x > -1 else 1e3 * (x - 3)], [0])
    assert "jumps" in descend(problem, problem.start).unconverged


def test_a_slope_that_no_step_bears_out_is_no_minimum():
    problem = Toy(lambda x: [3.0], [0])
    problem.jacobian = lambda x: np.ones((1, 1))
    assert "no step toward them helps" in descend(problem, problem.start).unconverged


def test_too_few_steps_are_reported(monkeypatch):
    problem = Toy(lambda x, y: [100 * (y - x**2), 5 * (1 - x)], [-1.2, 1])
    assert descend(problem, problem.start).x == pytest.approx([1, 1], abs=1e-2)
    monkeypatch.setattr(gradient, "MOST_STEPS", 2)
    assert "still improving" in descend(problem, problem.start).unconverged


@pytest.mark.parametrize(("x", "near"), [(2.0, True), (2.4, True), (2.6, False)])
def test_values_are_near_the_minimum_within_half_a_deviation(x, near):
    assert is_minimum(Toy(lambda x: [x - 2], [0]), np.array([x])) is near


def test_any_exception_fails_its_own_start_alone():
    found = solve(Toy(lambda x: [x - 2] if x else {}["oops"], [0]), starts=3, seed=0)
    assert found.x == pytest.approx([2])
    assert found.notes == ("1 of 3 starts failed: KeyError: 'oops'.",)
    with pytest.raises(CalibError, match=r"every start failed .*no result at the start"):
        solve(Toy(lambda x: [np.nan], [0]), starts=2, seed=0)


def test_a_bounded_step_is_the_minimum_of_an_ill_conditioned_problem():
    """At the minimum of a convex quadratic, no slope points into the box."""
    random = np.random.default_rng(0)
    for _ in range(300):
        size = random.integers(2, 15)
        rows = random.standard_normal((size, size)) * 10 ** random.uniform(-2, 3, (size, 1))
        curvature, slope = rows.T @ rows + np.eye(size), 100 * random.standard_normal(size)
        lower = -random.exponential(1, size) * (random.random(size) > 0.3)
        upper = random.exponential(1, size)
        step = bounded_step(curvature, slope, lower, upper)
        there = slope + curvature @ step
        assert np.clip(step - 1e-3 * there, lower, upper) == pytest.approx(step, abs=1e-6)
