"""A short run of each command, which `.ci/run` makes at the lowest versions that we declare.

The usual suite tests these more closely, so the name keeps this file out of it.
"""

import shlex

import pytest

from tests import test_docs
from tests.support import ROOT, run_calib
from tests.test_architecture import COMMANDS

CELL = "--region CHI --industry steel"
EXAMPLE = shlex.quote(str(ROOT / "studies" / "examples" / "outside_model.toml"))
FIXTURE = shlex.quote(str(ROOT / "tests" / "fixtures" / "v1" / "WIMInput.xml"))
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
MADE_UP_FILES = {
    "one.toml": ["[parameters]", *(f"Aperc{letter}.fixed = true" for letter in "BCD")],
    "iea.csv": ["COUNTRY,PRODUCT,FLOW,2010,2011", "India,Natural gas,Iron and steel,90,95"],
    "ies.csv": ["API,,2010,2011", ",India", "INTL.4411-2-IND-QBTU.A,Coal (quad Btu),11.4,12.0"],
    "steo.csv": [f",,2014{',' * 11}", f",,{MONTHS}", f"patc_in,India{',3.7' * 12}"],
    "ieo.csv": [
        '"",full name,api key,"units","2010","2011"',
        'China,"GDP (PPP): Non-OECD: Non-OECD Asia: China: Reference",key,"bill 2010 $",20,21',
    ],
}


def test_own_data_are_imported_checked_benchmarked_and_fitted(tmp_path, monkeypatch):
    test_docs.test_the_examples_run(ROOT / "docs/guides/own-data.md", tmp_path, monkeypatch)


@pytest.mark.parametrize(
    "line",
    [
        f"data {CELL}",
        "import iea iea.csv --unit ktoe",
        "import ies ies.csv",
        "import steo steo.csv",
        "import ieo ieo.csv",
        f"compare defaults {FIXTURE} {CELL} --to 2030",
        "fit --region CHI,IND --industry steel --jobs 2",
        f"fit {CELL} --method optuna --trials 30",
        f"fit {CELL} --method optuna --trials 30 --sampler tpe",
        f"fit {CELL} --method optuna --trials 20 --model aperc --study one.toml",
        f"fit --study {EXAMPLE}",
        f"project {CELL} --to 2030 --carbon-price 50 --intervals",
        f"hindcast {CELL} --origins 1",
        f"uncertainty {CELL} --steps 50",
        f"sensitivity {CELL}",
        f"sensitivity {CELL} --method morris --samples 8",
        f"sensitivity {CELL} --method sobol --samples 64",
    ],
)
def test_a_command_writes_its_results(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, lines in MADE_UP_FILES.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    finished = run_calib(*shlex.split(line), "--export" if line[:4] == "data" else "--out", "out")
    assert finished.code == 0, finished.err
    assert list((tmp_path / "out").glob("*.csv"))


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_a_command_has_help(words):
    assert run_calib(*words, "--help").code == 0
