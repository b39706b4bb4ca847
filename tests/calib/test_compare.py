"""Food in China, on gas alone and with frozen intensity, has a projection that is a product:
base-year TBtu, times the growth of output, times (1 + DtoPGR) to the power of the years.
"""

import contextlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import calib
from studies.comparison.gap import PARTS
from studies.comparison.parameters import verdict
from studies.comparison.sources import Estimate
from tests.studies.projection.made_up import FROZEN
from tests.support import run_calib

FOOD = {"region": "CHI", "industry": "food"}
STEEL = {"region": "CHI", "industry": "steel"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def plain():
    return calib.project(**STEEL, to_year=2030)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("folders")):
        project_both()
        Path("broken").mkdir()
        Path("broken/run.json").write_text("[]")
    return folder


def write_data(name, use, output, unit="billion 2010 USD"):
    Path(name).mkdir(exist_ok=True, parents=True)
    for table, labels, series in (
        ("consumption", {"fuel": "NG", "unit": "TBtu"}, use),
        ("output", {"unit": unit}, output),
    ):
        rows = pd.DataFrame({**FOOD, **labels, "year": list(series), "value": series.values()})
        rows.to_csv(f"{name}/{table}.csv", index=False)
    return name


def write_file(name, own="", regional=""):
    cell = f'<Industry name="food">{FROZEN}{own}</Industry>'
    Path(name).write_text(f'<WIMInput><Region name="CHI">{regional}{cell}</Region></WIMInput>')
    return name


def before_and_after():
    """In 2011, 100 x 2 x 1 = 200 TBtu, and 110 x 3 x 1.5 = 495."""
    return (
        (write_file("a.xml"), write_data("old", {2010: 100}, {2010: 10, 2011: 20})),
        (
            write_file("b.xml", "<DtoPGR>0.5</DtoPGR>"),
            write_data("new", {2010: 110}, {2010: 10, 2011: 30}),
        ),
    )


# A factor's change, times the others' product at weights 1/3, 1/6, 1/6 and 1/3.
BY_HAND = {
    "parameters": 0.5 * (200 / 3 + 300 / 6 + 220 / 6 + 330 / 3),
    "drivers": 1 * (100 / 3 + 150 / 6 + 110 / 6 + 165 / 3),
    "data": 10 * (2 / 3 + 3 / 6 + 3 / 6 + 4.5 / 3),
}


def parts(result):
    """Those that are not zero."""
    sums = result.waterfall[list(PARTS)].sum()
    assert sums.sum() == pytest.approx((result.waterfall["end"] - result.waterfall["start"]).sum())
    return sums[sums != 0].to_dict()


def project_both():
    for out, (params, data) in zip("AB", before_and_after(), strict=True):
        calib.project(**FOOD, params=params, data=data, to_year=2011, out=out)


def test_the_parts_are_shapley_values_and_change_sign_with_the_order():
    (a, old), (b, new) = before_and_after()
    result = calib.compare(a, b, data=[old, new], to_year=2011)
    assert result.waterfall[["start", "end", "gap"]].values[0] == pytest.approx([200, 495, 295])
    assert parts(result) == pytest.approx(BY_HAND)
    row = result.parameters.set_index("parameter").loc["DtoPGR"]
    assert row[["first_value", "value", "effect"]].tolist() == pytest.approx([0, 0.5, 100])
    backwards = parts(calib.compare(b, a, data=[new, old], to_year=2011))
    assert backwards == pytest.approx({name: -size for name, size in BY_HAND.items()})


def test_folders_bring_their_own_data_from_anywhere(folders):
    result = calib.compare(folders / "A", folders / "B")
    assert parts(result) == pytest.approx(BY_HAND)
    assert result.runs["data"].tolist() == ["old", "new"]


@pytest.mark.parametrize("fate", ["renamed", "deleted", "overwritten"])
def test_a_projection_outlives_its_inputs(fate):
    project_both()
    if fate == "renamed":
        Path("old").rename("kept")
    elif fate == "deleted":
        shutil.rmtree("old")
        Path("a.xml").unlink()
    else:
        shutil.copytree("new", "old", dirs_exist_ok=True)
        shutil.copy("b.xml", "a.xml")
    result = calib.compare("A", "B")
    assert parts(result) == pytest.approx(BY_HAND)
    assert result.runs["data"][0] == ("kept" if fate == "renamed" else "as stored in A")
    assert any("as its folder holds them" in note for note in result.notes) == (fate != "renamed")
    if fate != "renamed":
        with pytest.raises(calib.InputError, match="It ends in 2011"):
            calib.compare("A", "B", to_year=2012)


