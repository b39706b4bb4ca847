"""The figures of docs/methods/sectors.md: forecast skill, and the world's growth beside EIA's."""

import calib
from model.sectors import BUILDINGS, TRANSPORT
from tests.benchmarks.measuring import show
from tests.benchmarks.trust import COUNTRIES

SECTORS = "buildings,transport"
IEO2023 = {BUILDINGS: "1.41 (1.30-1.55)", TRANSPORT: "1.22 (1.08-1.41)"}


def run():
    scores = calib.hindcast("all", sector=SECTORS, **COUNTRIES).scores.query("by == 'industry'")
    for member, rows in scores.groupby("group", sort=False):
        errors = rows.set_index("method")["error"]
        own, rules = rows.iloc[0], errors[["frozen_intensity", "frozen_per_head"]]
        detail = (
            f"{own.forecasts} forecasts: {own.error:.3f}; with GDP {rules.iloc[0]:.3f}, a head "
            f"{rules.iloc[1]:.3f}; mix {own.mix_ratio:.2f}, in bounds {own.coverage:.0%}"
        )
        show(
            f"{member}, over the better rule", own.error / rules.min(), at_most=1.05, detail=detail
        )

    world = {"region": "all", "sector": SECTORS, "data": "un"}
    cases = calib.project(**world, params=calib.fit(**world), to_year=2050).cases
    energy = cases.query("region == fuel == 'all'").pivot_table("energy", "year", "industry")
    for sector, published in IEO2023.items():
        for members in (*([member] for member in sector.members), sector.members):
            total = energy[list(members)].sum(axis=1)
            detail = f"IEO2023: {published}" if len(members) > 1 else ""
            show(
                f"{' and '.join(members)}, 2050 over 2022", total[2050] / total[2022], detail=detail
            )
