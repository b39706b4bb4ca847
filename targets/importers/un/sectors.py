"""Each country's use in buildings and transport, and the totals of its supply."""

from collections.abc import Collection

import pandas as pd

from model.vocabulary import INDUSTRIES
from targets.importers.un import codes
from targets.importers.un.codes import COMMODITIES, TRANSACTIONS
from targets.importers.un.energy import EnergyTable
from targets.importers.un.sums import UNASSIGNED, excess, labelled, missing_commodities, use_in

MEMBER_OF = {
    code: row["industry"]
    for code, row in TRANSACTIONS.rows.items()
    if row["industry"] not in ("", *INDUSTRIES)
}
SUPPLY_SOURCE_OF = {
    **dict.fromkeys(codes.POWER_PLANTS, "power_fuel"),
    codes.PRODUCTION: "production",
    codes.LOSSES: "losses",
    **dict.fromkeys(codes.POWER_STATIONS, "own_use"),
    codes.OTHER_UNSPECIFIED: "unspecified",
}
_CHARCOAL = "5160"
_HEAT = (codes.HEAT, "DG", "DS")
"""With geothermal and solar heat, which are not burnt."""


def without_blended_biofuel(energy: EnergyTable, blended: EnergyTable) -> EnergyTable:
    """Blended biofuel is also under its own name, so its tonnes come out of the oil product."""
    labels = blended.labels
    products = labels["commodity"].map(codes.BLENDED_IN)
    ratio = products.map(_heat_value) / labels["commodity"].map(_heat_value)
    index = pd.MultiIndex.from_frame(labels.assign(commodity=products))
    bio = blended.values.mul(ratio.to_numpy(dtype=float), axis="index").set_axis(index)
    bio = bio.reindex(energy.values.index).fillna(0.0)
    # From the subtotals too, so that they still agree with their parts.
    return EnergyTable(
        energy.values - bio.clip(lower=0).clip(upper=energy.values.abs()), energy.listed
    )


def _heat_value(commodity: str) -> float:
    return float(COMMODITIES[commodity]["heat_value"])


def sector_parts(
    energy: EnergyTable, blended: EnergyTable, members: Collection[str]
) -> list[pd.DataFrame]:
    """As `industrial_parts`: a table for each of these members that is outside industry."""
    tables = []
    unblended = without_blended_biofuel(energy, blended) if len(blended.values) else energy
    for member in sorted({*members} & {*MEMBER_OF.values()}):
        own = [code for code in MEMBER_OF if MEMBER_OF[code] == member]
        uses = {code: use_in(unblended, code) for code in own}
        if member == "other_transport":
            uses[UNASSIGNED] = excess(energy, codes.TRANSPORT).clip(lower=0)
        is_missing = ~energy.place_reported | missing_commodities(energy, own)
        tables.append(labelled(uses, is_missing, dict.fromkeys(uses, member)))
    return tables


def supply_parts(energy: EnergyTable, losses: EnergyTable) -> pd.DataFrame:
    """Net TJ by place, commodity, `source` and `fuel`, which is a group."""
    is_electricity = energy.is_of([codes.ELECTRICITY])
    is_fuel = ~energy.is_of([codes.ELECTRICITY, *_HEAT])
    derived = [code for code, row in COMMODITIES.rows.items() if row["role"] == "derived"]
    burnt = energy.amount(*codes.POWER_PLANTS) + excess(energy, codes.POWER_AND_HEAT).clip(lower=0)
    lost = losses.values.droplevel("transaction").reindex(energy.pairs, fill_value=0.0)
    flows = {
        "power_fuel": burnt.where(is_fuel, 0.0),
        "production": energy.amount(codes.PRODUCTION).mask(
            energy.is_of([*derived, _CHARCOAL, *_HEAT]), 0.0
        ),
        "losses": lost.where(is_electricity, 0.0),
        "own_use": energy.amount(*codes.POWER_STATIONS).where(is_electricity, 0.0),
        "unspecified": energy.amount(codes.OTHER_UNSPECIFIED),
    }
    is_missing = ~energy.place_reported | (is_electricity & ~energy.reported)
    parts = pd.concat(
        {name: flow.mask(is_missing)[(flow != 0).any(axis=1)] for name, flow in flows.items()},
        names=["source"],
    )
    labels = parts.index.to_frame(index=False)
    labels["fuel"] = labels["commodity"].map(codes.group_of)
    return parts.set_axis(pd.MultiIndex.from_frame(labels))
