"""Find the signs, unknown labels and missing rows that would bias the sums of an IEA balance."""

from collections.abc import Collection
from operator import itemgetter

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.notes import Severity
from model.vocabulary import FUELS_OF_GROUP
from targets.importers.iea import flows
from targets.importers.iea.balance import Balance, rows_of, sum_rows
from targets.importers.iea.flows import BRANCH, FLOWS, GROUP, PRODUCTS
from targets.importers.iea.subtotals import check_all_products, check_flow_subtotals
from targets.importers.steps.labels import grouped
from targets.importers.steps.ledger import Key
from targets.importers.steps.log import NEGLIGIBLE_SHARE, ImportLog, is_unknown, listing
from targets.importers.steps.places import place_names

_MINOR_SHARE = 0.001
"""Of all the figures of a place in a year."""
_RAW_FUELS = {"HARDCOAL", "BROWN", *flows.RAW_COALS, "NATGAS"}
_FURNACE_INPUTS = {"TCOKEOVS": _RAW_FUELS, "TBLASTFUR": {*_RAW_FUELS, "OVENCOKE"}}
_FURNACE_OUTPUTS = {"TCOKEOVS": "OVENCOKE", "TBLASTFUR": "BLFURGS"}
_NEARLY_ALL = 0.9
_CONVENTIONS = {
    -1: "own use, bunkers and the inputs to transformation are negative, but these are positive",
    1: "final consumption and the outputs of transformation are positive, but these are negative",
}
_FINAL_SECTORS = (
    flows.INDUSTRY,
    "TOTTRANS",
    "RESIDENT",
    "COMMPUB",
    "AGRICULT",
    "FISHING",
    "ONONSPEC",
)
_OWN_USES = [
    code for code in FLOWS.rows if code in flows.ELECTRICITY_USES and BRANCH[code] == flows.OWN_USE
]
_BIAS = "Their sums are too low by any use in them, or too high by any output of a furnace or oven."


def check_signs(balance: Balance, used: Collection[Key], log: ImportLog) -> None:
    """Refuse a wrong sign that matters. A minor one, as real balances have, gets a note."""
    table = balance.parts[balance.parts.index.isin(used)].fillna(0.0)
    rows = rows_of(table)
    signs = {row: _usual_sign(*row[1:]) for row in rows}
    sizes = {row: np.abs(values) for row, values in rows.items()}
    wrong = {row: np.maximum(-signs[row] * values, 0.0) for row, values in rows.items()}

    def like_rows(row: Key) -> Key:
        return (*row[:2], str(signs[row]))

    of_place = sum_rows(sizes, lambda row: row[:1])
    of_flow, wrong_in_flow = sum_rows(sizes, like_rows), sum_rows(wrong, like_rows)
    serious: dict[int, list[str]] = {}
    minor: list[str] = []
    for row in (row for row in rows if wrong[row].any()):
        sign, size = signs[row], of_flow[like_rows(row)].sum()
        if sign < 0:
            matters = wrong[row].sum() > NEGLIGIBLE_SHARE * size
        else:  # real balances have negative consumption here and there
            matters = wrong_in_flow[like_rows(row)].sum() > _NEARLY_ALL * size
        matters &= (wrong[row] > _MINOR_SHARE * of_place[row[:1]]).any()
        if not matters and row[1] in balance.uses and BRANCH[row[1]] == flows.FINAL:
            continue  # the reader has named its row
        case = f"{balance.describe(row, log)} in {table.columns[int(wrong[row].argmax())]}"
        (serious.setdefault(sign, []) if matters else minor).append(case)
    if serious:
        raise InputError(
            [
                f"In a balance, {_CONVENTIONS[sign]}: {listing(cases)}. Give them the IEA's signs."
                for sign, cases in serious.items()
            ]
        )
    if minor:
        log.warn(
            "Some figures have the opposite sign to a balance's, and were summed as they stand: "
            f"{listing(minor, 3)}."
        )
    _note_furnaces_with_net_output(rows, log)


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


def _note_furnaces_with_net_output(rows: dict[Key, Floats], log: ImportLog) -> None:
    """A subtotal of coal holds both inputs and outputs, so only their net can be judged."""
    furnaces = {row: values for row, values in rows.items() if row[1] in _FURNACE_INPUTS}
    nets = sum_rows(furnaces, itemgetter(0, 1))
    sizes = sum_rows({row: np.abs(values) for row, values in furnaces.items()}, itemgetter(0, 1))
    if cases := [
        f"{log.label('place', place)}, {FLOWS.name(flow)}"
        for (place, flow), net in nets.items()
        if net.sum() > NEGLIGIBLE_SHARE * sizes[place, flow].sum()
    ]:
        log.note_partial_sum(
            f"More energy comes out than goes in, so steel is too low: {listing(cases)}. Check "
            "that every input has a row, and is negative."
        )


