"""The model in plain Python, as docs/methods/model.md states it, with no code of the kernel's."""

from math import exp, prod
from operator import mul

from model.vocabulary import GROUPS, PROCESSES, SWITCHING_GROUPS


def plain_drivers(cell):
    """The arguments of `run_plain` after the parameters, as lists."""
    log_prices = cell.log_price_changes.cumsum(axis=0).T
    arrays = cell.base_group_use, cell.output, log_prices, cell.process_mix
    return [*(array.tolist() for array in arrays), int(cell.years[0])]


def perceived(log_price, lag, years):
    """The levels in the last years of a series that may start before them."""
    x = [log_price[0]]
    for actual in log_price[1:]:
        x.append(lag * x[-1] + (1 - lag) * actual)
    return [exp(each) for each in x[-years:]]


def normalised(shares):
    total = sum(shares)
    return [share / total for share in shares]


def next_shares(shares, effects, u, left, lasting, growth, fraction, elasticity):
    moved = [
        share * (1 + end + left * (g - end)) * effect
        for share, g, end, effect in zip(shares, growth, lasting, effects, strict=True)
    ]
    if any(fraction):
        pool = list(map(mul, moved, fraction))
        wanted = list(map(mul, pool, map(pow, u, elasticity)))
        scale = sum(pool) / sum(wanted)
        moved = [s - part + want * scale for s, part, want in zip(moved, pool, wanted, strict=True)]
    return normalised(moved)


def run_plain(p, base_use, output, log_prices, process_mix, base_year):
    """TBtu by year and group, from parameters by name."""

    def by_group(family):
        return [p[f"{family}[{group}]"] for group in GROUPS]

    old_rules, new_rules = (
        [by_group(v + name) for name in ("FsNGr", "FsSFr", "FsSEl")] for v in "RN"
    )
    elasticities = [[p[f"FuelElas[{g},{k}]"] for k in SWITCHING_GROUPS] for g in SWITCHING_GROUPS]
    per_tonne = [[p[f"ProcessIntensity[{k},{g}]"] for k in PROCESSES] for g in GROUPS]
    base_per_tonne = [sum(map(mul, row, process_mix[0])) for row in per_tonne]

    existing, added, added_energy, rate = output[0], 0.0, 0.0, p["RetRate"]
    existing_intensity = sum(base_use) / output[0]
    new_intensity = existing_intensity * p["REINew"]
    old_shares = normalised(base_use)
    new_shares = normalised(list(map(mul, base_use, by_group("NFsFac"))))
    prices = [perceived(series, p["PrcLag"], len(output)) for series in log_prices]
    use, fade_year = [base_use], p["FsTrendYear"] or base_year
    for y in range(1, len(output)):
        *u, pi = (price[y] / price[y - 1] for price in prices)
        required = output[0] * (output[y] / output[0]) ** p["DtoPFrac"] * (1 + p["DtoPGR"]) ** y
        faded = max(0, base_year + y - fade_year)
        if faded and output[y] < (before := output[max(0, int(fade_year - base_year))]):
            closed = 1 - p["DtoPFallKept"] ** faded
            required *= (output[y] / before) ** (closed * (1 - p["DtoPFrac"]))
        old_trend, new_trend = (
            min(p[name], p[name] * p["TPCRiseKept"] ** faded) for name in ("TPCRemGR", "TPCNewGR")
        )
        rate = min(1, rate * pi ** p["RetElas"])
        existing *= 1 - rate
        new, idle = max(0, required - existing - added), max(0, existing + added - required)
        idle_existing = min(idle, existing)
        added += new
        existing_intensity *= (1 + old_trend) * pi ** p["TPCRemElas"]
        new_intensity *= 1 + new_trend
        added_energy = (added_energy + new * new_intensity) * pi ** p["TPCAddElas"]
        new_intensity *= pi ** p["TPCAddElas"]
        old = existing_intensity * (existing - idle_existing)
        young = added_energy * (1 - (idle - idle_existing) / added) if added else 0.0

        rises = [change - 1 for change in u]
        in_logs = p["FuelElasLog"] if faded else 0
        effects = [
            (1 - in_logs) * max(0.1, 1 + sum(map(mul, row, rises)))
            + in_logs * prod(map(pow, u, row))
            for row in elasticities
        ] + [1, 1]
        left, lasting = p["FsTrendKept"] ** faded, by_group("FsLastingGr")
        old_shares = next_shares(old_shares, effects, u, left, lasting, *old_rules)
        new_shares = next_shares(new_shares, effects, u, left, lasting, *new_rules)
        factors = [
            sum(map(mul, row, process_mix[y])) / base if base else 1.0
            for row, base in zip(per_tonne, base_per_tonne, strict=True)
        ]
        parts = zip(old_shares, new_shares, factors, strict=True)
        use.append([(of_old * old + of_new * young) * factor for of_old, of_new, factor in parts])
    return use
