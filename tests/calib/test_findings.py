"""What a result says of itself, its Plotly figures, and the unit in which it shows energy."""

import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

import calib
from calib.formatting import with_code
from calib.reports import hindcast as hindcast_tables
from calib.reports.fit import tables as fit_tables
from calib.reports.parts.wording import Unit
from studies.uncertainty.hindcast import skip_notes
from tests.support import run_calib

PJ_PER_TBTU = 1.05505585262
ONE_START = {"fit": {"starts": 1}}
RESULTS = {
    "fit": lambda: calib.fit("CHI", "steel", study=ONE_START),
    "project": lambda: calib.project("CHI", "steel", to_year=2030, carbon_price=50, intervals=True),
    "hindcast": lambda: calib.hindcast("CHI", "food", origins=1, study=ONE_START),
    "uncertainty": lambda: calib.uncertainty("CHI", "food", model="aperc", steps=20),
    "sensitivity": lambda: calib.sensitivity("CHI", "steel", parameters="TPCRemElas,RetElas"),
}


@cache
def result_of(command):
    return RESULTS[command]()


@pytest.mark.parametrize("command", RESULTS)
def test_a_notebook_shows_three_or_four_findings_and_no_table(command):
    result = result_of(command)
    assert 3 <= len(result.findings) <= 4 and "nan" not in " ".join(result.findings).split()
    assert all(finding in repr(result) for finding in result.findings)
    assert len(repr(result).splitlines()) <= 6 and len(result._repr_html_()) < 2000


def test_a_result_without_a_report_is_short_too():
    assert len(repr(calib.data(region="CHI")).splitlines()) <= 5


def test_the_findings_come_from_the_tables():
    fit, project = result_of("fit"), result_of("project")
    assert f"misses total energy by {fit.summary['error_after'][0]:.1%}" in fit.findings[0]
    energy = project.projection.groupby("year")["value"].sum()
    assert f"{energy[2020]:,.0f} TBtu in 2020 to {energy[2030]:,.0f} TBtu" in project.findings[0]
    lower = 1 - energy[2030] / project.reference.query("year == 2030")["value"].sum()
    assert f"energy is {lower:.1%} lower" in project.findings[2]
    assert "not calibrated" in project.findings[-1]


def test_a_projection_says_when_it_lies_outside_a_published_range():
    result = calib.project("CHI", "steel", to_year=2050)
    coal = result.published.query("fuel == 'coal' and year == 2050")
    assert coal["projected"].iloc[0] > coal["published"].max()
    assert "outside the published cases for CHI steel, coal" in result.findings[-1]


@pytest.mark.parametrize("command", ["fit", "project", "hindcast", "sensitivity"])
@pytest.mark.slow
def test_the_unit_converts_every_axis_of_energy_and_no_other(command):
    result, converted = result_of(command), 0
    in_pj = result.figures(unit="pj")
    for title, figure in result.figures().items():
        axis = "x" if figure.data[0].orientation == "h" else "y"
        is_energy = "PJ" in (in_pj[title].layout[f"{axis}axis"].title.text or "")
        converted += is_energy
        assert "TBtu" not in in_pj[title].to_json()
        for before, after in zip(figure.data, in_pj[title].data, strict=True):
            if not isinstance(before[axis][0], str):
                expected = np.array(before[axis], float) * (PJ_PER_TBTU if is_energy else 1)
                found = np.array(after[axis], float)
                np.testing.assert_allclose(found, expected, rtol=2e-4, atol=1e-9, err_msg=title)
    assert converted


def test_the_unit_reaches_the_terminal_and_the_report_but_not_the_tables(tmp_path):
    cell = ("--region", "CHI", "--industry", "steel", "--to", 2030)
    finished = run_calib("project", *cell, "--unit", "Mtoe", "--out", tmp_path)
    tbtu = pd.read_csv(tmp_path / "projection.csv").query("year == 2020")["value"].sum()
    assert tbtu == pytest.approx(result_of("project").summary["energy"][0])
    mtoe = f"{tbtu * PJ_PER_TBTU / 41.868:.0f}"
    assert f"sum {mtoe} " in " ".join(finished.out.split()) and "TBtu" not in finished.out
    assert f"{mtoe} Mtoe in 2020" in (tmp_path / "report.html").read_text("utf-8")
    refused = run_calib("project", *cell, "--unit", "GWh", "--out", tmp_path)
    assert refused.code == 2 and "EJ, PJ, Mtoe, TBtu" in refused.err