def measure_unknown_labels(
    balance: Balance,
    industrial: Collection[Key],
    counted: Collection[Key],
    outside: Collection[str],
    log: ImportLog,
) -> None:
    """Compare each unknown product with its flow's sum, and each unknown flow with every sum."""
    if balance.unknown.empty:
        return
    industries = _net_sums(balance, {key: balance.uses[key[1]] for key in industrial})
    totals = _net_sums(balance, {key: f"total {GROUP[key[2]]}" for key in counted})
    flows_counted = {key[:2] for key in counted}
    for (place, flow, product), amounts in rows_of(balance.unknown).items():
        own, in_all = industries.get(place, {}), totals.get(place, {})
        if is_unknown(flow):
            sums = own | in_all or {"energy": 0 * amounts}
        elif flow in balance.uses and flow not in outside:
            sums = {balance.uses[flow]: own.get(balance.uses[flow], 0 * amounts)}
        elif flow in (flows.SUPPLY, *flows.BUNKERS) or (place, flow) in flows_counted:
            is_electricity = (place, flow, flows.ELECTRICITY) in balance.listed
            if is_electricity and flow != flows.SUPPLY and (place, flows.SUPPLY) in flows_counted:
                continue  # only electricity is summed from this flow, and that is there
            sums = in_all or {"supply": 0 * amounts}
        else:
            continue
        kind, code = ("flow", flow) if is_unknown(flow) else ("product", product)
        for name, values in sums.items():
            # Of several sums, one that is zero in a year is unlikely to hold the figure.
            elsewhere = (values == 0) & np.any([each != 0 for each in sums.values()], axis=0)
            where = f"{log.label('place', place)} {name}"
            log.measure_unknown(kind, code, np.where(elsewhere, 0, amounts), values, where)


def _net_sums(balance: Balance, names: dict[Key, str]) -> dict[str, dict[str, Floats]]:
    """By place, the yearly sum of the rows that have each name."""
    sums: dict[str, dict[str, Floats]] = {}
    for key, values in rows_of(balance.parts.fillna(0.0)).items():
        if name := names.get(key):
            own = sums.setdefault(key[0], {})
            own[name] = own.get(name, 0.0) + flows.sign(key[1]) * values
    return sums


def note_missing_rows(
    balance: Balance,
    industrial: set[Key],
    counted: set[Key],
    outside: Collection[str],
    log: ImportLog,
) -> None:
    """`industrial` and `counted` are the rows of the industries and of the balance totals."""
    subtotals_met = check_flow_subtotals(balance, log)
    totals_met = check_all_products(balance, log)
    for name, needed in _needed_flows(balance, industrial, counted, outside).items():
        absent = [
            (place, flow)
            for place, flow in needed
            if (place, flow) not in balance.flows_seen
            and not any((place, whole) in subtotals_met for whole in FLOWS.above(flow))
        ]
        _note_absent_flows(name, absent, log)
    used = {key for key in industrial | counted if not is_unknown(key[0])}
    _note_absent_products(balance, {key for key in used if key[:2] not in totals_met}, log)
    flows_used = {key[:2] for key in used} | {
        key for key in balance.flows_seen if key[1] in balance.uses and key[1] not in outside
    }
    _note_rows_without_figures(balance, flows_used - totals_met, log)


def _needed_flows(
    balance: Balance, industrial: set[Key], counted: set[Key], outside: Collection[str]
) -> dict[str, list[tuple[str, str]]]:
    """For each sum that is written, the places and flows of its definition."""
    places = sorted({key[0] for key in balance.listed if not is_unknown(key[0])})
    industries = {balance.uses[flow] for _, flow, _ in industrial}
    needed: dict[str, list[tuple[str, str]]] = {}
    for flow, industry in balance.uses.items():
        if industry in industries and flow not in outside:
            needed.setdefault(industry, []).extend((place, flow) for place in places)
    for place, group in sorted({(key[0], GROUP[key[2]]) for key in counted if key[0] in places}):
        codes = list(flows.BUNKERS) if group == "petroleum" else []
        if group == "electricity":
            # Own use in one row is reported as unsplit, which says more than a list of its parts.
            codes = [] if (place, flows.OWN_USE) in balance.flows_seen else list(_OWN_USES)
            codes[:0] = [
                code
                for code in _FINAL_SECTORS
                if all(
                    (place, each, flows.ELECTRICITY) not in counted for each in FLOWS.above(code)
                )
            ]
        needed.setdefault(f"the {group} total", []).extend((place, code) for code in codes)
    return needed


