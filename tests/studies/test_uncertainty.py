import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

from model.registry import WIM
from studies.config import Study
from studies.fitting.setup import FitPlan
from studies.uncertainty.posterior import THRESHOLD, profile, sample_posterior, split_rhat
from tests.synthetic import fit_one, reference_histories


@pytest.fixture(scope="module")
def fit():
    """China steel with two unknowns, so that a grid can give the exact answers."""
    said = {family.element: {"fixed": True} for family in WIM.parameters.families}
    said |= {"REINew": {"free": True}, "TPCAddElas": {"free": True}}
    plan = FitPlan(WIM, Study.model_validate({"parameters": said}))
    return fit_one(reference_histories()["CHI", "steel"], plan)


@pytest.fixture(scope="module")
def grid(fit):
    axes = np.linspace(0.3, 1.1, 161), np.linspace(-0.5, 0, 101)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    objective = fit.setup.problem.objectives(points.reshape(-1, 2)).reshape(points.shape[:2])
    return axes, objective - objective.min()


@pytest.mark.parametrize("index", [0, 1])
def test_a_profile_follows_the_floor_of_the_valley(fit, grid, index):
    axes, objective = grid
    floor = objective.min(axis=1 - index)
    found = profile(fit.setup.problem, fit.solution.x, index, fit.estimates[index].deviation)
    assert_allclose(found.posterior, np.interp(found.values, axes[index], floor), atol=0.02)
    assert_allclose(found.interval, axes[index][floor < THRESHOLD][[0, -1]], atol=0.006)

    prior = fit.estimates[index].unknown.prior
    without_prior = found.posterior - ((found.values - prior.centre) / prior.spread) ** 2 / 2
    assert_allclose(found.likelihood, without_prior - without_prior.min(), atol=1e-9)


def test_samples_follow_the_posterior_within_its_bounds(fit, grid):
    axes, objective = grid
    posterior = sample_posterior(
        fit.setup.problem, fit.solution.x, fit.covariance, steps=None, seed=0
    )
    assert not posterior.failed_checks
    assert posterior.samples[:, 1].max() <= 0
    for index, axis in enumerate(axes):
        mass = cumulative_trapezoid(np.exp(-objective).sum(axis=1 - index), initial=0)
        expected = np.interp([0.05, 0.5, 0.95], mass / mass[-1], axis)
        assert_allclose(
            np.quantile(posterior.samples[:, index], [0.05, 0.5, 0.95]), expected, atol=0.015
        )


def test_rhat_sees_walkers_that_have_not_mixed():
    chain = np.random.default_rng(0).normal(size=(1000, 8, 2))
    chain[:, :4, 1] += 2  # so the variance between walkers is about that within them
    assert_allclose(split_rhat(chain), [1, 2**0.5], atol=0.04)
