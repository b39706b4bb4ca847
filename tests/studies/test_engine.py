import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from model.errors import CalibError, InputError
from model.registry import WIM
from model.wim import kernel
from studies.parallel import workers as local
from studies.parallel.engine import Engine, random_generator
from targets.history import cell_histories
from targets.reading import read_dataset
from tests.studies.waiting import wait_until
from tests.support import GOLDEN

# Its workers say who they are, and then never finish.
ENDLESS_SCRIPT = """
import os, sys, time
from studies.parallel.engine import Engine
from studies.parallel import workers as local

def wait(task):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

local.compile_kernel = lambda: None
try:
    with Engine(jobs=2) as engine:
        engine.map(wait, range(4), "Waiting")
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.fixture(scope="module")
def two_jobs():
    with Engine(jobs=2) as engine:
        yield engine


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_stream_depends_on_its_seed_and_labels_alone():
    first = random_generator(0, "CHI", 1).random()
    assert random_generator(0, "CHI", 1).random() == first
    assert first not in (
        random_generator(1, "CHI", 1).random(),
        random_generator(0, "CHI").random(),
    )


def test_outcomes_keep_the_order_of_tasks_that_finish_out_of_order(two_jobs):
    def draw(task):
        time.sleep(0.1 * (task == 0))
        return random_generator(3, task).random()

    assert two_jobs.map(draw, range(20), "") == Engine().map(draw, range(20), "")


def test_tiny_tasks_travel_in_batches(two_jobs, monkeypatch):
    executor, batches = two_jobs._started().executor, []
    submit = executor.submit
    monkeypatch.setattr(executor, "submit", lambda *work: batches.append(1) or submit(*work))
    assert two_jobs.map(abs, range(-20_000, 0), "") == list(range(20_000, 0, -1))
    assert len(batches) < 500


def test_the_error_of_a_task_arrives_as_it_was_raised(two_jobs):
    def refuse(task):
        raise InputError([f"first of {task}", "second"])

    with pytest.raises(InputError) as raised:
        two_jobs.map(refuse, range(3), "")
    assert raised.value.problems == ("first of 0", "second")


def test_a_function_that_cannot_be_sent_is_explained(two_jobs):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        two_jobs.map(lambda task: lock.locked(), range(2), "")


def test_progress_counts_every_task():
    calls = []
    Engine(progress=lambda *call: calls.append(call)).map(abs, [1, 2], "Working")
    assert calls == [("Working", 0, 2), ("Working", 1, 2), ("Working", 2, 2)]


def test_the_parent_compiles_before_any_task_and_the_workers_end_with_the_block(
    monkeypatch, tmp_path
):
    mark = tmp_path / "compiled"
    monkeypatch.setattr(local, "compile_kernel", mark.touch)
    with Engine(jobs=2) as engine:
        seen = engine.map(lambda task: (os.getpid(), mark.exists()), range(4), "")
    assert all(compiled and not is_alive(pid) for pid, compiled in seen)


def test_what_the_parent_compiles_is_all_that_a_real_cell_needs():
    local.compile_kernel()
    compiled = list(kernel.simulate.signatures)
    (history,) = cell_histories(read_dataset(GOLDEN)).values()
    cell = history.cell(int(history.years[0]), int(history.years[0]) + 5)
    values = WIM.parameters.vector(history.industry)
    WIM.run_batch(np.tile(values, (100, 1)), cell)
    WIM.jacobian(values, values[None], cell)
    assert kernel.simulate.signatures == compiled


def test_a_worker_that_dies_is_a_plain_error():
    with pytest.raises(CalibError, match="worker process died"), Engine(jobs=2) as engine:
        engine.map(os._exit, [1, 1], "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_no_worker_outlives_its_parent(ending):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background of a shell has inherited deafness to Ctrl-C.
    script = "import signal; signal.signal(2, signal.default_int_handler)" + ENDLESS_SCRIPT
    with subprocess.Popen(
        [sys.executable, "-c", script], start_new_session=True, **pipes
    ) as parent:
        workers = [int(parent.stdout.readline()) for _ in range(2)]
        if ending == "kill":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGINT)
        _, errors = parent.communicate(timeout=60)  # returns once the workers let go of the pipes
    wait_until(lambda: not any(map(is_alive, workers)))
    if ending == "ctrl-c":
        assert (parent.returncode, errors) == (130, "")
