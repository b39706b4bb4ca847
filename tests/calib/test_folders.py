"""Real processes are killed, interrupted, starved of disk and raced while they write."""

import itertools
import signal
import subprocess
import sys

import pytest

from calib.results.folders import locked, replace_files
from tests.support import COMMAND

OLD = {"a.csv": b"old", "b.csv": b"old", "stale.csv": b"old", "mine.txt": b"mine"}
NEW = {"a.csv": b"new", "b.csv": b"new", "c.csv": b"new", "mine.txt": b"mine"}

# Sends itself a signal just before its nth operation on a file.
WRITER = """
import itertools, os, sys
from pathlib import Path
from calib.results.folders import replace_files

folder, step, signal = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
steps = itertools.count()

def before(event, arguments):
    changes = ("os.rename", "os.link", "os.mkdir", "os.remove", "os.rmdir", "ctypes.dlopen")
    if event in changes and next(steps) == step:
        os.kill(os.getpid(), signal)

sys.addaudithook(before)
replace_files(folder, dict.fromkeys(["a.csv", "b.csv", "c.csv"], b"new"), remove=["stale.csv"])
"""

RACER = """
import sys
from pathlib import Path
from calib.results.folders import locked, replace_files

folder = Path(sys.argv[1])
for _ in range(40):
    replace_files(folder, dict.fromkeys(["a", "b", "c"], sys.argv[2].encode() * 10_000))
    with locked(folder):
        assert len({(folder / name).read_bytes() for name in "abc"}) == 1
"""

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def stopped_at_each_step(tmp_path, stop, *, subfolder=False):
    for step in itertools.count():
        folder = tmp_path / str(step) / "out"
        replace_files(folder, OLD)
        if subfolder:
            (folder / "sub").mkdir()
        arguments = [sys.executable, "-c", WRITER, folder, str(step), str(int(stop))]
        finished = subprocess.run(arguments, capture_output=True)
        assert finished.returncode in (0, -stop), finished.stderr
        if finished.returncode == 0:
            assert step > 10 and contents(folder) == NEW
            return
        yield folder


@posix_only
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
@pytest.mark.slow
def test_a_stop_at_any_moment_leaves_one_whole_run(tmp_path, stop):
    seen = [contents(folder) for folder in stopped_at_each_step(tmp_path, getattr(signal, stop))]
    assert all(files in (OLD, NEW) for files in seen)
    assert OLD in seen and NEW in seen


@posix_only
@pytest.mark.slow
def test_where_folders_cannot_swap_runs_never_mix_and_the_next_run_repairs_the_rest(tmp_path):
    for folder in stopped_at_each_step(tmp_path, signal.SIGKILL, subfolder=True):
        assert not {b"old", b"new"} <= set(contents(folder).values())
        with locked(folder):
            assert contents(folder) in (OLD, NEW)
        assert [path.name for path in folder.parent.rglob("*") if path.is_dir()] == ["out", "sub"]


def test_two_runs_on_one_folder_take_turns(tmp_path):
    racers = [subprocess.Popen([sys.executable, "-c", RACER, tmp_path / "out", n]) for n in "12"]
    assert [racer.wait() for racer in racers] == [0, 0]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a", "b", "c", "out"]


@posix_only
def test_a_full_disk_leaves_the_earlier_results(tmp_path):
    import resource

    def leave_no_room_for_the_report():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    earlier = {"WIMInput.xml": b"old", "report.html": b"old"}
    replace_files(tmp_path, earlier)
    finished = subprocess.run(
        [*COMMAND, "fit", "--region", "CHI", "--industry", "steel", "--out", tmp_path],
        preexec_fn=leave_no_room_for_the_report,
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 1 and "cannot write the results" in finished.stderr
    assert "Traceback" not in finished.stderr
    assert contents(tmp_path) == earlier and len(list(tmp_path.iterdir())) == 2
