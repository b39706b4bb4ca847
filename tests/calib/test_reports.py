"""The reports in headless Chromium, with the network off."""

import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import calib
from targets.dataset import COLUMNS

HOSTILE = "=1+1</script><img src=x onerror=document.title='run'>/../x"
CELL, CELLS = ([HOSTILE], "steel"), ([HOSTILE], "food,steel")

COMMANDS = {
    "fit": lambda **common: calib.fit(*CELLS, method="optuna", trials=5, steo=True, **common),
    "project": lambda **common: calib.project(
        *CELLS,
        to_year=2040,
        carbon_price=50,
        steo=True,
        intervals=True,
        format="iamc,restart",
        **common,
    ),
    "hindcast": lambda **common: calib.hindcast(*CELLS, origins=2, **common),
    "uncertainty": lambda **common: calib.uncertainty(*CELL, model="aperc", steps=20, **common),
    "sensitivity": lambda **common: calib.sensitivity(*CELLS, **common),
    "sobol": lambda **common: calib.sensitivity(*CELL, method="sobol", samples=64, **common),
    "benchmark": lambda **common: calib.benchmark(**common),
}


@pytest.fixture(scope="module", params=COMMANDS)
def folder(request, tmp_path_factory):
    """The results of a command for China, under a name that could pass for code or a path."""
    china = calib.data(region="CHI", industry="food,steel").dataset
    tables = {name: getattr(china, name).assign(region=HOSTILE) for name in COLUMNS}
    out = tmp_path_factory.mktemp(request.param) / "out"
    COMMANDS[request.param](data=replace(china, **tables, files={}), out=out)
    return out


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CALIB_REQUIRE_BROWSER") else pytest.skip)("no Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def test_labels_stay_text_in_file_names_and_spreadsheets(folder):
    assert {path.parent for path in folder.parent.rglob("*") if path.is_file()} == {folder}
    tables = [pd.read_csv(path, dtype=str) for path in folder.glob("*.csv")]
    cells = {cell for table in tables for cell in table.to_numpy().ravel() if "1+1" in str(cell)}
    assert cells and not [cell for cell in cells if cell.startswith("=")]


def test_every_chart_is_drawn_offline_and_labels_stay_text(folder, browser):
    address = (folder / "report.html").as_uri()
    errors, requests = [], []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every(c => c.querySelector('.trace, .hm'))"
        )
        assert page.locator(".chart").count() > 0
        assert page.locator("img").count() == 0 and page.title() != "run"
        assert HOSTILE in page.locator("body").inner_text()
    assert (errors, requests) == ([], [address])


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """A fit to four cells, of which only CHI food has a break; and the address of its page."""
    out = tmp_path_factory.mktemp("many")
    china = calib.data(region="CHI,JPN", industry="food,steel").dataset
    breaks = pd.DataFrame([["CHI", "food", 2010, "a census"]], columns=COLUMNS["breaks"])
    data = replace(china, breaks=breaks, files={})
    result = calib.fit("CHI,JPN", "food,steel", data=data, study={"fit": {"starts": 1}}, out=out)
    return result, (out / "report.html").as_uri()


@pytest.fixture(scope="module")
def page(many, browser):
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(many[1])
        yield page


def test_the_map_is_coloured_by_the_measure_chosen(many, page):
    summary = many[0].summary.set_index(["region", "industry"]).loc["CHI", "steel"]
    cell = page.locator(".map [title='CHI steel']")
    colours = set()
    for choice, column in (
        ("error of one run", "error_after"),
        ("fuel mix", "mix_error_restarted"),
    ):
        page.get_by_role("button", name=choice, exact=True).click()
        assert cell.inner_text() == f"{summary[column]:.0%}"
        colours.add(cell.evaluate("cell => cell.style.backgroundColor"))
    assert len(colours) == 2 and "wrong fuel" in page.locator(".key:visible").inner_text()


def test_a_click_on_the_map_leads_to_the_cell_with_its_own_notes(page):
    for cell, title, has_break in (
        ("JPN steel", "Japan, iron", False),
        ("CHI food", "China, food", True),
    ):
        page.locator(f".map [title='{cell}']").click()
        section = page.locator(":target")
        expect(section.locator("summary").first).to_contain_text(title)
        expect(section.locator("summary").first).to_be_in_viewport()
        expect(section.locator(".trace").first).to_be_attached()
        assert ("lists a break in 2010" in section.inner_text()) == has_break
    page.get_by_text("Back to the map").click()
    expect(page.locator(".map")).to_be_in_viewport()


def test_a_table_sorts_by_number_both_ways_and_its_rows_lead_to_the_cells(many, page):
    page.get_by_text("Table of all cells").click()
    table = page.locator("table.sortable").first
    for ascending in (False, True):
        table.get_by_role("button", name="error before").click()
        rows = [" ".join(row.split()[:2]) for row in table.locator("tbody tr").all_inner_texts()]
        ranked = many[0].summary.sort_values("error_before", ascending=ascending)
        assert rows == (ranked["region"] + " " + ranked["industry"]).tolist()
    table.get_by_role("link").first.click()
    expect(page.locator(":target > summary")).to_contain_text(rows[0])


@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_the_screen_and_the_toolbar_is_clear_of_the_legend(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")
    toolbar, legend = (page.locator(part).first.bounding_box() for part in (".modebar", ".legend"))
    assert toolbar["y"] + toolbar["height"] <= legend["y"]


def test_no_two_cells_of_a_region_share_a_colour():
    from calib.reports.project.charts import _INDUSTRY_COLOURS

    assert len(set(_INDUSTRY_COLOURS.values())) == len(_INDUSTRY_COLOURS)
