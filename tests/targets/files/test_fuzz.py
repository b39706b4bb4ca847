"""Whatever a file holds, reading it gives a sound dataset or an error that names the file."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
from hypothesis import given, settings
from hypothesis import strategies as st

from model.errors import InputError
from targets.dataset import COLUMNS
from targets.reading import read_dataset

TABLES = {
    "consumption": "region,industry,fuel,year,value,unit|CHI,steel,CL,2000,1.5,PJ",
    "output": "region,industry,unit,2000,2001|CHI,steel,Mt,1.5,2|CHI,food,bn 2010 USD,3,",
    "prices": "region,year,unit,coal,gas|CHI,2000,2010 USD/GJ,1.5,2|CHI,2001,2010 USD/GJ,2,3",
    "processes": "region,industry,process,year,value|CHI,steel,EAF,2000,0.1|CHI,steel,DRI,2000,9%",
    "macro": "region,variable,year,value,unit|DEU,gdp,2000,3,M$|DEU,gdp,2001,,",
    "totals": "region,source,fuel,year,value,unit,heat_basis|CHI,steo,oil,2000,4,kb/d,",
}
AWKWARD = [
    *('"', ",", ";", "#", "%", "(", ")", "..", "", "\n", "\r", "\t", "\0", "sep=", "Source: x"),
    *("-1", "0", "1,234", "1.234,5", "1e308", "1e-320", "2000", "2001", "NA"),
    *("Total", "value", "year", "unit", "USD", "10^18 EJ", "coal", "steel"),
]
cells = st.sampled_from(AWKWARD) | st.text(max_size=6)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def check_outcome(name, content):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, f"{name}.csv").write_bytes(content)
        try:
            table = getattr(read_dataset(Path(folder), required=()), name)
        except InputError as error:
            assert all(problem.startswith(f"{name}.csv") for problem in error.problems)
            return
    assert tuple(table.columns) == COLUMNS[name]
    values = table["value"].dropna()
    assert np.isfinite(values).all()
    assert (values >= 0).all()
    assert not table.drop(columns="value").duplicated().any()


@seeded(150)
@given(st.sampled_from(list(TABLES)), st.data())
def test_tables_with_cells_and_rows_changed(name, data):
    rows = [line.split(",") for line in TABLES[name].split("|")]
    rows += [list(row) for row in data.draw(st.lists(st.sampled_from(rows), max_size=2))]
    for _ in range(data.draw(st.integers(0, 3))):
        row = data.draw(st.sampled_from(rows[::-1]))
        at = data.draw(st.integers(0, len(row)))
        row[at : at + data.draw(st.sampled_from([1, 0, 9]))] = [data.draw(cells)]
    delimiter = data.draw(st.sampled_from(",;\t"))
    text = "\n".join(delimiter.join(row) for row in rows)
    encoding = data.draw(st.sampled_from(["utf-8", "utf-16", "utf-16-le", "cp1252"]))
    check_outcome(name, text.encode(encoding, "replace"))


@seeded(100)
@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", TABLES["macro"].encode()]), st.binary())
def test_any_bytes(start, rest):
    check_outcome("macro", start.replace(b"|", b"\n") + rest)


def workbook_bytes():
    book = openpyxl.Workbook()
    for line in TABLES["consumption"].split("|"):
        book.active.append(line.split(","))
    packed, stored = io.BytesIO(), io.BytesIO()
    book.save(packed)
    with zipfile.ZipFile(packed) as source, zipfile.ZipFile(stored, "w") as target:
        for name in source.namelist():
            if "theme" not in name and "docProps" not in name:
                target.writestr(zipfile.ZipInfo(name), source.read(name))
    return stored.getvalue()


WORKBOOK = workbook_bytes()


@seeded(20)
@given(st.integers(0, len(WORKBOOK)), st.binary(min_size=1, max_size=8))
def test_damaged_workbooks(at, damage):
    check_outcome("consumption", WORKBOOK[:at] + damage + WORKBOOK[at + len(damage) :])
