"""A program written against release 0.2 keeps working: names may be added, but none may go.

`interface.json` holds what the functions here found in that release.
"""

import dataclasses
import inspect
import json
import re
import shlex

import pandas as pd
import pytest

import calib
from tests.support import ROOT, run_calib

FIXTURES = ROOT / "tests" / "fixtures"
RELEASED = json.loads((FIXTURES / "v0.2" / "interface.json").read_text("utf-8"))
REQUIRED = "required"


def parameters_of(function):
    """Each parameter's default, and the order of those that may be given by position."""

    def default(parameter):
        if parameter.default is parameter.empty:
            return REQUIRED
        is_plain = isinstance(parameter.default, str | int | float | tuple | None)
        return repr(parameter.default) if is_plain else "optional"

    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [each.name for each in parameters if each.kind < each.KEYWORD_ONLY],
        "defaults": {each.name: default(each) for each in parameters},
    }


def attributes_of(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)}
    return {name for name in names if not name.startswith("_")}


def flags_of(command):
    text = run_calib(*command.split(), "--help").out
    options = re.findall(r"^  (-.*?)(?:  |$)", text, re.MULTILINE)
    return set(re.findall(r"--[\w-]+", " ".join(options)))


def written_by(line, folder):
    """The columns of each table, the keys of run.json, and the names of other files."""
    arguments = [word.replace("FIXTURES", str(FIXTURES)) for word in shlex.split(line)]
    finished = run_calib(*arguments, "--export" if arguments[0] == "data" else "--out", folder)
    assert finished.code == 0, finished.err
    found = {path.name: [] for path in folder.glob("[!.]*")}
    found |= {path.name: list(pd.read_csv(path, nrows=0)) for path in folder.glob("*.csv")}
    (path,) = folder.glob("*run.json")
    record = json.loads(path.read_text("utf-8"))
    found[path.name] = [*record, *(f"options.{key}" for key in record["options"])]
    for role, described in record["inputs"].items():
        found[path.name] += [f"inputs.{role}.{key}" for key in described]
    return found


def test_every_name_is_still_public():
    assert set(RELEASED["names"]) <= set(calib.__all__)


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_the_same_calls(name):
    function = calib
    for part in name.split("."):
        function = getattr(function, part)
    then, now = RELEASED["functions"][name], parameters_of(function)
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert {key: now["defaults"].get(key) for key in then["defaults"]} == then["defaults"]
    assert REQUIRED not in [
        now["defaults"][key] for key in now["defaults"] - then["defaults"].keys()
    ]


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_a_class_keeps_its_attributes(name):
    assert set(RELEASED["attributes"][name]) <= attributes_of(getattr(calib, name))


def test_a_result_keeps_its_record_and_gives_its_notes_as_text():
    result = calib.fit("CHI", "steel", data=FIXTURES / "v0.2" / "dataset")
    assert (result.run.command, result.run.options["model"], result.run.seed) == ("fit", "wim", 0)
    assert result.run.inputs["output"] == FIXTURES / "v0.2" / "dataset" / "output.csv"
    assert result.notes and all(isinstance(note, str) for note in result.notes)


def test_bad_input_is_a_value_error_that_lists_its_problems():
    with pytest.raises(calib.InputError) as refused:
        calib.fit("Atlantis", "steel")
    assert isinstance(refused.value, calib.CalibError) and isinstance(refused.value, ValueError)
    assert "Atlantis" in refused.value.problems[0]


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert set(RELEASED["flags"][command]) <= flags_of(command)


@pytest.mark.parametrize("line", RELEASED["files"])
def test_a_command_keeps_its_files_columns_and_record(line, tmp_path):
    then, now = RELEASED["files"][line], written_by(line, tmp_path)
    assert set(then) <= set(now)
    assert [(file, name) for file in then for name in then[file] if name not in now[file]] == []
