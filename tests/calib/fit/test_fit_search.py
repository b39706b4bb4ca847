"""`calib fit --method optuna`."""

import errno
import itertools
import subprocess

import numpy as np
import optuna
import pandas as pd
import pytest
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend

import calib
from studies.search.store import TrialStore
from tests.studies.external.support import TREND, dataset, trend_model
from tests.studies.waiting import wait_until
from tests.support import COMMAND, ROOT, run_calib

STORE = "search-CHI-steel.journal"
DATA = dataset()


def search(**options):
    usual = {"data": DATA, "method": "optuna", "trials": 30, "polish": False}
    return calib.fit("CHI", "steel", **usual | options)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.trials, other.trials, check_exact=True)
    pd.testing.assert_frame_equal(one.parameters, other.parameters, check_exact=True)


def stored_trials(folder):
    """As Optuna and its dashboard see them."""
    storage = optuna.storages.JournalStorage(JournalFileBackend(str(folder / STORE)))
    return optuna.load_study(study_name="CHI steel", storage=storage).trials


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_china_steel_ends_within_one_percent_of_the_gradient_fit(seed):
    gradient = calib.fit("CHI", "steel").summary["objective"][0]
    result = calib.fit("CHI", "steel", method="optuna", seed=seed)
    assert result.trials["objective"][0] > 1.1 * gradient
    assert result.trials["objective"].min() == pytest.approx(gradient, rel=0.01)
    assert result.summary["objective"][0] == pytest.approx(gradient, rel=0.001)
    assert not result._fits[0].solution.unconverged


@pytest.mark.slow
def test_a_killed_search_resumes_with_no_trial_lost_or_repeated(tmp_path):
    arguments = ["fit", "--region", "CHI", "--industry", "steel", "--method", "optuna"]
    arguments += ["--trials", "500", "--no-polish", "--out", str(tmp_path)]
    store = tmp_path / STORE
    with subprocess.Popen([*COMMAND, *arguments]) as process:
        wait_until(lambda: store.exists() and store.stat().st_size > 100_000)
        process.kill()
    whole_lines, _, _ = store.read_bytes().rpartition(b"\n")
    assert 0 < len(TrialStore(store).trials) < 500

    assert "resuming" in run_calib(*arguments).err
    assert store.read_bytes().startswith(whole_lines)
    trials = stored_trials(tmp_path)
    assert [trial.user_attrs["number"] for trial in trials] == list(range(500))
    assert len({tuple(trial.params.values()) for trial in trials}) == 500
    unbroken = search(data=None, trials=500)
    assert [trial.value for trial in trials] == unbroken.trials["objective"].tolist()
    assert (tmp_path / "WIMInput.xml").read_bytes() == unbroken.xml


@pytest.mark.parametrize("sampler", ["cmaes", "tpe"])
@pytest.mark.slow
def test_more_trials_continue_a_search(tmp_path, sampler):
    calls = []

    def failing_above_zero(parameters, drivers):
        calls.append(parameters["trend"])
        assert parameters["trend"] <= 0
        return trend_model(parameters, drivers)

    options = {"model": failing_above_zero, "study": {"parameters": TREND}, "sampler": sampler}
    search(**options, trials=14, out=tmp_path)
    earlier = {trial.params["trend"] for trial in stored_trials(tmp_path)}
    calls.clear()
    continued = search(**options, trials=22, out=tmp_path)
    assert len(earlier & set(calls)) <= 2  # the start and the best are checked
    assert_same(continued, search(**options, trials=22))
    failed = [trial.state.name == "FAIL" for trial in stored_trials(tmp_path)]
    assert any(failed)
    assert failed == continued.trials["objective"].isna().tolist()


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    return search(out=folder), (folder / STORE).read_bytes()


@pytest.mark.parametrize("lines", [0, 1, 2, 20])
def test_a_line_cut_short_is_written_again(tmp_path, finished, lines):
    result, journal = finished
    *whole, cut = journal.splitlines(keepends=True)[: lines + 1]
    (tmp_path / STORE).write_bytes(b"".join([*whole, cut[:25]]))
    assert_same(search(out=tmp_path), result)
    assert len(stored_trials(tmp_path)) == 30


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": dataset(trend=-0.031)}, "data"),
        ({"to_year": 2010}, "years"),
        ({"seed": 1}, "seed"),
        ({"sampler": "tpe"}, "sampler"),
        ({"model": "aperc"}, "model"),
        ({"study": {"parameters": {"RetRate": {"bounds": [0, 0.1]}}}}, "bounds"),
        ({"study": {"parameters": {"DtoPGR": {"fixed": 0.01}}}}, "values"),
        ({"elasticity": -0.4}, "targets"),
        ({"study": {"fit": {"restart_every": 3}}}, r"\[fit\] setting"),
        ({"study": {"fit": {"as_release": "0.1"}}}, "method"),
        ({"study": {"fit": {"rho": 0.5}}}, r"\[fit\] setting"),
    ],
)
def test_changed_inputs_are_refused(tmp_path, finished, change, cause):
    (tmp_path / STORE).write_bytes(finished[1])
    with pytest.raises(calib.InputError, match=f"inputs have changed .*{cause}"):
        search(out=tmp_path, **change)
    assert (tmp_path / STORE).read_bytes() == finished[1]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda journal: b"my notes", "no search store"),
        (lambda journal: journal[:5000] + journal[5001:].replace(b"{", b"", 9), "damaged"),
        (lambda journal: journal.replace(b'"format":1', b'"format":2'), "later version"),
    ],
)
def test_a_store_that_cannot_be_used_is_left_alone(tmp_path, finished, spoil, cause):
    (tmp_path / STORE).write_bytes(spoil(finished[1]))
    with pytest.raises(calib.InputError, match=cause):
        search(out=tmp_path)
    assert (tmp_path / STORE).read_bytes() == spoil(finished[1])


