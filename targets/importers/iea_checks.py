"""Refuse an IEA balance whose signs or unknown labels would make its sums wrong."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from model.notes import Gravity, Note
from targets.importers import iea_flows as flows
from targets.importers.account import NEGLIGIBLE_SHARE, Account, is_unknown, listing
from targets.importers.iea_balance import Balance, figures
from targets.importers.iea_flows import BRANCH, FLOWS, GROUP, INDUSTRY_FLOWS
from targets.importers.ledger import Key

_SLIGHT_SHARE = 0.001
"""Of all the figures of a place in a year."""
_RAW_FUELS = {"HARDCOAL", "BROWN", *flows.RAW_COALS, "NATGAS"}
_FURNACE_INPUTS = {"TCOKEOVS": _RAW_FUELS, "TBLASTFUR": {*_RAW_FUELS, "OVENCOKE"}}


def check_signs(balance: Balance, used: Collection[Key], account: Account) -> None:
    """A stray sign, such as real balances have, gets a note. One that matters is refused."""
    table = figures(balance.parts[balance.parts.index.isin(used)]).fillna(0.0)
    is_outflow = np.array([_is_never_positive(*key[1:]) for key in table.index], bool)
    wrong = table[is_outflow].clip(lower=0)
    of_flow = table[is_outflow].abs().sum(axis="columns").groupby(level=["place", "flow"]).sum()
    of_place = table.abs().groupby(level="place").sum()
    grave: list[str] = []
    slight: list[str] = []
    wrong = wrong[wrong.any(axis="columns")]
    for key, amounts in zip(wrong.index, wrong.to_numpy(), strict=True):
        matters = amounts.sum() > NEGLIGIBLE_SHARE * of_flow[key[:2]] and bool(
            (amounts > _SLIGHT_SHARE * of_place.loc[key[0]].to_numpy()).any()
        )
        case = f"{balance.describe(key, account)} in {wrong.columns[int(amounts.argmax())]}"
        (grave if matters else slight).append(case)
    if grave:
        raise InputError(
            "In a balance, own use, bunkers and the inputs to transformation are negative, but "
            f"these are positive: {listing(grave)}. Give them the IEA's signs."
        )
    if slight:
        text = (
            "Small figures are positive where a balance has negative ones, and so lower their "
            f"sums: {listing(slight, 3)}."
        )
        account.notes.append(Note(text, gravity=Gravity.WARNING))


def _is_never_positive(flow: str, product: str) -> bool:
    if BRANCH[flow] in (flows.OWN_USE, "DISTLOSS") or flow in flows.BUNKERS:
        return True
    return "POWERHEAT" in (flow, *FLOWS.above(flow)) or product in _FURNACE_INPUTS.get(flow, ())


def weigh_unknown_labels(
    balance: Balance,
    industrial: Collection[Key],
    counted: Collection[Key],
    outside: Collection[str],
    account: Account,
) -> None:
    """Set each unknown product against its flow's sum, and each unknown flow against any sum."""
    if balance.unknown.empty:
        return
    industries = _net_sums(balance, {key: INDUSTRY_FLOWS[key[1]] for key in industrial})
    totals = _net_sums(balance, {key: f"total {GROUP[key[2]]}" for key in counted})
    flows_counted = {key[:2] for key in counted}
    table = figures(balance.unknown)
    for (place, flow, product), amounts in zip(table.index, table.to_numpy(), strict=True):
        own, in_all = industries.get(place, {}), totals.get(place, {})
        if is_unknown(flow):
            sums = own | in_all or {"energy": 0 * amounts}
        elif flow in INDUSTRY_FLOWS and flow not in outside:
            sums = {INDUSTRY_FLOWS[flow]: own.get(INDUSTRY_FLOWS[flow], 0 * amounts)}
        elif flow in (flows.SUPPLY, *flows.BUNKERS) or (place, flow) in flows_counted:
            is_electricity = (place, flow, flows.ELECTRICITY) in balance.listed
            if is_electricity and flow != flows.SUPPLY and (place, flows.SUPPLY) in flows_counted:
                continue  # only electricity is summed from this flow, and that is there
            sums = in_all or {"supply": 0 * amounts}
        else:
            continue
        kind, code = ("flow", flow) if is_unknown(flow) else ("product", product)
        for name, values in sums.items():
            # Of several sums, one that is zero in a year is no likely home for the figure.
            elsewhere = (values == 0) & np.any([each != 0 for each in sums.values()], axis=0)
            where = f"{account.label('place', place)} {name}"
            account.weigh_unknown(kind, code, np.where(elsewhere, 0, amounts), values, where)


def _net_sums(balance: Balance, names: dict[Key, str]) -> dict[str, dict[str, Floats]]:
    """By place, the yearly sum of the rows that have each name."""
    table: pd.DataFrame = figures(balance.parts).fillna(0.0)
    sums: dict[str, dict[str, Floats]] = {}
    for key, values in zip(table.index, table.to_numpy(), strict=True):
        if name := names.get(key):
            own = sums.setdefault(key[0], {})
            own[name] = own.get(name, 0.0) + flows.sign(key[1]) * values
    return sums
