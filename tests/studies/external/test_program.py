"""Single runs of a real program."""

import json
import subprocess
import sys

import numpy as np
import pytest

from model.errors import InputError, RunFailed
from studies.external import processes
from tests.studies.external.support import CELL, has_ended, program
from tests.studies.waiting import wait_until

TREND = np.array([0.01])


def only(paths):
    (path,) = paths
    return path


def test_each_run_has_its_own_folder_and_log(tmp_path):
    model = program(tmp_path)
    use = model.run_batch(np.array([[0.0], [0.01]]), CELL)
    assert use[:, 1].sum(axis=1) == pytest.approx([400 * 1.04, 400 * 1.04 * 1.01])
    logs = sorted(tmp_path.glob("results/runs/CHI-steel/*/run.log"))
    assert [(log.parent / "in.txt").read_text().split()[1] for log in logs] == [
        "trend=0.0",
        "trend=0.01",
    ]
    assert all("starting" in log.read_text() for log in logs)


@pytest.mark.parametrize(
    ("mode", "cause"),
    [
        ("crash", r"status 1 \(forrtl: severe \(174\)\)"),
        ("silent", "wrote no out.csv"),
        ("cut", "no value for total in 2004-2011"),
    ],
)
def test_a_failed_run_names_its_cause_and_its_log(tmp_path, mode, cause):
    model = program(tmp_path, mode, keep="log")
    with pytest.raises(RunFailed, match=cause) as failure:
        model.run_or_raise(TREND, CELL)
    log = only(tmp_path.rglob("run.log"))
    assert str(log) in str(failure.value)
    assert (log.parent / "in.txt").exists()
    assert np.isnan(model.run(TREND, CELL)).all()


def test_stale_output_is_never_read(tmp_path):
    program(tmp_path).run_or_raise(TREND, CELL)
    (tmp_path / "out.csv").write_bytes(only(tmp_path.rglob("out.csv")).read_bytes())
    with pytest.raises(RunFailed, match=r"wrote no out\.csv"):
        program(tmp_path, "silent", files=["out.csv"]).run_or_raise(TREND, CELL)


def test_keep_log_leaves_only_the_log(tmp_path):
    program(tmp_path, keep="log", files=["unreliable.py"]).run_or_raise(TREND, CELL)
    assert only(tmp_path.glob("results/runs/*/*/*")).name == "run.log"


def test_the_time_limit_ends_every_process(tmp_path):
    for timeout in (0.3, 10):  # a busy machine may need longer to start them
        with pytest.raises(RunFailed, match="time limit"):
            program(tmp_path, "hang", timeout=timeout).run_or_raise(TREND, CELL)
        if started := list(tmp_path.rglob("pids")):
            break
    wait_until(lambda: all(has_ended(int(pid)) for pid in only(started).read_text().split()))


def test_a_program_does_not_outlive_a_killed_caller(tmp_path):
    program(tmp_path)
    (tmp_path / "in.txt").write_text("mode=hang")
    script = (
        "import runpy, sys; runpy.run_path(sys.argv[1])['run_program']"
        "([sys.executable, 'unreliable.py', 'in.txt'], '.', open('log', 'wb'), 60)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, processes.__file__], cwd=tmp_path
    ) as caller:
        wait_until((tmp_path / "pids").exists)
        caller.kill()
    wait_until(lambda: all(has_ended(int(pid)) for pid in (tmp_path / "pids").read_text().split()))


def test_arguments_reach_the_program_untouched(tmp_path):
    words = ["two words", "$HOME; echo *", '"%PATH%"', "x" * 300]
    echo = "import json, sys; json.dump(sys.argv[1:], open('seen', 'w'))"
    model = program(tmp_path, command=["{{python}}", "-c", echo, *words, "--region={{region}}"])
    model.run(TREND, CELL)
    assert json.loads(only(tmp_path.rglob("seen")).read_text()) == [*words, "--region=CHI"]


def test_a_file_that_the_program_writes_is_no_part_of_its_identity(tmp_path):
    command = ["{{python}}", "-c", "import sys; open(sys.argv[1], 'a').write('.')"]
    identities = []
    for _ in range(2):
        model = program(tmp_path, command=[*command, tmp_path / "calls"])
        model.run(TREND, CELL)
        identities.append(model.identity())
    assert identities[0] == identities[1]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"command": "python model.py"}, "must be a list of arguments"),
        ({"command": []}, "external.command"),
        ({"command": ["./absent"]}, "no program './absent'"),
        ({"command": ["python model.py"]}, "each argument as an item"),
        ({"command": ["{{python}}", "{{inptu}}"]}, "Did you mean 'input'"),
        ({"output": "../out.csv"}, "inside the run's folder"),
        ({"output": "C:\\out.csv"}, "inside the run's folder"),
        ({"output": "in.txt"}, "must differ"),
        ({"timeout": 0}, "external.timeout"),
        ({"timeot": 5}, "Did you mean 'timeout'"),
        ({"unit": "apples"}, "external.unit"),
        ({"files": ["absent"]}, "external.files: there is no"),
        ({"more": "a={{alpha}}"}, "'alpha' needs bounds"),
        ({"parameters": {"trand": {"bounds": [0, 1]}}}, "Did you mean 'trend'"),
    ],
)
def test_bad_settings_are_refused_before_any_run(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        program(tmp_path, **settings)
    assert not (tmp_path / "results").exists()
