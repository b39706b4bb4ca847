"""The road model of docs/methods/sectors.md, a year and a vintage at a time, sharing no code."""

from math import exp, log


def survival(p, age):
    return exp(-((age / p["VehLife"]) ** p["VehLifeShape"])) if age <= 50 else 0.0


def plain_road(before, after, base_year, base_use, drivers):
    """`drivers` are by year: GDP, population, and the prices of petroleum and electricity.

    The parameters `before` hold until the base year. The results are by year.
    """
    first, results = min(drivers), {}
    for year, (gdp, people, petroleum, electricity) in drivers.items():
        p, income = before if year <= base_year else after, gdp / people
        felt = 0.85 * income if year == first else income
        curve = p["OwnMax"] * (exp(p["OwnLogMin"]) / p["OwnMax"]) ** exp(-felt * p["OwnRate"])
        if year == first:
            owned, preference, fuel_use = curve, p["EVPrefTrend"] * (year - 2020), 1.0
            steady = owned * people / 1000 / sum(survival(p, age) for age in range(51))
            fleet = {
                year - age: [steady * survival(p, age), 0.0, (1 + p["VehUseGR"]) ** -age]
                for age in range(1, 51)
            }
        else:
            owned += (1 - p["OwnLag"]) * (curve - owned)
            faded = max(year - (p["FsTrendYear"] or base_year), 0)
            preference += p["EVPrefTrend"] * p["FsTrendKept"] ** faded
            fuel_use *= 1 + p["VehUseGR"]
            for built, vintage in fleet.items():
                if vintage[0]:
                    vintage[0] *= survival(p, year - built) / survival(p, year - built - 1)

        pump = petroleum + p["PumpMargin"]
        odds = (
            exp(p["EVPref"] + preference)
            * (p["EVRatio"] * electricity / pump / 0.25) ** p["EVCostElas"]
        )
        added = max(owned * people / 1000 - sum(n for n, _, _ in fleet.values()), 0)
        fleet[year] = [added, p["VehNewPart"] * odds / (1 + odds), fuel_use]
        stock = sum(n for n, _, _ in fleet.values())

        cost = pump * sum(n * use for n, _, use in fleet.values()) / stock
        causes = {"TravCostElas": cost, "TravIncElas": income, "TravOwnElas": stock / people}
        if year == first:
            long_run, log_travel, last = 0.0, 0.0, causes
        long_run += sum(p[name] * log(causes[name] / last[name]) for name in causes)
        log_travel += (1 - p["TravLag"]) * (long_run - log_travel)
        last = causes

        fuel = charged = 0.0
        for n, electric, use in fleet.values():
            energy = n * exp(log_travel) * use
            fuel += energy * (1 - electric * p["EVPart"])
            charged += energy * electric * p["EVPart"] * p["EVRatio"]
        results[year] = {
            "stock": stock,
            "sales": added * p["VehNewPart"],
            "electric_stock": sum(n * electric for n, electric, _ in fleet.values()),
            "electric_share": odds / (1 + odds),
            "fuel": fuel,
            "charged": charged,
        }

    base = results[base_year]
    scale = sum(use for group, use in base_use.items() if group != "electricity") / base["fuel"]
    for row in results.values():
        row["use"] = {group: use * row["fuel"] / base["fuel"] for group, use in base_use.items()}
        more = scale * (row["charged"] - base["charged"])
        row["use"]["electricity"] = max(base_use["electricity"] + more, 0)
    return results
