"""Whatever options are combined, what a fit reports is what its file alone does when projected."""

from itertools import combinations

import pytest
from pytest import approx

import calib
from model.vocabulary import FUELS_OF_GROUP
from model.wiminput import WimInput

CELLS = ("CHI", "steel,refining")
OWN_VALUES = {"GOExtraGR": {"fixed": 0.01}, "RetRate": {"fixed": 0.03}}
OWN_FILE = """<WIMInput><Region name="CHI"><GOTrendYears>9</GOTrendYears>
<Industry name="steel"><ProcessTrend process="EAF">0.01</ProcessTrend></Industry>
</Region></WIMInput>"""
OPTIONS = [
    {"elasticity": -0.4},
    {"outlook": "IEO2023:low_growth"},
    {"steo": True},
    {"pool": True},
    {"benchmark": True},
    {"from_year": 2012},
    {"to_year": 2019},
    {"study": {"fit": {"starts": 1}, "parameters": OWN_VALUES}},
    {"params": "own.xml"},
]
# Six runs, of which each option takes its own three, and always the first. So any two options
# meet, and each is also tried without the other.
RUNS_OF_OPTION = [(0, *others) for others in combinations(range(1, 6), 2)]
COMBINATIONS = [
    {
        k: v
        for each, runs in zip(OPTIONS, RUNS_OF_OPTION, strict=False)
        if run in runs
        for k, v in each.items()
    }
    for run in range(6)
]
COMBINATIONS += [
    {"elasticity": "published", "outlook": "IEO2023"},
    {"model": "aperc", "steo": True},
]


@pytest.fixture(scope="module")
def data():
    return calib.data(data="un", region="CHI,IND,JPN", industry=CELLS[1]).dataset


@pytest.mark.slow
@pytest.mark.parametrize("options", COMBINATIONS, ids="+".join)
def test_the_file_does_what_the_fit_reported(options, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.xml").write_text(OWN_FILE)
    fit = calib.fit(*CELLS, data=data, **{"study": {"fit": {"starts": 1}}, **options})
    (tmp_path / "tuned.xml").write_bytes(fit.xml)
    same = {name: options[name] for name in ("benchmark", "model") if name in options}
    same |= {"data": data, "params": "tuned.xml"}

    tuned = WimInput(fit.xml)
    for row in fit.parameters.itertuples():
        assert tuned.given(row.region, row.industry)[row.parameter] == row.estimate

    for cell in fit.summary.itertuples():
        key, own = (cell.region, cell.industry), f"industry == '{cell.industry}'"
        past = calib.project(*key, base_year=cell.first_year, to_year=cell.last_year, **same)
        both = fit.fitted.query(own).merge(past.projection, on=["fuel", "year"], how="left")
        assert both["value"].fillna(0).tolist() == approx(both["fitted"].tolist(), rel=1e-9)

        years = {"base_year": cell.last_year, "year": cell.last_year + 25}
        response = calib.sensitivity(*key, price_shock="none", **years, **same).elasticities
        both = fit.elasticities.query(f"{own} and years == 25").merge(
            response, left_on=["fuel", "price"], right_on=["quantity", "price"]
        )
        assert len(both) and both["elasticity"].tolist() == approx(
            both["long_run"].tolist(), abs=2e-3
        )
        met = fit.targets.query(f"{own} and target == 'elasticity'")["modelled"]
        total = both.query("fuel == 'total' and price == 'all'")["elasticity"].item()
        if "elasticity" in options and "to_year" not in options:
            assert met.iloc[0] == approx(total, abs=1e-4)

    ahead = calib.project(*CELLS, to_year=2050, **same)
    assert not [note for note in ahead.notes if "were fitted to" in note]
    if "outlook" in options:
        labels = ["case", "industry", "variable", "fuel", "year"]
        both = fit.outlook.merge(ahead.published, on=labels)
        assert len(both) == len(fit.outlook) > 0
        assert both["after"].tolist() == approx(both["projected"].tolist(), rel=1e-9)
    if "steo" in options and "to_year" in options:
        assert "departs from those targets" in " ".join(fit.notes)
    elif "steo" in options:
        liquids = ahead.projection[ahead.projection["fuel"].isin(FUELS_OF_GROUP["petroleum"])]
        by_year = liquids.groupby("year")["value"].sum()
        assert len(fit.steo)
        assert fit.steo["after"].tolist() == approx(by_year[fit.steo["year"]].tolist(), rel=1e-9)