@pytest.mark.slow
def test_lost_parameters_are_not_passed_off_as_anything_else():
    project_both()
    file = write_file("b.xml", "<DtoPGR>0.500</DtoPGR>")  # so that no other test's file is a copy
    calib.project(**FOOD, params=file, data="new", to_year=2011, out="B")
    for name in (file, "B/WIMInput-used.xml"):
        Path(name).unlink()
    result = calib.compare("A", "B")
    assert parts(result) == pytest.approx({"drivers": 105, "data": 25, "unexplained": 165})
    assert result.parameters.empty and "parameters are unknown" in result.notes[0]
    assert "warning" in result.findings[-1]
    calib.project(
        **FOOD, params=write_file(file, "<DtoPGR>0.50</DtoPGR>"), data="old", to_year=2011, out="A"
    )
    for name in (file, "A/WIMInput-used.xml"):
        Path(name).unlink()
    assert parts(calib.compare("A", "B")) == pytest.approx({"unexplained": 195})


def test_newer_history_is_data_and_later_growth_is_drivers():
    file = write_file("a.xml")
    old = write_data("old", {2010: 100}, {2010: 10, 2011: 20, 2012: 40})
    new = write_data("new", {2011: 150}, {2011: 7, 2012: 21}, unit="Mt")
    result = calib.compare(file, file, data=[old, new], to_year=2012)
    # 2011 is 200 TBtu or 150, and 2012 is twice or three times that.
    assert parts(result) == pytest.approx({"data": -50 * 2.5, "drivers": 175})
    assert {"Different base years", "Different units of output"} <= {n.kind for n in result.notes}


def test_a_case_is_a_driver_even_before_the_later_base_year():
    early = calib.project(**STEEL, to_year=2030, base_year=2010, carbon_price=80, carbon_from=2012)
    plain, late = (calib.project(**STEEL, to_year=2030, base_year=year) for year in (2010, 2020))
    effect = calib.compare(plain, early).waterfall["gap"].item()
    # From 2020 the price no longer changes, so the case matters only with the early base year.
    assert parts(calib.compare(late, early))["drivers"] == pytest.approx(effect / 2, rel=0.25)


def test_a_parameter_that_shapes_a_driver_is_a_parameter():
    data = write_data("data", {2010: 100}, {2010: 10})
    files = write_file("a.xml"), write_file("b.xml", "<GOExtraGR>0.1</GOExtraGR>")
    result = calib.compare(*files, data=data, to_year=2012)
    assert parts(result) == pytest.approx({"parameters": 21})
    assert result.parameters["effect"].tolist() == pytest.approx([21])


def test_a_studys_values_are_parameters_and_a_file_takes_the_others_settings():
    (a, old), _ = before_and_after()
    study = {"parameters": {"DtoPGR": {"fixed": 0.25}}}
    calib.project(**FOOD, params=a, data=old, study=study, to_year=2011, out="A")
    assert parts(calib.compare(a, "A")) == pytest.approx({"parameters": 50})


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"oil_price": "high"}, "drivers"),
        ({"steo": True, "carbon_price": 30}, "drivers"),
        ({"base_year": 2010}, "data"),
        ({"model": "aperc"}, "model"),
    ],
)
def test_one_change_is_one_part(options, part, plain):
    other = calib.project(**STEEL, to_year=2030, **options, out="other")
    gap = [each.projection.query("year == 2030")["value"].sum() for each in (plain, other)]
    for given in (other, "other"):
        result = calib.compare(plain, given)
        assert parts(result) == pytest.approx({part: gap[1] - gap[0]})
        assert result.runs["data"].tolist() == ["reference"] * 2


