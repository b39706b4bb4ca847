"""Compare the parts of an IEA balance with its subtotals."""

from collections.abc import Callable, Collection
from dataclasses import replace
from operator import itemgetter

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from targets.importers.iea import flows
from targets.importers.iea.balance import Balance, rows_of, sum_rows
from targets.importers.iea.flows import BRANCH, FLOWS, GROUP, INDUSTRY_FLOWS, PRODUCTS
from targets.importers.steps.ledger import INAPPLICABLE, Key
from targets.importers.steps.log import ImportLog, is_unknown, listing
from targets.importers.steps.places import place_names

_TOLERANCE = 0.002
_USUAL_PARTS = {"HARDCOAL": ("ANTCOAL", "COKCOAL", "BITCOAL"), "BROWN": ("SUBCOAL", "LIGNITE")}
_SMALLEST_FIRST = sorted(PRODUCTS.subtotals, key=lambda code: (-len([*PRODUCTS.above(code)]), code))
_PRODUCT_PARTS = {
    whole: [code for code in PRODUCTS.rows if whole in PRODUCTS.above(code)]
    for whole in _SMALLEST_FIRST
}


def with_remainders(balance: Balance, used: Collection[Key], log: ImportLog) -> Balance:
    """Replace each subtotal of products by what its parts lack, so that nothing counts twice."""
    table = balance.parts
    values = table.to_numpy(copy=True)
    rows = {key: at for at, key in enumerate(table.index)}
    short, over, unsplit = [], [], []
    for whole, codes in _PRODUCT_PARTS.items():
        for key in [key for key in rows if key[2] == whole]:
            listed = [part for code in codes if (part := (*key[:2], code)) in balance.listed]
            if not listed:
                if key in used and key[1] in balance.uses and GROUP[whole] != "coal":
                    unsplit.append(balance.describe(key, log))
                continue
            at = [rows[part] for part in listed if part in rows]
            is_one_fuel = all(PRODUCTS[code]["fuel"] == PRODUCTS[whole]["fuel"] for code in codes)
            slack = balance.rounding * (len(listed) + 1)
            rest, values[at] = _remainder(values[rows[key]], values[at], slack, is_one_fuel)
            values[rows[key]] = rest
            if not np.nan_to_num(rest).any():
                log.leave_out("product", whole, "a subtotal")
            elif key in used and not is_unknown(key[0]):
                has_one_sign = BRANCH[key[1]] in (flows.FINAL, flows.OWN_USE)
                excess = has_one_sign & (rest * flows.sign(key[1]) < 0)
                if excess.any():
                    over.append(f"{balance.describe(key, log)} in {table.columns[excess][0]}")
                short.append(balance.describe(key, log))
    if over:
        raise InputError(
            f"Single products add up to more than their subtotal: {listing(over)}. Correct the "
            "figures, or leave out the subtotal with --ignore."
        )
    if short:
        log.note(
            f"Single products do not add up to their subtotal in {listing(short, 3)}. The rest "
            "was added, as coal, other petroleum or biomass."
        )
    if unsplit:
        log.note(
            f"A subtotal has no single products in {listing(unsplit, 3)}. All of it counts as one "
            "fuel: other petroleum, crude oil or biomass."
        )
    is_used = (np.isfinite(values) & (values != 0)).any(axis=1)
    return replace(balance, parts=pd.DataFrame(values, table.index, table.columns)[is_used])


def _remainder(
    whole: Floats, parts: Floats, slack: float, is_one_fuel: bool
) -> tuple[Floats, Floats]:
    """What the parts lack of the whole, and the parts without the gaps that this fills."""
    missing = np.isnan(parts)
    numbers = np.where(missing | (parts == INAPPLICABLE), 0.0, parts)
    given = np.isfinite(whole)
    rest = np.where(given, whole, 0.0) - numbers.sum(axis=0)
    rest[np.abs(rest) <= slack + _TOLERANCE * np.abs(numbers).sum(axis=0)] = 0.0
    # Otherwise a missing part stays missing, since the rest would count under another fuel.
    fills = given & (is_one_fuel | missing.all(axis=0) | (rest == 0))
    is_settled = fills | (given & ~missing.any(axis=0))
    is_usually_short = rest[is_settled & ~missing.all(axis=0)].any() or not len(parts)
    has_no_figure = ~given & missing.all(axis=0)
    rest[~is_settled] = np.nan if is_usually_short else 0.0
    rest[has_no_figure] = np.nan
    return rest, np.where(missing & fills, 0.0, parts)


def note_coal_given_twice(balance: Balance, used: Collection[Key], log: ImportLog) -> None:
    """A product marked "if no detail" that equals its single products may be their subtotal."""
    rows = _as_use(balance.parts, FLOWS.rows)
    cases = []
    for place, flow, product in sorted(row for row in used if row[2] in _USUAL_PARTS):
        undetailed = rows.get((place, flow, product))
        parts = [
            rows[row] for code in _USUAL_PARTS[product] if (row := (place, flow, code)) in rows
        ]
        if undetailed is not None and parts:
            both = (np.nan_to_num(undetailed) != 0) & ((total := np.nansum(parts, axis=0)) != 0)
            if both.any() and np.allclose(undetailed[both], total[both], rtol=_TOLERANCE, atol=0):
                cases.append(balance.describe((place, flow, product), log))
    if cases:
        log.note_partial_sum(
            f"The single coals add up to {listing(cases, 3)}, and both were counted. If that is "
            "their subtotal, the sums are too high: leave it out with --ignore."
        )


