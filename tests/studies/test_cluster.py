import os
import shutil
import socket
import sys
import time
from importlib import metadata
from types import SimpleNamespace

import pytest

import calib
from model.errors import CalibError, InputError
from studies.parallel import cluster as cluster_workers
from studies.parallel.engine import Engine
from tests.studies.cluster import Cluster
from tests.support import run_calib

pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        started.start_scheduler()
        started.start_worker()
        started.wait_for_workers(1)
        yield started


@pytest.mark.slow
def test_cells_are_fitted_alike_on_a_cluster_that_cannot_see_the_data(cluster, tmp_path):
    data = tmp_path / "data"
    assert run_calib("data", "--export", data).code == 0
    alone = calib.fit("CHI", "steel,food", data=data, seed=3)
    clustered = calib.fit(
        *("CHI", "steel,food"),
        data=data,
        seed=3,
        scheduler=cluster.address,
        progress=lambda *_: shutil.rmtree(data, ignore_errors=True),
    )
    assert clustered.xml == alone.xml
    assert clustered.parameters.equals(alone.parameters)


def test_a_killed_workers_task_is_done_again_by_another(cluster, tmp_path):
    victim = cluster.start_worker()
    cluster.wait_for_workers(2)
    pid, taken = victim.pid, tmp_path / "taken"

    def square(task):
        if os.getpid() == pid:
            taken.touch()
            os._exit(1)
        while not taken.exists():
            time.sleep(0.01)
        return task**2

    with Engine(scheduler=cluster.address) as engine:
        assert engine.map(square, range(50), "") == [task**2 for task in range(50)]
    assert victim.wait() == 1


@pytest.mark.slow
def test_a_study_that_loses_a_worker_midway_gives_the_same_result(cluster):
    victim = cluster.start_worker()
    cluster.wait_for_workers(2)

    def kill_midway(what, done, total):
        if what.startswith("Sampling") and done == 2:
            victim.kill()

    options = {"method": "sobol", "samples": 256, "seed": 4}
    alone = calib.sensitivity("CHI", "steel,food", **options)
    clustered = calib.sensitivity(
        "CHI", "steel,food", scheduler=cluster.address, progress=kill_midway, **options
    )
    assert victim.wait(60) != 0
    assert clustered.sensitivity.equals(alone.sensitivity)


def test_the_error_of_a_task_arrives_as_it_was_raised(cluster):
    def refuse(task):
        raise InputError(f"no {task}")

    with Engine(scheduler=cluster.address) as engine, pytest.raises(InputError, match=r"^no 7$"):
        engine.map(refuse, [7], "")


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    def version(name):
        return "99" if os.getpid() == here else "0.0"

    here = os.getpid()
    stand_in = SimpleNamespace(version=version, PackageNotFoundError=metadata.PackageNotFoundError)
    monkeypatch.setattr(cluster_workers, "metadata", stand_in)
    with pytest.raises(CalibError, match=r"has weps-calib 0\.0, not 99"):
        Engine(scheduler=cluster.address).map(abs, [1], "")


@pytest.mark.slow
def test_a_cluster_without_workers_or_scheduler_is_not_waited_for_forever(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(cluster_workers, "NO_WORKER_SECONDS", 0.0)
    monkeypatch.setattr(cluster_workers, "CONNECT_SECONDS", 3.0)
    with Cluster(tmp_path) as empty:
        scheduler = empty.start_scheduler()
        with Engine(scheduler=empty.address) as engine:
            with pytest.raises(CalibError, match="no workers"):
                engine.map(abs, [1], "")
            monkeypatch.setattr(cluster_workers, "NO_WORKER_SECONDS", 600.0)
            scheduler.kill()
            with pytest.raises(CalibError, match="was lost"):
                engine.map(abs, [1], "")
    assert not any(record.exc_info for record in caplog.records)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster_workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        finished = run_calib(
            *("fit", "--region", "CHI", "--industry", "steel"),
            *("--scheduler", address, "--out", tmp_path / "out"),
        )
    assert finished.code == 1
    assert f"No Dask scheduler answered at {address}" in finished.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://127.0.0.1:port", "pigeon://127.0.0.1:1"]
)
def test_a_malformed_address_is_bad_input(address):
    with pytest.raises(InputError, match="needs an address like"):
        Engine(scheduler=address).map(abs, [1], "")


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"weps-calib\[dask\]"):
        Engine(scheduler="tcp://127.0.0.1:1").map(abs, [1], "")