@pytest.mark.slow
def test_fits_are_set_against_their_intervals():
    folder, short = Path("fit"), calib.fit(**STEEL, to_year=2010)
    calib.fit(**STEEL, out=folder)
    result = calib.compare(folder, short, names=["all years", "to 2010"])
    rows = result.parameters.set_index("parameter")
    for prefix, table in (
        ("first_", pd.read_csv(folder / "parameters.csv")),
        ("", short.parameters),
    ):
        fitted = table.set_index("parameter").loc["REINew", ["estimate", "lower", "upper"]]
        shown = rows.loc["REINew", [prefix + name for name in ("value", "lower", "upper")]]
        assert shown.tolist() == pytest.approx(fitted.tolist())
    alone = calib.project(**STEEL, params=short, to_year=2050).projection
    pd.testing.assert_frame_equal(
        result.projection.query("run == 'to 2010'").drop(columns="run").reset_index(drop=True),
        alone,
    )
    assert list(parts(result)) == ["parameters"] and result.runs["options"][1] == "--to 2010"


@pytest.mark.parametrize(
    ("one", "two", "first", "second", "expected"),
    [
        (1, 2, (0, 3), (0.5, 4), "within"),
        (1, 2, (0, 3), (1.5, 4), "outside"),
        (1, 5, (0, 3), (4, 6), "apart"),
        (1, 5, (0, 3), None, "outside"),
        (1, 2, None, (0, 3), "within"),
        (1, 2, None, None, ""),
    ],
)
def test_verdicts(one, two, first, second, expected):
    intervals = first and Estimate(one, *first), second and Estimate(two, *second)
    assert verdict(one, two, *intervals) == expected


def test_an_edited_value_loses_its_interval_and_a_study_does_not_undo_it():
    study = {"parameters": {"RetRate": {"fixed": 0.0123}}}
    fit = calib.fit(**STEEL, study=study, out="fit")
    estimate = fit.parameters.set_index("parameter").loc["REINew", "estimate"]
    edited = fit.xml.decode().replace(repr(float(estimate)), "0.25").replace(">0.0123<", ">0.05<")
    Path("fit/WIMInput.xml").write_text(edited)
    rows = calib.compare(fit, "fit/WIMInput.xml").parameters.set_index("parameter")
    assert rows["value"].to_dict() == {"RetRate": 0.05, "REINew": 0.25}
    assert rows["lower"].isna().all() and rows.loc["REINew", "verdict"] == "outside"


def test_a_fit_whose_data_changed_or_are_gone():
    years = range(2000, 2011)
    use, output = {year: year - 1900 for year in years}, {year: year - 1950 for year in years}
    calib.fit(**FOOD, data=write_data("data", use, output), out="fit")
    write_data("data", use | {2010: 120}, output)
    assert (
        "other data than data now holds (consumption)" in calib.compare("fit", "defaults").notes[0]
    )
    shutil.move("data", "far/away")
    with pytest.raises(calib.InputError, match=r"\(data\) cannot be found. Give them with --data"):
        calib.compare("fit", "defaults")
    assert list(parts(calib.compare("fit", "defaults", data="far/away"))) == ["parameters"]


def test_a_record_without_methods_is_projected_with_trends():
    calib.project(**STEEL, to_year=2030, output_model="trend", gdp="trend", out="old")
    record = json.loads(Path("old/run.json").read_text())
    del record["options"]["output_model"], record["options"]["gdp"]
    Path("old/run.json").write_text(json.dumps(record))
    result = calib.compare("old", calib.project(**STEEL, to_year=2040))
    assert list(parts(result)) == ["drivers"] and result.runs["data"][0] == "reference"


def test_the_cells_are_those_that_all_cover_or_in_which_files_differ():
    one, two = (calib.project("CHI", each, to_year=2030) for each in ("steel,food", "paper,food"))
    result = calib.compare(one, two, names="one,two")
    assert result.waterfall["industry"].tolist() == ["food"]
    reasons = result.skipped.set_index("industry")["reason"].to_dict()
    assert reasons == {"paper": "not covered by one", "steel": "not covered by two"}
    wider = calib.compare(one, two, names="one,two", **STEEL)
    assert any("two did not cover" in note for note in wider.notes)
    with pytest.raises(calib.InputError, match="Give both --region and --industry"):
        calib.compare(one, two, industry="steel")
    files = calib.compare("defaults", write_file("a.xml", "<ApercA>0.1</ApercA>"))
    assert files.waterfall[["region", "industry"]].values.tolist() == [["CHI", "food"]]
    assert any("also differ in ApercA" in note for note in files.notes)