def test_a_little_energy_keeps_its_digits_in_a_large_unit():
    assert Unit.named("EJ").text(0.001) == "0.00000106 EJ"


def test_only_paired_backticks_become_code():
    text = "Cote d`Ivoire & Val d`Or: give `--data`."
    assert with_code(text) == "Cote d`Ivoire &amp; Val d`Or: give <code>--data</code>."


def test_figures_are_of_the_whole_or_of_the_cell_named():
    result = calib.project("CHI,JPN", "food,steel", to_year=2025)
    assert "Map: growth" in result.figures() and "By industry" in result.figures("Japan")
    drawn = result.figures("Japan", "Iron and Steel")["Energy"].data[-1].y[-1]
    rows = result.summary.query("region == 'JPN' and industry == 'steel'")
    assert drawn == pytest.approx(rows["energy"].iloc[-1], rel=1e-4)
    for place, cause in ((("USA",), "No region 'USA'"), (("JPN", "paper"), "no JPN paper")):
        with pytest.raises(calib.InputError, match=cause):
            result.figures(*place)


def test_the_largest_fuels_come_first_and_the_negligible_are_hidden():
    lines = result_of("fit").figures()["By fuel"].data[::2]
    assert [line.name for line in lines] == ["coal", "electricity", "gas", "petroleum"]
    assert [line.visible for line in lines] == [True, True, True, "legendonly"]


def test_share_trends_and_their_priors_are_shown_against_their_mean():
    fit = result_of("fit")
    trends = fit.parameters[fit.parameters["parameter"].str.startswith("RFsNGr")]
    coal = trends[trends["parameter"] == "RFsNGr[coal]"].iloc[0]
    contrast = (trends["parameter"] == "RFsNGr[coal]") - 1 / len(trends)
    spread = np.linalg.norm(contrast * trends["prior_sd"])
    traces = fit.figures()["Priors against estimates"].data[1:]
    drawn = {name: x for trace in traces for name, x in zip(trace.y, trace.x, strict=True)}
    expected = (coal["relative"] - contrast @ trends["prior"]) / spread
    assert drawn["N/RFsNGr[coal]*"] == pytest.approx(expected, abs=1e-3)
    shown = fit_tables.judged(fit.parameters, fit._fits).set_index("label")
    assert shown["prior_sd"]["N/RFsNGr[coal]*"] == pytest.approx(spread)


def test_a_fit_that_has_not_converged_says_so_first_and_shows_no_verdicts(tmp_path):
    result = calib.fit("CHI", "food", method="optuna", trials=3, polish=False, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 'role="alert">This fit has not converged' in page
    assert "<button>verdict" not in page and "Priors against estimates" not in result.figures()


def test_an_elasticity_that_was_asked_for_is_not_given_as_a_finding():
    asked = calib.fit("CHI", "steel", elasticity=-0.4, study=ONE_START)
    assert "that you asked for" in asked.findings[2]
    measured, assumed = asked.findings[1].split("as measured.")
    assert "Elas" not in measured and "Elas is set by an " in assumed
    assert "that you asked for" not in result_of("fit").findings[2]


def test_a_hindcast_counts_many_losses_and_skips_and_names_a_few():
    places = [("region", code) for code in "ABCDEF"] + [("industry", "food"), ("horizon", "1")]
    scores = pd.DataFrame(places, columns=["by", "group"])
    assert hindcast_tables.loss_sentences(scores[1:].assign(method="aperc"), scores) == [
        "Calibration loses to aperc at horizon 1; in 5 of 6 regions; in food."
    ]
    rows = [(code, "food", year, "too early") for code in "ABCDE" for year in (2001, 2002)]
    skipped = pd.DataFrame(rows, columns=["region", "industry", "origin", "reason"])
    assert list(skip_notes(skipped)) == [
        "Skipped the origins 2001-2002 (too early): A food; B food; C food and 2 more."
    ]


def test_results_do_not_import_plotly_until_figures_are_asked_for():
    check = "import sys, calib.api.reported; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
