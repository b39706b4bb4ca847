import ast
import graphlib
import inspect
import os
import subprocess
import sys
from functools import cache

import pytest
from typer.main import get_command

import calib
from calib.cli import app
from tests.support import COMMAND, ROOT, run_calib

LAYERS = ["model", "targets", "studies", "calib"]
NUMERICAL = {"numpy", "scipy", "pandas", "numba", "optuna", "pyomo", "SALib", "emcee", "dask"}


def commands(group=None, prefix=()):
    for name, command in (group or get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*prefix, name))
        else:
            yield (*prefix, name), command


COMMANDS = dict(commands())


MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
}


@cache
def imported_modules(path):
    """Wherever the statement stands: in a function, or for type checking only."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            members = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in members}
    return found


def imported_packages(path):
    return {name.partition(".")[0] for name in imported_modules(path)}


@pytest.mark.parametrize("depth", [2, 3, None], ids=["subpackages", "their parts", "files"])
def test_imports_run_one_way(depth):
    def part(module):
        return ".".join(module.split(".")[:depth])

    graph = {}
    for module, path in MODULES.items():
        others = {part(name) for name in imported_modules(path) if name in MODULES}
        graph.setdefault(part(module), set()).update(others - {part(module)})
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()  # its error names the circle


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_those_below_it_and_does_not_print(layer):
    forbidden = {*LAYERS[LAYERS.index(layer) + 1 :], "tests", "rich", "typer"}
    found = {
        path: forbidden & set(imported_packages(path)) for path in (ROOT / layer).rglob("*.py")
    }
    assert found and not {path: names for path, names in found.items() if names}


def test_help_imports_no_numerical_library():
    arguments = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    log = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported and not imported & NUMERICAL


def test_every_public_name_exists():
    assert [name for name in calib.__all__ if not hasattr(calib, name)] == []


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_a_command_has_an_example_and_a_python_twin_with_its_options(words):
    assert f"Example: calib {' '.join(words)}" in " ".join(run_calib(*words, "--help").out.split())
    twin = inspect.signature(getattr(calib, "_".join(words))).parameters
    assert {option.name for option in COMMANDS[words].params} <= set(twin)


@pytest.mark.parametrize("name", ["model.py", "targets.py", "studies/__init__.py"])
def test_a_users_file_with_the_name_of_our_package(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("raise SystemExit('this is mine')")
    command = subprocess.run([*COMMAND, "--version"], cwd=tmp_path, capture_output=True, text=True)
    assert command.stdout.strip() == f"calib {calib.__version__}"
    script = [sys.executable, "-c", "import calib"]
    failed = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True)
    assert "has taken that name. Rename it" in failed.stderr


def test_a_narrow_console_encoding_is_no_obstacle(tmp_path):
    arguments = [*COMMAND, "fit", "--region", "Ülke中", "--industry", "steel"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    finished = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True)
    assert finished.returncode == 2 and b"Unknown region '?lke?'" in finished.stderr