def test_the_command_writes_tables_and_a_report(folders):
    words = [folders / "A", folders / "B", "defaults", "--names", "<b>,=after,none", "--unit", "PJ"]
    finished = run_calib("compare", *words)
    assert finished.code == 0 and "In 2011, <b> gives 211 PJ; =after gives 522 PJ" in finished.out
    written = pd.read_csv("results/compare/waterfall.csv")
    assert written["run"].tolist() == ["'=after", "none"] and written["gap"][0] == pytest.approx(
        295
    )
    page = Path("results/compare/report.html").read_text("utf-8")
    assert "From &lt;b&gt; to =after" in page


def test_with_three_runs_the_findings_keep_to_the_widest_gap():
    (a, old), (b, new) = before_and_after()
    found = calib.compare(a, b, a, data=[old, old, new], to_year=2011, names="x,y,z").findings
    assert "The widest gap, to z," in found[1] and "x and z differ in no parameter" in found[2]


@pytest.mark.parametrize("name", ["'t Zand", "=1+1"])
def test_a_regions_name_is_read_back_from_a_folder_as_it_was(name, monkeypatch):
    monkeypatch.setitem(FOOD, "region", name)
    data = write_data("data", {2010: 100}, {2010: 10, 2011: 20})
    calib.project([name], "food", data=data, to_year=2011, out="A")
    result = calib.compare("A", "defaults")
    assert result.waterfall["region"].tolist() == [name] and result.runs["data"][0] == "data"


def test_an_unconverged_fit_is_warned_of_wherever_its_parameters_go(plain):
    fit = calib.fit(**STEEL, method="optuna", trials=3, polish=False, out="fit")
    projected = calib.project(**STEEL, params="fit/WIMInput.xml", to_year=2030, out="ahead")
    assert "unconverged fit" in projected.findings[-1]
    result = calib.compare(plain, fit, "fit", projected, "ahead", names="a,b,c,d,e")
    warned = [note.split()[5] for note in result.notes if "did not converge" in note]
    assert warned == ["b", "c", "d", "e"] and "unconverged fit" in result.findings[-1]


def test_history_is_drawn_only_in_years_that_every_cell_has():
    cells = {"region": "CHI", "industry": "food,steel", "to_year": 2030}
    first = calib.project(**cells, out="A")
    Path("A/run.json").write_text(Path("A/run.json").read_text().replace('"wim"', '"external"'))
    assert first.summary.groupby("industry")["year"].min().nunique() == 2
    drawn = calib.compare("A", first).figures()["Energy"].data
    assert [trace.name for trace in drawn] == ["A", "reference", "history of reference"]


@pytest.mark.slow
def test_many_cells_have_a_map_and_charts_of_their_own():
    cells = {"region": "CHI,IND", "industry": "food,paper", "to_year": 2030}
    result = calib.compare(calib.project(**cells), calib.project(**cells, oil_price="high"))
    assert "Map: drivers" in result.figures()
    fewer = calib.compare(calib.project(**cells), calib.project(**cells | {"region": "CHI"}))
    assert "over 2 cells" in fewer.findings[0] and "leaves out 2 skipped" in fewer.findings[0]
    steps = result.figures("IND", "paper")["From reference to high oil price"].data[0].x
    row = result.waterfall.set_index(["region", "industry"]).loc["IND", "paper"]
    assert steps == pytest.approx([row["start"], 0, row["gap"], 0, row["end"]], rel=1e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("A", "two or more"),
        ("A nothing", "nothing: no such file or folder"),
        ("A old", "holds neither"),
        ("A B/projection.csv", "give its folder"),
        ("A B --data old --data new --data old", "or 2 times"),
        ("A B --names x,x", "2 different names"),
        ("A B --model aperc", "records its own model"),
        ("A B --out A", "is an input"),
        ("A B --to 2005", "is after --to"),
        ("A broken", "is not as calib wrote it"),
    ],
)
def test_bad_input(words, message, folders, monkeypatch):
    monkeypatch.chdir(folders)
    finished = run_calib("compare", *words.split())
    assert finished.code == 2 and message in finished.err