def test_a_second_search_keeps_out_of_the_folder(tmp_path):
    with FileLock(tmp_path / ".search.lock"), pytest.raises(calib.CalibError, match="is running"):
        search(out=tmp_path)
    assert not (tmp_path / STORE).exists()


def test_another_run_may_write_its_results_during_a_search(tmp_path, finished):
    def write_midway(what, done, total):
        if done == 10:
            calib.fit("CHI", "steel", data=DATA, out=tmp_path)

    assert_same(search(out=tmp_path, progress=write_midway), finished[0])
    assert len(stored_trials(tmp_path)) == 30


@pytest.mark.slow
def test_the_seed_alone_decides_the_result_though_trials_finish_out_of_order(tmp_path):
    options = {"study": {"parameters": TREND}, "trials": 13, "polish": True}
    one_core = search(**options, model=trend_model, out=tmp_path / "one")
    second = stored_trials(tmp_path / "one")[1].params
    store = tmp_path / STORE

    def overtaken(parameters, drivers):
        if parameters == second:
            wait_until(lambda: b'"number":2}' in store.read_bytes())
        return trend_model(parameters, drivers)

    assert_same(search(**options, model=overtaken, jobs=2, out=tmp_path), one_core)
    assert stored_trials(tmp_path)[1].user_attrs["number"] != 1
    assert not search(**options, model=trend_model, seed=1).trials.equals(one_core.trials)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--method", "optima"], "Did you mean 'optuna'"),
        (["--method", "optuna", "--sampler", "grid"], "Unknown sampler"),
        (["--method", "optuna", "--trials", "0"], "at least 1"),
        (["--trials", "50"], "need --method optuna"),
    ],
)
def test_wrong_options_are_refused(arguments, cause):
    finished = run_calib("fit", "--region", "CHI", "--industry", "steel", *arguments)
    assert finished.code == 2
    assert cause in finished.err


@pytest.mark.slow
def test_a_seed_may_be_as_long_as_a_date_and_time():
    assert len(search(seed=20261221042500, trials=3).trials) == 3


def test_the_result_offers_each_cells_study():
    result = calib.fit("all", "steel", data=dataset(["USA", "CHI"]), method="optuna", trials=15)
    assert list(result.studies) == [("USA", "steel"), ("CHI", "steel")]
    study = result.studies["CHI", "steel"]
    table = result.trials.query("region == 'CHI'")
    assert [trial.value for trial in study.trials] == table["objective"].tolist()
    assert set(study.best_params) <= set(result.parameters["parameter"])


@pytest.mark.parametrize("name", ["RandomSampler", "CmaEsSampler", "NSGAIISampler"])
@pytest.mark.slow
def test_any_optuna_sampler_resumes_without_a_pickle_in_the_store(tmp_path, name):
    kind = getattr(optuna.samplers, name)
    sampler = kind(seed=1)
    search(sampler=sampler, trials=17, out=tmp_path)
    resumed = search(sampler=sampler, out=tmp_path)
    assert_same(resumed, search(sampler=sampler))
    assert isinstance(resumed.studies["CHI", "steel"].sampler, kind)
    assert resumed.run.options["sampler"] == kind.__name__
    assert resumed.trials["objective"].is_unique
    assert not any(trial.system_attrs for trial in stored_trials(tmp_path))


def test_a_sampler_without_a_seed_is_told_the_trials_that_were_run(tmp_path):
    search(sampler=optuna.samplers.RandomSampler(), trials=17, out=tmp_path)
    (study,) = search(sampler=optuna.samplers.RandomSampler(), out=tmp_path).studies.values()
    assert [t.params for t in study.trials] == [t.params for t in stored_trials(tmp_path)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sampler": optuna.samplers.GridSampler({"other": [1.0]})}, "number for each of: trend"),
        ({"trials": 2.5}, "whole number"),
    ],
)
def test_a_search_that_cannot_be_made_says_why(options, cause):
    with pytest.raises(calib.InputError, match=cause):
        search(model=trend_model, study={"parameters": TREND}, **options)


