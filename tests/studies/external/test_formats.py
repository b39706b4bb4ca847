"""What goes to an outside model, and what comes back."""

import json

import numpy as np
import pandas as pd
import pytest
from lxml import etree

from model.errors import InputError
from model.vocabulary import GROUPS
from studies.config import read_study
from studies.external.black_box import OutsideParameters
from studies.external.program import Template
from studies.external.tables import load_output, use_from
from studies.tables import cell_stem
from tests.studies.external.support import CELL, YEARS

AWKWARD = 'R&D <"Côte d\'Or"> -- {{a}}'


def template(folder, content, name="in.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Template(folder / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_the_placeholders_change(tmp_path, encoding):
    text = "é € {one} $x\r\n{{ a }} {{b[gas]:8.3f}}|{{a:.2e}}\r\n"
    filled = template(tmp_path, text.encode(encoding)).fill({"a": 1e-5, "b[gas]": -2.0})
    assert filled == "é € {one} $x\r\n0.00001   -2.000|1.00e-05\r\n".encode(encoding)


def test_text_cannot_break_the_file(tmp_path):
    xml = template(tmp_path, "<a n='{{region}}'><!-- {{region}} -->{{region}}</a>")
    root = etree.fromstring(xml.fill({"region": AWKWARD}))
    assert root.get("n") == root[0].tail == AWKWARD
    in_json = template(tmp_path, '{"n": "{{region}}", "x": {"a":{{a}}}}', "in.json")
    assert json.loads(in_json.fill({"region": AWKWARD, "a": 1.0})) == {"n": AWKWARD, "x": {"a": 1}}
    with pytest.raises(InputError, match="cannot be passed safely"):
        template(tmp_path, "region = '{{region}}'").fill({"region": AWKWARD})


def test_a_number_cannot_overflow_its_field(tmp_path):
    with pytest.raises(ArithmeticError, match="too wide"):
        template(tmp_path, "{{a:5.3f}}").fill({"a": -0.5})


@pytest.mark.parametrize(("text", "cause"), [("\n{{a}", "line 2"), ("{{a:F8}}", "needs a format")])
def test_a_broken_placeholder_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        template(tmp_path, text)


def test_file_names_are_plain_and_distinct():
    assert cell_stem("CHI", "steel") == "CHI-steel"
    stems = {cell_stem(region, "steel") for region in ("../a", "..\\a", "_a", "中国", "日本")}
    assert len(stems) == 5
    assert all(stem.replace("-", "_").isidentifier() and stem.isascii() for stem in stems)


def test_parameters_may_have_any_names():
    said = {"k": {"bounds": [0, 6]}, "K": {"prior": {"mean": 2, "sd": 1}}, "β 1": {"fixed": 7}}
    names = [*said, "RetRate", "FuelElas[Coal, NG]"]
    table = OutsideParameters(names, read_study({"parameters": said}, None))
    assert table.vector("steel").tolist() == [3, 2, 7, 0.015, 0]
    assert table["k"].assumption("steel").spread == pytest.approx(3**0.5)
    assert [p.name for p in table.select("K")] == ["K"]
    assert [p.name for p in table.select("fuelelas")] == ["FuelElas[coal,gas]"]


def test_a_built_in_name_may_mean_something_else():
    in_percent = read_study({"parameters": {"RetRate": {"bounds": [0, 10]}}}, None)
    assert OutsideParameters(["RetRate"], in_percent).vector("steel").tolist() == [5]


def read(folder, table, unit="TBtu"):
    table.to_csv(folder / "out.csv", index=False)
    use = use_from(load_output(folder / "out.csv"), CELL, unit)
    return pd.DataFrame(use, columns=GROUPS)


def long(*fuels, **columns):
    rows = ({"year": YEARS, "fuel": fuel, "value": 2.0, **columns} for fuel in fuels)
    return pd.concat(map(pd.DataFrame, rows))


def test_fuels_are_summed_to_groups_and_other_cells_left_out(tmp_path):
    ours = long("CL", "Natural gas", "DS", "RS", "Total", region="China", industry="steel")
    others = [long("CL", region="USA", industry="steel"), long("CL", region="CHI", industry="food")]
    assert read(tmp_path, pd.concat([ours, *others])).iloc[3].tolist() == [4, 2, 2, 0, 0, 0]


def test_a_wide_table_in_another_unit_without_the_base_year(tmp_path):
    use = read(tmp_path, pd.DataFrame({"year": YEARS[1:], "coal": 0.5, "gas": 0.1}), "quad Btu")
    assert use["coal"][:2].tolist() == pytest.approx([300, 500])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (long("coal"), "no rows for gas"),
        (long("coal", "gas", "gas"), "given twice"),
        (long("coal", "gas", "cole"), "unknown fuel 'cole'"),
        (long("coal", "gas", value=-1.0), "negative"),
        (long("coal", "gas", value="NaN"), "no value for coal"),
        (long("coal", "gas", value="********"), r"out\.csv, row 2"),
        (long("coal", "gas", region="USA"), "no rows for CHI steel"),
    ],
)
def test_an_unusable_table_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, table)


def test_a_table_as_fortran_prints_it(tmp_path):
    rows = [f" {year}   0.1500D+03   2.5000000" for year in YEARS]
    (tmp_path / "fort.7").write_text("\n".join([" YEAR   CL   NG", *rows]))
    assert use_from(load_output(tmp_path / "fort.7"), CELL, "TBtu")[1, 1:3].tolist() == [2.5, 150]


def test_a_total_is_shared_as_in_the_base_year(tmp_path):
    use = read(tmp_path, pd.DataFrame({"year": YEARS, "total": 8.0}))
    assert np.allclose(use[["coal", "gas"]], [6, 2])
