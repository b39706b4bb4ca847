"""Refuse an IEA balance whose signs or unknown labels would make its sums wrong."""

from collections.abc import Callable, Collection
from operator import itemgetter

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.notes import Note, Severity
from targets.importers import iea_flows as flows
from targets.importers.account import NEGLIGIBLE_SHARE, Account, is_unknown, listing
from targets.importers.iea_balance import Balance, figures
from targets.importers.iea_flows import BRANCH, FLOWS, GROUP, INDUSTRY_FLOWS, PRODUCTS
from targets.importers.ledger import Key

_SLIGHT_SHARE = 0.001
"""Of all the figures of a place in a year."""
_RAW_FUELS = {"HARDCOAL", "BROWN", *flows.RAW_COALS, "NATGAS"}
_FURNACE_INPUTS = {"TCOKEOVS": _RAW_FUELS, "TBLASTFUR": {*_RAW_FUELS, "OVENCOKE"}}
_FURNACE_OUTPUTS = {"TCOKEOVS": "OVENCOKE", "TBLASTFUR": "BLFURGS"}
_NEARLY_ALL = 0.9
_CONVENTIONS = {
    -1: "own use, bunkers and the inputs to transformation are negative, but these are positive",
    1: "final consumption and the outputs of transformation are positive, but these are negative",
}


def check_signs(balance: Balance, used: Collection[Key], account: Account) -> None:
    """A stray sign, such as real balances have, gets a note. One that matters is refused."""
    table = figures(balance.parts[balance.parts.index.isin(used)]).fillna(0.0)
    rows: dict[Key, Floats] = dict(zip(table.index, table.to_numpy(), strict=True))
    signs = {row: _usual_sign(*row[1:]) for row in rows}
    sizes = {row: np.abs(values) for row, values in rows.items()}
    wrong = {row: np.maximum(-signs[row] * values, 0.0) for row, values in rows.items()}

    def like_rows(row: Key) -> Key:
        return (*row[:2], str(signs[row]))

    of_place = _sums(sizes, lambda row: row[:1])
    of_flow, wrong_in_flow = _sums(sizes, like_rows), _sums(wrong, like_rows)
    grave: dict[int, list[str]] = {}
    slight: list[str] = []
    for row in (row for row in rows if wrong[row].any()):
        sign, size = signs[row], of_flow[like_rows(row)].sum()
        if sign < 0:
            matters = wrong[row].sum() > NEGLIGIBLE_SHARE * size
        else:  # real balances have negative consumption here and there
            matters = wrong_in_flow[like_rows(row)].sum() > _NEARLY_ALL * size
        matters &= (wrong[row] > _SLIGHT_SHARE * of_place[row[:1]]).any()
        if not matters and row[1] in flows.INDUSTRY_FINAL_FLOWS:
            continue  # the reader has named its row
        case = f"{balance.describe(row, account)} in {table.columns[int(wrong[row].argmax())]}"
        (grave.setdefault(sign, []) if matters else slight).append(case)
    if grave:
        raise InputError(
            [
                f"In a balance, {_CONVENTIONS[sign]}: {listing(cases)}. Give them the IEA's signs."
                for sign, cases in grave.items()
            ]
        )
    if slight:
        text = (
            "Some figures have the opposite sign to a balance's, and were summed as they stand: "
            f"{listing(slight, 3)}."
        )
        account.notes.append(Note(text, severity=Severity.WARNING))
    _note_furnaces_that_gain(rows, account)


def _usual_sign(flow: str, product: str) -> int:
    """1 or -1, or 0 where a figure may have either."""
    if BRANCH[flow] in (flows.OWN_USE, "DISTLOSS") or flow in flows.BUNKERS:
        return -1
    if BRANCH[flow] == flows.FINAL or product == _FURNACE_OUTPUTS.get(flow):
        return 1
    if "POWERHEAT" in (flow, *FLOWS.above(flow)) or product in _FURNACE_INPUTS.get(flow, ()):
        return -1
    is_injected = flow == "TBLASTFUR" and GROUP[product] in ("petroleum", "renewables")
    return -1 if is_injected and product not in PRODUCTS.subtotals else 0


def _note_furnaces_that_gain(rows: dict[Key, Floats], account: Account) -> None:
    """A subtotal of coal holds both inputs and outputs, so only their net can be judged."""
    furnaces = {row: values for row, values in rows.items() if row[1] in _FURNACE_INPUTS}
    nets = _sums(furnaces, itemgetter(0, 1))
    sizes = _sums({row: np.abs(values) for row, values in furnaces.items()}, itemgetter(0, 1))
    if cases := [
        f"{account.label('place', place)}, {FLOWS.name(flow)}"
        for (place, flow), net in nets.items()
        if net.sum() > NEGLIGIBLE_SHARE * sizes[place, flow].sum()
    ]:
        account.note_partial_sum(
            f"More energy comes out than goes in, so steel is too low: {listing(cases)}. Check "
            "that every input has a row, and is negative."
        )


def _sums(rows: dict[Key, Floats], sum_of: Callable[[Key], Key]) -> dict[Key, Floats]:
    sums: dict[Key, Floats] = {}
    for row, values in rows.items():
        sums[sum_of(row)] = sums.get(sum_of(row), 0.0) + values
    return sums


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
    table = figures(balance.parts).fillna(0.0)
    sums: dict[str, dict[str, Floats]] = {}
    for key, values in zip(table.index, table.to_numpy(), strict=True):
        if name := names.get(key):
            own = sums.setdefault(key[0], {})
            own[name] = own.get(name, 0.0) + flows.sign(key[1]) * values
    return sums