def test_a_search_whose_only_trial_failed_tries_it_again(tmp_path):
    runs, outage = itertools.count(), range(5, 6)  # the first check takes five runs

    def model(parameters, drivers):
        return None if next(runs) in outage else trend_model(parameters, drivers)

    options = {"model": model, "study": {"parameters": TREND}, "trials": 1, "out": tmp_path}
    with pytest.raises(calib.CalibError, match=r"all 1 trials failed.*give the same command"):
        search(**options)
    assert search(**options).trials["failure"].tolist() == [""]


def test_a_search_ends_with_its_grid():
    grid = optuna.samplers.GridSampler({"trend": [-0.05, -0.03, -0.01, 0.01]})
    result = search(model=trend_model, study={"parameters": TREND}, sampler=grid)
    assert len(result.trials) == 5
    assert result.parameters["estimate"][0] == -0.03


def test_too_few_trials_have_not_converged_unless_polished():
    assert "Raise --trials" in search(trials=3)._fits[0].solution.unconverged
    assert not search(trials=3, polish=True)._fits[0].solution.unconverged


@pytest.mark.slow
def test_an_outage_stops_a_search_and_resuming_tries_those_trials_again(tmp_path):
    server = {"up": True, "refused": 0}

    def licensed(parameters, drivers):
        server["refused"] += not server["up"]
        if not server["up"]:
            raise OSError("no licence")
        return trend_model(parameters, drivers)

    def cut_off(what, done, total):
        server["up"] &= not (what.startswith("Searching") and done == 7)

    options = {"model": licensed, "study": {"parameters": TREND}, "trials": 40}
    with pytest.raises(calib.CalibError, match=r"10 failed trials in a row .*no licence.*again"):
        search(**options, out=tmp_path, progress=cut_off)
    assert server["refused"] == 11  # and the run that showed that the values were not to blame
    server["up"] = True
    assert_same(search(**options, out=tmp_path), search(**options))
    assert not any(trial.failure for trial in TrialStore(tmp_path / STORE).trials.values())


def test_a_run_of_failures_at_bad_values_does_not_stop_a_search():
    def narrow(parameters, drivers):
        assert parameters["trend"] < 0.05
        return trend_model(parameters, drivers)

    grid = optuna.samplers.GridSampler({"trend": [0.06 + step / 1000 for step in range(20)]})
    result = search(model=narrow, study={"parameters": TREND}, sampler=grid, trials=13)
    assert (result.trials["failure"] != "").tolist() == [False] + 12 * [True]


def test_a_full_disk_names_the_store_and_says_to_resume(tmp_path, monkeypatch):
    def full(self, logs):
        raise OSError(errno.ENOSPC, "No space left on device")

    search(out=tmp_path, trials=5)
    with monkeypatch.context() as patch:
        patch.setattr(JournalFileBackend, "append_logs", full)
        with pytest.raises(calib.CalibError, match=rf"{STORE}: .*No space.*5 trials.*resume"):
            search(out=tmp_path)
    assert_same(search(out=tmp_path), search())


def test_a_store_of_release_0_1_resumes_under_that_releases_objective(tmp_path):
    """The store has 8 trials. The figures are that release's, from an unbroken search of 30."""
    v1 = ROOT / "tests" / "fixtures" / "v1"
    stored = (v1 / "search-CHI-steel-wim.journal").read_bytes()
    (tmp_path / STORE).write_bytes(stored)
    options = {"data": v1 / "dataset", "polish": True}
    search(**options, trials=20, out=tmp_path)
    result = search(**options, out=tmp_path)
    released = [6.0586736808633805, 7.738014023260393, 1.8916576312923221, 3.1483198237981544]
    assert result.trials["objective"][[0, 7, 8, 29]].tolist() == pytest.approx(released)
    estimates = result.parameters.set_index("parameter")["estimate"]
    assert estimates[["RetRate", "REINew"]].tolist() == pytest.approx([0.014971147, 0.90320536])
    assert any("began with the method of release 0.1" in note for note in result.notes)
    assert (tmp_path / STORE).read_bytes().startswith(stored)
    assert search(**options, trials=1).trials["objective"][0] != pytest.approx(released[0])
    with pytest.raises(calib.InputError, match="inputs have changed"):
        search(**options, out=tmp_path, elasticity=-0.4)


def test_a_noisy_model_can_resume_but_a_changed_one_cannot(tmp_path):
    random, state = np.random.default_rng(0), {"mean": 1, "sd": 1e-4}

    def model(parameters, drivers):
        table = trend_model(parameters, drivers)
        return table.assign(total=table["total"] * random.normal(state["mean"], state["sd"]))

    options = {"model": model, "study": {"parameters": TREND}, "out": tmp_path}
    first = search(**options, trials=3).trials["objective"].tolist()
    assert search(**options, trials=5).trials["objective"][:3].tolist() == first
    state.update(mean=1.1, sd=0)
    with pytest.raises(calib.InputError, match="the model itself"):
        search(**options)