def _note_absent_flows(name: str, absent: list[tuple[str, str]], log: ImportLog) -> None:
    by_place = grouped(absent)
    if name == "steel" and (
        final := [place for place, codes in by_place.items() if set(codes) == set(flows.FURNACES)]
    ):
        log.note_partial_sum(
            f"Steel's integrated boundary cannot be applied to {place_names(final, log)}: "
            "there are no rows for blast furnaces and coke ovens. Steel there is final consumption "
            "alone, as with --boundary final, and so too low."
        )
        by_place = {place: codes for place, codes in by_place.items() if place not in final}
    alike = grouped((tuple(codes), place) for place, codes in by_place.items())
    if cases := [
        f"{listing([*map(flows.flow_name, codes)], 5)} ({place_names(places, log, 3)})"
        for codes, places in alike.items()
    ]:
        log.note_partial_sum(
            f"{name.replace('_', ' ').capitalize()} is too low by any use in the flows that have "
            f"no rows: {listing(cases, 4)}."
        )


def _note_absent_products(balance: Balance, used: set[Key], log: ImportLog) -> None:
    """Files often leave out their rows of zeros, which cannot be told from rows that were lost."""
    marked = {key for key in (*balance.without_figures, *balance.inapplicable) if key[2] in GROUP}
    held: dict[Key, set[str]] = {key[:2]: set() for key in used}
    for place, flow, product in (*balance.listed, *marked):
        if (place, flow) in held:
            held[place, flow].add(product)
    in_file = {product for products in held.values() for product in products}
    singles = [code for code in PRODUCTS.rows if GROUP[code] and code not in PRODUCTS.subtotals]
    singles = [code for code in singles if code not in flows.WITHOUT_DETAIL]
    with_figures = {product for place, _, product in balance.parts.index if not is_unknown(place)}
    count = 0
    examples: list[Key] = []
    for (place, flow), products in sorted(held.items()):
        absent = [
            code
            for code in PRODUCTS.rows
            if code in with_figures
            and code not in products
            and GROUP[code] in _groups_summed(balance, place, flow, held)
            and not PRODUCTS.is_within(code, products)
            and not (
                code in PRODUCTS.subtotals and any(code in PRODUCTS.above(p) for p in products)
            )
        ]
        count += len(absent)
        examples += [(place, flow, code) for code in absent[: max(0, 3 - len(examples))]]
    if count:
        named = "; ".join(balance.describe(key, log) for key in examples)
        log.note_partial_sum(
            f"Rows that the files lack were taken as zero ({count:,}, such as {named}). {_BIAS}",
            Severity.CAUTION,
        )
    groups = {GROUP[product] for product in in_file}
    if nowhere := [
        PRODUCTS.name(code)
        for code in singles
        if GROUP[code] in groups and code not in in_file and not PRODUCTS.is_within(code, in_file)
    ]:
        log.note_partial_sum(
            f"The files have no rows for {listing(nowhere, 4)}. The sums are too low by any use "
            "of these.",
            Severity.CAUTION,
        )


def _groups_summed(
    balance: Balance, place: str, flow: str, held: Collection[Key]
) -> Collection[str]:
    if flow in balance.uses:
        return FUELS_OF_GROUP
    if flow == flows.SUPPLY:
        return flows.FOSSIL_GROUPS
    if flow in flows.BUNKERS:
        return ("petroleum",)
    electricity = ("electricity",) if flow in flows.ELECTRICITY_USES else ()
    return electricity if (place, flows.SUPPLY) in held else (*electricity, *flows.FOSSIL_GROUPS)


def _note_rows_without_figures(balance: Balance, flows_used: set[Key], log: ImportLog) -> None:
    def matters(key: Key) -> bool:
        place, flow, product = key
        return (
            key[:2] in flows_used
            and not is_unknown(place)
            and product not in flows.WITHOUT_DETAIL
            and GROUP[product] in _groups_summed(balance, place, flow, flows_used)
            and not any((place, flow, whole) in balance.listed for whole in PRODUCTS.above(product))
        )

    for key in sorted(balance.confidential & balance.without_figures):
        log.leave_out("series", " ".join(key), "confidential in every year")
    for keys, state, severity in (
        (balance.confidential, "whose figures are confidential", Severity.WARNING),
        (
            balance.without_figures - balance.confidential,
            "with no figure in any year",
            Severity.CAUTION,
        ),
    ):
        if rows := sorted(filter(matters, keys)):
            named = "; ".join(balance.describe(key, log) for key in rows[:3])
            log.note_partial_sum(
                f"Rows {state} were taken as zero ({len(rows):,}, such as {named}). {_BIAS}",
                severity,
            )
