"""`help(calib.fit)` is enough to use it, and so for every public name."""

import dataclasses
import doctest
import inspect
import re

import pytest

import calib

PUBLIC = {name: getattr(calib, name) for name in calib.__all__ if name != "__version__"}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]
RECORDS = [name for name, each in PUBLIC.items() if dataclasses.is_dataclass(each)]
WITH_EXAMPLES = [name for name, each in PUBLIC.items() if ">>>" in (each.__doc__ or "")]


def described(thing):
    return set(re.findall(r"^\s+\**(\w+): \S", thing.__doc__, re.MULTILINE))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_has_an_example(name):
    assert set(inspect.signature(PUBLIC[name]).parameters) - described(PUBLIC[name]) == set()
    assert name in WITH_EXAMPLES


@pytest.mark.parametrize("name", RECORDS)
def test_a_result_describes_each_field(name):
    fields = {field.name for field in dataclasses.fields(PUBLIC[name]) if field.name[0] != "_"}
    assert fields - described(PUBLIC[name]) == set()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        PUBLIC[name].__doc__, {"calib": calib}, name, None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert tried and not failed
