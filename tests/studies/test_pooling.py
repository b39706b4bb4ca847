import numpy as np
import pytest
from numpy.testing import assert_allclose

from model.registry import WIM
from model.vocabulary import REGIONS
from studies.fitting.pooling import VARIANCES, Evidence, Hierarchy, pool_priors
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Engine
from tests.synthetic import estimates_of, fit_one, made_history

CELLS = [("USA", "food"), ("USA", "paper"), ("CHI", "food"), ("IND", "steel")]


def covariance(one, other):
    shared = {"overall": 1, "industry": one[1] == other[1], "region": one[0] == other[0]}
    return sum(VARIANCES[level] * is_so for level, is_so in {**shared, "own": one == other}.items())


@pytest.mark.parametrize("key", [*CELLS[:2], ("MID", "food"), ("AFR", "refining")])
def test_a_cells_prior_is_the_normal_conditional_on_the_other_cells(key):
    random = np.random.default_rng(0)
    measured = dict(zip(CELLS, random.normal(size=(len(CELLS), 2)), strict=True))
    noise = np.array([[0.5, 0.2], [0.2, 0.3]])
    precision = np.linalg.inv(noise)
    hierarchy = Hierarchy(
        [Evidence(cell, precision, precision @ x) for cell, x in measured.items()]
    )

    others = [cell for cell in CELLS if cell != key]
    among = np.kron([[covariance(one, other) for other in others] for one in others], np.eye(2))
    across = np.kron([[covariance(key, other) for other in others]], np.eye(2))
    gain = across @ np.linalg.inv(among + np.kron(np.eye(len(others)), noise))
    centre, spread = hierarchy.prior_for(key)
    assert_allclose(centre, gain @ np.concatenate([measured[cell] for cell in others]))
    assert_allclose(spread**2, covariance(key, key) - np.diag(gain @ across.T))


def test_a_short_series_borrows_from_long_ones():
    random, truth = np.random.default_rng(0), {"TPCRemGR": -0.025, "DtoPFrac": 0.7}
    short, *long = (
        made_history((r, "food"), truth, noise=0.02, random=random) for r in REGIONS[:9]
    )
    short = short.until(2003)
    plan = FitPlan(WIM, pooled=pool_priors(FitPlan(WIM), [short, *long], Engine()))
    alone, pooled = (estimates_of(fit_one(short, each))["TPCRemGR"] for each in (None, plan))
    assert abs(pooled.value + 0.025) < 0.6 * abs(alone.value + 0.025)
    assert pooled.deviation < alone.deviation


def test_one_cell_has_nobody_to_learn_from():
    history = made_history(("CHI", "steel"), {"REINew": 0.5})
    prior = pool_priors(FitPlan(WIM), [history], Engine())(history.key)["REINew"]
    assert (prior.centre, prior.spread) == pytest.approx((0.9, 0.15))
