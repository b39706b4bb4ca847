"""The whole chain, from design to intervals, on functions whose answers are known."""

import numpy as np
import pytest
from SALib.analyze import morris, sobol

from studies.parallel.engine import Engine
from studies.sensitivity.sampling import Experiment, Morris, Sizes, Sobol, sample_until_converged

A, B = 7.0, 0.1
# The variances of the Ishigami function's terms, in closed form.
V1, V2, V13 = (1 + B * np.pi**4 / 5) ** 2 / 2, A**2 / 8, 8 * B**2 * np.pi**8 / 225
FIRST = np.array([V1, V2, 0]) / (V1 + V2 + V13)
TOTAL = np.array([V1 + V13, V2, V13]) / (V1 + V2 + V13)


def ishigami(x):
    return np.sin(x[:, :1]) * (1 + B * x[:, 2:] ** 4) + A * np.sin(x[:, 1:2]) ** 2


def explore(function, method, first, most=None, *, tolerance=0.02, seed=0, slow=False):
    box = Experiment("test", function, np.full(3, -np.pi), np.full(3, np.pi), slice(None))
    sizes = Sizes(first, most or first, tolerance)
    return sample_until_converged([box], method, sizes, Engine(), seed=seed, slow=slow)[0]


def recorded(function, calls):
    return lambda x: calls.append(x) or function(x)


@pytest.mark.slow
def test_the_sample_grows_until_ishigamis_indices_are_found():
    found = explore(ishigami, Sobol(), 256, 2**16, tolerance=0.01)
    assert found.converged
    assert 256 < found.samples < 2**16
    assert found.columns["S1"][:, 0] == pytest.approx(FIRST, abs=0.01)
    assert found.columns["ST"][:, 0] == pytest.approx(TOTAL, abs=0.01)


def test_a_sample_that_may_not_grow_enough_says_so():
    found = explore(ishigami, Sobol(), 16, 64)
    assert (found.samples, found.runs, found.converged) == (64, 320, False)


def test_the_intervals_hold_the_truth_about_as_often_as_they_claim():
    hits = []
    for seed in range(40):
        columns = explore(ishigami, Sobol(), 256, seed=seed).columns
        for name, truth in (("S1", FIRST), ("ST", TOTAL)):
            hits += list(np.abs(columns[name][:, 0] - truth) <= columns[f"{name}_conf"][:, 0])
    assert 0.89 < np.mean(hits) < 0.99


def test_pooled_blocks_give_what_salib_gives_for_the_whole_sample():
    box = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    calls = []
    found = explore(recorded(ishigami, calls), Sobol(), 256).columns
    whole = sobol.analyze(box, ishigami(np.vstack(calls))[:, 0], calc_second_order=False, seed=1)
    assert found["ST"][:, 0] == pytest.approx(whole["ST"], rel=1e-9)
    assert found["S1"][:, 0] == pytest.approx(whole["S1"], abs=2e-3)  # SALib centres on all runs

    calls = []
    found = explore(recorded(ishigami, calls), Morris(), 300).columns
    x = np.vstack(calls)
    whole = morris.analyze(box, x, ishigami(x)[:, 0], seed=1)
    for name in ("mu", "mu_star", "sigma"):
        assert found[name][:, 0] == pytest.approx(np.asarray(whole[name]), abs=1e-9)
    assert found["mu_star_conf"][:, 0] == pytest.approx(
        np.asarray(whole["mu_star_conf"]), rel=0.25, abs=1e-6
    )


def test_morris_effects_of_a_plane_are_its_changes_over_the_ranges():
    found = explore(lambda x: x @ [[2.0], [-1.0], [0.0]], Morris(), 8)
    assert found.columns["mu"][:, 0] == pytest.approx([4 * np.pi, -2 * np.pi, 0])
    assert found.columns["sigma"][:, 0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", [Sobol(), Morris()])
def test_seed_zero_repeats_and_sharing_out_single_runs_changes_nothing(method):
    first = explore(ishigami, method, 16).columns
    again = explore(ishigami, method, 16, slow=True).columns
    other = explore(ishigami, method, 16, seed=1).columns
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not all(np.array_equal(first[name], other[name]) for name in first)


def test_failed_runs_cost_their_own_samples_and_outputs_only():
    def sometimes(x):
        failed = (x.sum(axis=1, keepdims=True) * 1e6) % 1 < 0.01
        return np.hstack([np.where(failed, np.nan, ishigami(x)), ishigami(x)])

    found, whole = explore(sometimes, Sobol(), 4096), explore(ishigami, Sobol(), 4096)
    assert found.lost == pytest.approx(4096 * (1 - 0.99**5), rel=0.3)
    assert found.columns["ST"][:, 0] == pytest.approx(TOTAL, abs=0.03)
    assert found.columns["ST"][:, 1] == pytest.approx(whole.columns["ST"][:, 0])


@pytest.mark.parametrize("method", [Sobol(), Morris()])
def test_rounding_is_no_effect_and_total_failure_is_no_answer(method):
    constant = explore(lambda x: 1e4 + 1e-12 * ishigami(x), method, 16)
    assert constant.converged
    assert not any(column.any() for column in constant.columns.values())
    failed = explore(lambda x: np.nan * ishigami(x), method, 16)
    assert (failed.converged, failed.lost) == (False, 16)
    assert all(np.isnan(column).all() for column in failed.columns.values())


def test_the_function_never_gets_more_than_a_block_however_large_the_sample():
    calls = []
    explore(recorded(ishigami, calls), Sobol(), 2**14)
    assert max(map(len, calls)) == Sobol.largest_block * 5
