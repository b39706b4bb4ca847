"""Redraw the manual's pictures: `python docs/pictures/draw.py`. It needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright
from plotly.graph_objects import Figure

import calib

HERE = Path(__file__).parent
STEEL = ("CHI", "steel")


def charts(history: calib.FitResult) -> dict[str, Figure]:
    elastic = calib.fit(*STEEL, elasticity="published")
    official = calib.fit(*STEEL, outlook="IEO2023")
    taxed = calib.project(*STEEL, params=elastic, to_year=2050, carbon_price=50)
    unaided = calib.project(*STEEL, params=history, to_year=2050)
    compared = calib.compare(history, official, names=["unaided", "official"])
    return {
        "fit": history.figures()["Total energy"],
        "priors": history.figures()["Priors against estimates"],
        "carbon-price": taxed.figures()["Energy"],
        "published": unaided.figures()["CHI steel, coal"],
        "compared": compared.figures()["Energy"],
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        history = calib.fit(*STEEL, out=folder)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 820})
        page.goto(Path(folder, "report.html").as_uri())
        page.wait_for_selector(".main-svg")
        page.wait_for_timeout(1000)
        page.screenshot(path=HERE / "report.png")
        for name, figure in charts(history).items():
            figure.update_layout(width=720, paper_bgcolor="white")
            page.set_content(figure.to_html(config={"staticPlot": True}))
            page.locator(".main-svg").first.screenshot(path=HERE / f"{name}.png")


if __name__ == "__main__":
    main()
