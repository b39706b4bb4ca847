"""The cache of compiled code, on a function that compiles in a moment."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPT = """
from compilation import compiled, exp

@compiled
def twice(z):
    return 2 * exp(z)

print(round(twice(1 + 0j).real, 3), sum(twice.stats.cache_hits.values()))
"""


def flip_a_byte(content):
    return content[:999] + bytes([content[999] ^ 255]) + content[1000:]


@pytest.mark.slow
def test_a_damaged_stale_or_unwritable_cache_is_no_obstacle(tmp_path):
    source = tmp_path / "compilation.py"
    shutil.copy(ROOT / "model" / "compilation.py", source)
    (tmp_path / "script.py").write_text(SCRIPT)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "script.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    compiled, loaded = ["5.437", "0"], ["5.437", "1"]  # twice e
    assert run() == compiled
    for pattern, damage in ("*.nbc", flip_a_byte), ("*.nbi", lambda _: b""):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damage(file.read_bytes()))
        assert [run(), run()] == [compiled, loaded]

    source.write_text(source.read_text().replace("math.exp(z.real)", "math.exp(2 * z.real)"))
    assert run() == ["14.778", "0"]  # twice e squared
    file.unlink()
    file.mkdir()
    assert run() == ["14.778", "0"]
