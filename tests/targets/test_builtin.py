import gzip
import hashlib
import shutil

import pandas as pd
import pytest

from model.errors import InputError
from targets.builtin import BUILTINS, builtin_source, open_dataset, read_builtin
from targets.dataset import COLUMNS, DRIVERS, POWER_NUMBERS
from targets.history import cell_histories
from targets.reading import read_dataset
from tests.support import GOLDEN


@pytest.mark.parametrize("name", BUILTINS)
def test_shipped_data_are_what_the_checks_would_make_of_them(name, tmp_path):
    shipped = read_builtin(name)
    for table, path in shipped.files.items():
        unpack = gzip.decompress if path.suffix == ".gz" else bytes
        (tmp_path / f"{table}.csv").write_bytes(unpack(path.read_bytes()))
    checked = read_dataset(tmp_path, required=["output"])
    for table in COLUMNS:
        pd.testing.assert_frame_equal(
            getattr(shipped, table), getattr(checked, table), check_exact=True
        )
    assert {note.kind for note in checked.notes} <= {
        "Likely unit slips",
        "Steps in drivers",
        "Rows not used",
    }
    assert len(checked.notes) < 10


@pytest.mark.parametrize(("name", "cells"), [("reference", 144), ("un", 172), ("countries", 312)])
def test_a_name_opens_the_dataset_that_its_credits_describe(name, cells, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dataset = open_dataset(name)
    assert len(cell_histories(dataset)) == cells
    assert f" {cells} " in builtin_source(dataset).credits.read_text("utf-8")


def test_a_folder_wins_over_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(GOLDEN, "un")
    assert open_dataset("un").regions == ("CHI",)
    assert builtin_source(open_dataset("un")) is None
    with pytest.raises(InputError, match=r"nor a built-in dataset \(reference, un, countries, "):
        open_dataset("economies")
    with pytest.raises(InputError, match=r"no such folder\.$"):
        open_dataset(tmp_path / "countries")


def test_until_leaves_nothing_later():
    whole = read_builtin("un", sectors=True)
    known, driven = whole.until(2018), whole.until(2018, keep_drivers=True)
    assert known.outlooks.empty and driven.outlooks.empty
    for name in COLUMNS.keys() - {"outlooks", *POWER_NUMBERS}:
        years = getattr(whole, name)["year"]
        assert 0 < len(getattr(known, name)) == (years <= 2018).sum() < len(years)
        assert getattr(driven, name).equals(getattr(whole if name in DRIVERS else known, name))


def test_the_released_un_is_kept_byte_for_byte():
    """Result folders know their data by the hashes of these files."""
    files = sorted(open_dataset("un-0.2").files.values())
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    assert digest.startswith("c8d7bb9cb52d9f52")
