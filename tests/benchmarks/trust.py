"""The figures of docs/methods/trust.md: forecast skill, and the coverage of intervals."""

import calib
from tests.benchmarks.measuring import show
from tests.synthetic import parameter_coverage

FAR_AHEAD = {"origins": [2002, 2007, 2012], "horizon": 20}
COUNTRIES, UN = {"data": "countries", **FAR_AHEAD}, {"data": "un", **FAR_AHEAD}
HINDCASTS = {
    "un": UN,
    "countries": COUNTRIES,
    "un, pooled": {**UN, "pool": True},
    "countries, pooled": {**COUNTRIES, "pool": True},
    "reference": {"origins": 1},
    "reference, pooled": {"origins": 1, "pool": True},
    "un, as release 0.2": {**UN, "study": {"fit": {"as_release": "0.2"}}},
    "countries, as release 0.2": {**COUNTRIES, "study": {"fit": {"as_release": "0.2"}}},
    "countries, output forecast too": {**COUNTRIES, "forecast_output": True},
    "countries, as release 0.1": {**COUNTRIES, "study": {"fit": {"as_release": "0.1"}}},
}
OF_METHODS = ["group", "method", "forecasts", "error", "ratio", "mix_error", "mix_ratio"]
OF_CALIBRATED = [
    *("group", "forecasts", "error", "ratio", "weighted_ratio", "regional_ratio", "mix_ratio"),
    *("coverage", "fuel_coverage"),
]
SHOWN = "by in ('all', 'breaks', 'band', 'industry') or by == 'horizon' and group in ('1', '10')"


def run():
    for name, options in HINDCASTS.items():
        print(f"  {name}")
        scores = calib.hindcast("all", "all", **options).scores
        own = scores[scores["method"] == "calibrated"].query(SHOWN)
        for table in (own[OF_CALIBRATED], scores.query("by == 'band'")[OF_METHODS]):
            print(table.round(3).to_string(index=False))
    for region in ("EUR", "USA", "CHI", "JPN", "CAN", "IND"):
        alone = {**FAR_AHEAD, "data": calib.data(data="un", region=region).dataset}
        for pool in (False, True):
            result = calib.hindcast(region, "all", pool=pool, study={"fit": {"starts": 1}}, **alone)
            show(f"{region} alone, pool={pool}: over frozen intensity", result.scores["ratio"][0])
    for noise, rho in ((0.01, 0), (0.05, 0), (0.03, 0.9), (0.1, 0.9)):
        held = parameter_coverage(noise=noise, rho=rho, rounds=3)["held"]
        show(
            f"true values held, noise {noise:.0%}, rho {rho}", held.mean(), detail=f"of {len(held)}"
        )
