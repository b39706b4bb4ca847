"""`--format xlsx`, read back by another library than the one that writes it."""

import io

import openpyxl
import pandas as pd
import pytest

import calib
from calib.reports.parts.page import Report
from calib.reports.parts.workbook import Sheet, render_workbook

PJ_PER_TBTU = 1.055056


def sheet(path, name, *labels):
    table = pd.read_excel(path, name, header=3, engine="openpyxl")
    return table.set_index(list(labels)).sort_index()


def own_data(region):
    cells = {"region": region, "industry": ["cement", "food"]}
    years = range(2015, 2022)
    use = {year: [100 + year % 7, 10 if year > 2015 else None] for year in years}
    return calib.dataset_from_frames(
        consumption=pd.DataFrame({**cells, "fuel": ["coal", "gas"], "unit": "PJ", **use}),
        output=pd.DataFrame({**cells, "unit": "index", **dict.fromkeys(years, 100)}),
    )


def test_a_projection_by_region_industry_and_fuel_in_the_unit(tmp_path):
    options = {"to_year": 2030, "carbon_price": 50, "format": "xlsx", "unit": "PJ"}
    result = calib.project("JPN,CHI", "steel,food", data="un", out=tmp_path, **options)
    book, last = tmp_path / "project.xlsx", result.projection.query("year == 2030")
    for part, label, rows in [
        ("region", "JPN", "region == 'JPN'"),
        ("industry", "food", "industry == 'food'"),
        ("fuel", "coal", "fuel == 'CL'"),
    ]:
        found = sheet(book, f"Energy by {part}", "case", part).loc[(result.case, label), 2030]
        assert found == pytest.approx(last.query(rows)["value"].sum() * PJ_PER_TBTU, rel=1e-6)
    co2 = result.summary.query("year == 2030").groupby("case")["co2"].sum()
    assert sheet(book, "CO2 by region", "region", "case").loc["all", 2030].to_dict() == (
        pytest.approx(co2.to_dict())
    )
    change = sheet(book, "Against reference", "quantity", "region", "industry", "fuel")
    assert change.loc[("CO2", "all", "all", "all"), 2030].item() == pytest.approx(
        co2[result.case] / co2["reference"] - 1
    )
    assert {note.replace("`", "") for note in result.notes} <= set(
        sheet(book, "Notes", "note").index
    )
    assert "UN Statistics Division" in " ".join(sheet(book, "Sources", "item")["source"])


def test_a_fit_sums_only_the_years_that_all_cells_have_and_keeps_names_as_text(tmp_path):
    calib.fit("all", "all", data=own_data("=1+1"), format="xlsx", unit="PJ", out=tmp_path)
    book = tmp_path / "fit.xlsx"
    observed = sheet(book, "Energy by region", "series", "region").loc["observed", "=1+1"]
    assert pd.isna(observed[2015]) and observed[2016] == pytest.approx(110)
    cells = [cell for page in openpyxl.load_workbook(book) for row in page for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}


def test_sensitivity_converts_energy_and_nothing_else(tmp_path):
    result = calib.sensitivity("CHI", "steel", format="xlsx", unit="PJ", out=tmp_path)
    found = sheet(tmp_path / "sensitivity.xlsx", "By industry", "quantity", "parameter")
    table = result.sensitivity.set_index(["quantity", "parameter"])
    for quantity, factor in ("total", PJ_PER_TBTU), ("co2", 1):
        ours, theirs = (each.loc[(quantity, "RetElas")] for each in (found, table))
        assert ours["derivative"] == pytest.approx(theirs["derivative"] * factor, rel=1e-6)
        assert ours["elasticity"] == pytest.approx(theirs["elasticity"])
    whole = sheet(tmp_path / "sensitivity.xlsx", "By region", "quantity")["baseline"]
    assert whole["total"].iloc[0] == pytest.approx(found["baseline"]["total"].iloc[0])


def test_a_scenarios_name_is_text_in_every_sheet(tmp_path):
    row = {"scenario": "=1+1", "region": "all", "industry": "all", "variable": "output"}
    scenario = pd.DataFrame([row | {"year": 2030, "value": 2, "unit": "x"}])
    calib.project("CHI", "steel", to_year=2030, scenario=scenario, format="xlsx", out=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "project.xlsx")
    for name in ("Energy by fuel", "Against reference", "Scenarios"):
        assert ("=1+1", "s") in [(cell.value, cell.data_type) for cell in book[name]["A"]]
    assert [cell.value for cell in book["Scenarios"][5]][4:7] == [2030, 2, "x"]


def test_any_text_is_read_back_as_it_was_written():
    texts = ["=1+1", "{=A1}", "+1", "@x", "007", "1e3", "http://a.b", "<r>x</r>", "#N/A", "Ülke中"]
    sheets = [Sheet("Texts", "=2+2", pd.DataFrame({"text": texts}))]
    content = render_workbook(Report("=3+3", "", ["=4+4"], ()), sheets)
    summary, page = openpyxl.load_workbook(io.BytesIO(content))
    cells = [summary["A1"], summary["A4"], page["A1"], *page["A"][4:]]
    assert [cell.value for cell in cells] == ["=3+3", "=4+4", "=2+2", *texts]
    assert {cell.data_type for cell in cells} == {"s"}
    assert content == render_workbook(Report("=3+3", "", ["=4+4"], ()), sheets)
