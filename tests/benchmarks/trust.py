"""The figures of docs/trust.md: forecast skill, and the coverage of intervals."""

import calib
from tests.benchmarks.measuring import show
from tests.synthetic import parameter_coverage

COUNTRIES = {"data": "countries", "origins": [2002, 2007, 2012], "horizon": 20}
METHODS = {
    "default": {},
    "as release 0.1": {"study": {"fit": {"as_release": "0.1"}}},
    "output forecast too": {"forecast_output": True},
}
SHOWN = ["group", "method", "forecasts", "error", "ratio", "mix_error", "mix_ratio"]
COVERAGE = ["group", "coverage", "fuel_coverage"]


def run():
    for name, options in METHODS.items():
        print(f"  countries, {name}")
        scores = calib.hindcast("all", "all", **COUNTRIES, **options).scores
        print(scores.query("by == 'band'")[SHOWN].round(3).to_string(index=False))
        own = scores.query("method == 'calibrated'").set_index("by")
        held = own.loc["horizon"].query("group in ('1', '10', '20')")
        print(held[COVERAGE].round(3).to_string(index=False))
        print(own.loc["industry"][["group", "ratio", "mix_ratio"]].round(2).to_string(index=False))
    for pool in (False, True):
        scores = calib.hindcast("all", "all", origins=1, pool=pool).scores
        show(f"reference, five years, pool={pool}: over frozen intensity", scores["ratio"].iloc[0])
    for noise, rho in ((0.01, 0), (0.05, 0), (0.03, 0.9), (0.1, 0.9)):
        held = parameter_coverage(noise=noise, rho=rho, rounds=3)["held"]
        show(
            f"true values held, noise {noise:.0%}, rho {rho}", held.mean(), detail=f"of {len(held)}"
        )
