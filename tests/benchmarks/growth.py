"""How well output and GDP would have been forecast: `python -m tests.benchmarks.growth`."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from studies.projection import learning as growth
from studies.projection.coefficients import shipped_coefficients
from studies.projection.economy import yearly_swing
from studies.projection.learning import learn_income_rules
from studies.projection.macro import COBB_DOUGLAS, TREND, Methods, why_no_accounts, why_unusable
from studies.projection.series import measured_by_region
from targets.builtin import read_builtin

ORIGINS = (2002, 2007, 2012)
FOLDS = 8


def tables(name):
    data = read_builtin(name)
    return measured_by_region(data.output, "industry"), measured_by_region(data.macro, "variable")


def rules_without(left_out):
    output, macro = tables("economies")
    kept = {region: series for region, series in output.items() if region not in left_out}
    return replace(shipped_coefficients(), income=learn_income_rules(kept, macro))


def output_errors(name):
    """Given the actual GDP and population, 6 to 20 years ahead."""
    output, macro = tables(name)
    regions = [r for r in sorted(output) if not why_unusable(macro[r], ("gdp", "population"))]
    early = {origin: growth.learnt_by(origin) for origin in ORIGINS}
    for fold in range(FOLDS):
        others = rules_without(regions[fold::FOLDS])
        for region, origin in itertools.product(regions[fold::FOLDS], ORIGINS):
            own, gdp = output[region], macro[region]["gdp"].series
            for label, rules, methods in (
                ("income, learnt from other countries", others, Methods()),
                ("income, learnt before the origin", early[origin], Methods()),
                ("trend", others, Methods(TREND)),
            ):
                economy = growth.economy_in(origin, region, own, macro[region], rules, methods)
                for industry, years, errors in growth.forecast_errors(economy, own, origin):
                    ends, far = np.append(origin, years), (years >= origin + 6)
                    far &= (years <= gdp.years[-1]) & (origin >= gdp.years[0])
                    rival = np.log(own[industry].series.at(ends) / gdp.at(ends))
                    for sizes in np.abs([errors, rival[1:] - rival[0]]).T[far]:
                        yield label, industry, *sizes


def gdp_errors():
    """With nothing from after the origin, population included."""
    _, macro = tables("economies")
    for region, origin in itertools.product(macro, ORIGINS):
        known, actual = growth.known_in(macro[region], origin), macro[region]["gdp"].series
        if why_no_accounts(known, origin) or actual.years[0] > origin - 10:
            continue
        years = actual.years[(actual.years > origin) & (actual.years <= origin + 20)]
        before, base = actual.at(np.array([origin - 10, origin]))
        forecasts = {"constant growth": base * (base / before) ** ((years - origin) / 10)}
        for method in (COBB_DOUGLAS, TREND):
            rules, methods = growth.learnt_by(origin), Methods(gdp=method)
            economy = growth.economy_in(origin, region, {}, known, rules, methods)
            forecasts[method] = economy.macro.gdp.at(years)
        for method, forecast in forecasts.items():
            errors = np.abs(np.log(actual.at(years) / forecast))
            yield from zip(itertools.repeat(method), years - origin, errors)


def output_coverage():
    """On `countries`, with GDP forecast too and nothing from after the origin."""
    output, macro = tables("countries")
    for region, origin in itertools.product(output, ORIGINS):
        rules, known = growth.learnt_by(origin), growth.known_in(macro[region], origin)
        economy = growth.economy_in(origin, region, output[region], known, rules, Methods())
        for industry, years, errors in growth.forecast_errors(economy, output[region], origin):
            swing = yearly_swing(output[region][industry].series, origin)
            inside = np.abs(errors) <= ndtri(0.95) * rules.error.at(swing, years - origin)
            yield from zip(years - origin, inside, strict=True)


def bands(table):
    return pd.cut(table["horizon"], [0, 5, 10, 20])


def main():
    for name in ("countries", "economies"):
        table = pd.DataFrame(output_errors(name), columns=["rule", "industry", "own", "rival"])
        groups = pd.concat([table, table.assign(industry="all")]).groupby(["industry", "rule"])
        for average in ("median", "mean"):
            errors = groups.agg(average)
            print(f"\nThe {average} error of output over that of growing with GDP, on `{name}`")
            print((errors["own"] / errors["rival"]).unstack().round(3).to_string())
    table = pd.DataFrame(gdp_errors(), columns=["method", "horizon", "error"])
    print("\nMean absolute log error of GDP, by years ahead")
    print(table.groupby(["method", bands(table)], observed=True)["error"].mean().unstack().round(3))
    table = pd.DataFrame(output_coverage(), columns=["horizon", "inside"])
    print("\nOutput within its 90% bounds, by years ahead")
    print(table.groupby(bands(table), observed=True)["inside"].mean().round(3).to_string())


if __name__ == "__main__":
    main()