def check_flow_subtotals(balance: Balance, log: ImportLog) -> set[Key]:
    """Note the subtotals that their flows do not add up to, and return those that they do."""
    agreeing: set[Key] = set()
    transport = [flows.TRANSPORT] if flows.has_transport(balance.uses) else []
    for whole in (flows.MANUFACTURING, flows.INDUSTRY, flows.OWN_USE, *transport):
        if not any(flow == whole for _, flow in balance.flows_seen):
            continue
        leaves = {code for code in FLOWS.rows if whole in FLOWS.above(code)} - FLOWS.subtotals
        wholes, parts = (_as_use(balance.parts, codes) for codes in ([whole], leaves))
        short, over, checked = _compare(wholes, parts, _place_and_group, balance.rounding)
        agreeing |= {(key[0], whole) for key in checked} - {(key[0], whole) for key in short | over}
        if whole == flows.OWN_USE:
            _note_unsplit_own_use({key[0] for key in short}, balance, log)
        elif whole == flows.TRANSPORT and short:
            log.note_partial_sum(
                "The modes add up to less than Transport in "
                f"{place_names({key[0] for key in short}, log)}, so road or other_transport is "
                "absent or too low."
            )
        elif places := {key[0] for key in short if _has_industries(balance, key[0])}:
            log.note_partial_sum(
                f"The single industries add up to less than {FLOWS.name(whole)} in "
                f"{place_names(places, log)}, so some of them are absent or too low."
            )
        # A subtotal of one product says nothing of the rest of its group.
        _, over, _ = _compare(wholes, parts, itemgetter(0, 2), balance.rounding)
        if places := {place for place, product in over if product not in PRODUCTS.subtotals}:
            log.note_partial_sum(
                f"Its parts add up to more than {FLOWS.name(whole)} in "
                f"{place_names(places, log)}, so they may be too high. Is a row there twice?"
            )
    return agreeing


def check_all_products(balance: Balance, log: ImportLog) -> set[Key]:
    """Note the flows whose products do not add up to Total. Returns each place and flow that do."""
    totals = _as_use(balance.all_products, balance.uses)
    parts = _as_use(balance.parts, {flow for _, flow, _ in totals})
    short, over, checked = _compare(totals, parts, itemgetter(0, 1), balance.rounding)
    for keys, amount, bias in ((short, "less", "low"), (over, "more", "high")):
        if cases := sorted(f"{log.label('place', p)}, {flows.flow_name(f)}" for p, f in keys):
            log.note_partial_sum(
                f"The products add up to {amount} than their Total in {listing(cases, 3)}, so "
                f"energy use there is too {bias}."
            )
    return checked - short - over


def _as_use(table: pd.DataFrame, codes: Collection[str]) -> dict[Key, Floats]:
    """The rows of these flows in known places, with the sign of consumption."""
    return {
        key: flows.sign(key[1]) * values
        for key, values in rows_of(table).items()
        if key[1] in codes and not is_unknown(key[0])
    }


def _place_and_group(row: Key) -> Key:
    return row[0], GROUP[row[2]]


def _compare(
    wholes: dict[Key, Floats],
    parts: dict[Key, Floats],
    sum_of: Callable[[Key], Key],
    rounding: float,
) -> tuple[set[Key], set[Key], set[Key]]:
    """The sums whose parts fall short in some year, those that they exceed, and all of them.

    `sum_of` names the sum that a row belongs to. A year with a missing figure is passed over.
    """
    rests = sum_rows(wholes, sum_of)
    slacks: dict[Key, Floats | float] = dict.fromkeys(rests, 2 * rounding)
    for row, values in parts.items():
        if (key := sum_of(row)) in rests:
            rests[key] = rests[key] - values
            slacks[key] = slacks[key] + rounding + _TOLERANCE * np.abs(values)
    short = {key for key, rest in rests.items() if (rest > slacks[key]).any()}
    over = {key for key, rest in rests.items() if (-rest > slacks[key]).any()}
    return short, over, set(rests)


def _has_industries(balance: Balance, place: str) -> bool:
    return any((place, flow) in balance.flows_seen for flow in INDUSTRY_FLOWS)


def _note_unsplit_own_use(places: set[str], balance: Balance, log: ImportLog) -> None:
    if not places:
        return
    has_refining = any((place, flows.REFINERY_FUEL) in balance.flows_seen for place in places)
    extent, refining = (
        ("wholly split", "may be too low") if has_refining else ("split", "is absent")
    )
    log.note_partial_sum(
        f"Energy industry own use is not {extent} by industry for {place_names(places, log)}. "
        f"So refining {refining}, and extraction, steel and the electricity total are too low by "
        "their part of it. The extended balances split it."
    )
