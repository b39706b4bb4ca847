"""Mistakes in the targets and samplers that users pass."""

import numpy as np
import optuna
import pytest

import calib

CELL = ("CHI", "steel")


def survey(**members):
    inputs = [(CELL, "REINew"), (CELL, "TPCNewGR")]
    usual = {"name": "survey", "items": ["sum"], "inputs": inputs}
    usual |= {"asked": np.array([0.74]), "spread": np.array([0.01])}
    usual["modelled"] = lambda _, values: values.sum(axis=-1, keepdims=True)
    return type("Survey", (calib.Target,), usual | members)()


def in_place(_, values):
    values[..., 0] += values[..., 1]
    return values[..., :1]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"modelled": lambda _, v: v[..., :1] + np.sum(v[..., 1:])}, "for a batch"),
        ({"modelled": lambda _, v: np.array([v[0] + v[1]])}, "for a batch"),
        ({"modelled": lambda _, v: np.array([float(v[..., 0])])}, "for a batch"),
        ({"modelled": in_place}, "must not change"),
        ({"slopes": lambda _, v, directions: directions.sum(axis=1)[None]}, "not the derivatives"),
        ({"weight": -1}, "`weight`"),
    ],
)
def test_a_target_that_would_give_wrong_intervals_is_refused(members, cause):
    with pytest.raises(calib.InputError, match=cause):
        calib.fit(*CELL, targets=[survey(**members)])


def test_a_target_with_its_own_true_slopes_is_met():
    target = survey(slopes=lambda _, v, directions: directions.sum(axis=1)[None] / 0.01)
    assert abs(calib.fit(*CELL, targets=[target]).targets.iloc[-1]["miss"]) < 3


def test_stored_trials_of_another_seed_are_named(tmp_path):
    def warned(seed):
        sampler = optuna.samplers.RandomSampler(seed=seed)
        fit = calib.fit(
            *CELL, method="optuna", sampler=sampler, trials=5, polish=False, out=tmp_path
        )
        return any("4 stored trials were used" in note for note in fit.notes)

    assert [warned(1), warned(1), warned(2)] == [False, False, True]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_sampler_that_fails_when_it_is_told_a_result():
    with pytest.raises(calib.InputError, match="cannot propose a trial"):
        calib.fit(*CELL, method="optuna", sampler=optuna.samplers.BruteForceSampler(), trials=10)
