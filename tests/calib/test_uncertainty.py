import numpy as np
import pandas as pd
import pytest

import calib
from model.registry import WIM
from tests.support import run_calib


def test_a_short_chain_warns(tmp_path):
    cell = ("--region", "CHI", "--industry", "steel")
    finished = run_calib("uncertainty", *cell, "--steps", 40, "--out", tmp_path)
    assert finished.code == 0 and "have not converged" in finished.err
    assert not pd.read_csv(tmp_path / "uncertainty.csv")["converged"].any()

    rise = pd.read_csv(tmp_path / "profiles.csv").groupby("parameter")["likelihood"].max()
    assert rise["RetElas"] < 0.1 and rise["DtoPFrac"] > 2
    samples = pd.read_csv(tmp_path / "samples.csv")
    assert samples["RFsNGr[gas]"].equals(samples["NFsNGr[gas]"])


def test_the_seed_decides_the_samples():
    one, again, other = (
        calib.uncertainty("CHI", "steel", model="aperc", steps=20, seed=seed).samples
        for seed in (1, 1, 2)
    )
    assert one.equals(again) and not one.equals(other)


def test_too_few_steps_are_refused():
    with pytest.raises(calib.InputError, match="--steps must be at least"):
        calib.uncertainty("CHI", "steel", steps=1)


def test_fans_are_the_hindcasts_bounds_and_widen_for_untuned_values(tmp_path):
    calib.fit("CHI", "food", to_year=2009, out=tmp_path)
    options = {"base_year": 2009, "to_year": 2014, "intervals": True}
    tuned = calib.project("CHI", "food", params=tmp_path / "WIMInput.xml", **options).intervals
    past = calib.hindcast("CHI", "food", origins=2009).hindcast.query("method == 'calibrated'")
    both = tuned.merge(past, on=["fuel", "year"])
    assert len(both) == len(past)
    np.testing.assert_allclose(
        both[["lower_x", "upper_x"]], both[["lower_y", "upper_y"]], rtol=1e-3
    )
    assert (np.diff(tuned[["lower", "lower_50", "value", "upper_50", "upper"]]) >= 0).all()

    def widths(table):
        return table.query("fuel == 'total'").eval("upper / lower").to_numpy()

    assert widths(tuned)[0] == 1 and (np.diff(widths(tuned)) > 0).all()
    assert widths(calib.project("CHI", "food", **options).intervals)[-1] > widths(tuned)[-1]


def test_fans_hold_both_parameter_and_model_error():
    def last_width(study):
        table = calib.project("CHI", "steel", to_year=2040, study=study, intervals=True).intervals
        return table.eval("upper / lower").iloc[-1]

    certain = {
        "parameters": {family.element: {"fixed": True} for family in WIM.parameters.families}
    }
    assert last_width({}) > last_width(certain) > 1.2
