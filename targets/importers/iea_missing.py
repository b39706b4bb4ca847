"""Say which rows a sum needs that an IEA balance lacks, and which way that biases it."""

from collections.abc import Collection

from model.notes import Severity
from model.vocabulary import FUELS_OF_GROUP
from targets.importers import iea_flows as flows
from targets.importers.account import Account, is_unknown, listing
from targets.importers.iea_balance import Balance
from targets.importers.iea_flows import BRANCH, FLOWS, GROUP, INDUSTRY_FLOWS, PRODUCTS
from targets.importers.iea_subtotals import check_all_products, check_flow_subtotals
from targets.importers.ledger import Key
from targets.importers.places import place_names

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


def note_missing_rows(
    balance: Balance,
    industrial: set[Key],
    counted: set[Key],
    outside: Collection[str],
    account: Account,
) -> None:
    """`industrial` and `counted` are the rows of the industries and of the balance totals."""
    subtotals_met = check_flow_subtotals(balance, account)
    totals_met = check_all_products(balance, account)
    for name, needed in _needed_flows(balance, industrial, counted, outside).items():
        absent = [
            (place, flow)
            for place, flow in needed
            if (place, flow) not in balance.flows_seen
            and not any((place, whole) in subtotals_met for whole in FLOWS.above(flow))
        ]
        _note_absent_flows(name, absent, account)
    used = {key for key in industrial | counted if not is_unknown(key[0])}
    _note_absent_products(balance, {key for key in used if key[:2] not in totals_met}, account)
    flows_used = {key[:2] for key in used} | {
        key for key in balance.flows_seen if key[1] in INDUSTRY_FLOWS and key[1] not in outside
    }
    _note_rows_without_figures(balance, flows_used - totals_met, account)


def _needed_flows(
    balance: Balance, industrial: set[Key], counted: set[Key], outside: Collection[str]
) -> dict[str, list[tuple[str, str]]]:
    """For each sum that is written, the places and flows of its definition."""
    places = sorted({key[0] for key in balance.listed if not is_unknown(key[0])})
    industries = {INDUSTRY_FLOWS[flow] for _, flow, _ in industrial}
    needed: dict[str, list[tuple[str, str]]] = {}
    for flow, industry in INDUSTRY_FLOWS.items():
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


def _note_absent_flows(name: str, absent: list[tuple[str, str]], account: Account) -> None:
    by_place: dict[str, list[str]] = {}
    for place, flow in absent:
        by_place.setdefault(place, []).append(flow)
    if name == "steel" and (
        final := [place for place, codes in by_place.items() if set(codes) == set(flows.FURNACES)]
    ):
        account.note_partial_sum(
            f"Steel's integrated boundary could not be drawn for {place_names(final, account)}: "
            "there are no rows for blast furnaces and coke ovens. Steel there is final consumption "
            "alone, as with --boundary final, and so too low."
        )
        by_place = {place: codes for place, codes in by_place.items() if place not in final}
    alike: dict[tuple[str, ...], list[str]] = {}
    for place, codes in by_place.items():
        alike.setdefault(tuple(codes), []).append(place)
    if cases := [
        f"{listing([*map(flows.flow_name, codes)], 5)} ({place_names(places, account, 3)})"
        for codes, places in alike.items()
    ]:
        account.note_partial_sum(
            f"{name.replace('_', ' ').capitalize()} is too low by any use in the flows that have "
            f"no rows: {listing(cases, 4)}."
        )


def _note_absent_products(balance: Balance, used: set[Key], account: Account) -> None:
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
            and GROUP[code] in _groups_summed(place, flow, held)
            and not PRODUCTS.is_within(code, products)
            and not (
                code in PRODUCTS.subtotals and any(code in PRODUCTS.above(p) for p in products)
            )
        ]
        count += len(absent)
        examples += [(place, flow, code) for code in absent[: max(0, 3 - len(examples))]]
    if count:
        named = "; ".join(balance.describe(key, account) for key in examples)
        account.note_partial_sum(
            f"Rows that the files lack were taken as zero ({count:,}, such as {named}). {_BIAS}",
            Severity.CAUTION,
        )
    groups = {GROUP[product] for product in in_file}
    if nowhere := [
        PRODUCTS.name(code)
        for code in singles
        if GROUP[code] in groups and code not in in_file and not PRODUCTS.is_within(code, in_file)
    ]:
        account.note_partial_sum(
            f"The files have no rows for {listing(nowhere, 4)}. The sums are too low by any use "
            "of these.",
            Severity.CAUTION,
        )


def _groups_summed(place: str, flow: str, held: Collection[Key]) -> Collection[str]:
    if flow in INDUSTRY_FLOWS:
        return FUELS_OF_GROUP
    if flow == flows.SUPPLY:
        return flows.FOSSIL_GROUPS
    if flow in flows.BUNKERS:
        return ("petroleum",)
    electricity = ("electricity",) if flow in flows.ELECTRICITY_USES else ()
    return electricity if (place, flows.SUPPLY) in held else (*electricity, *flows.FOSSIL_GROUPS)


def _note_rows_without_figures(balance: Balance, flows_used: set[Key], account: Account) -> None:
    def matters(key: Key) -> bool:
        place, flow, product = key
        return (
            key[:2] in flows_used
            and not is_unknown(place)
            and product not in flows.WITHOUT_DETAIL
            and GROUP[product] in _groups_summed(place, flow, flows_used)
            and not any((place, flow, whole) in balance.listed for whole in PRODUCTS.above(product))
        )

    for key in sorted(balance.confidential & balance.without_figures):
        account.leave_out("series", " ".join(key), "confidential in every year")
    for keys, state, severity in (
        (balance.confidential, "whose figures are confidential", Severity.WARNING),
        (
            balance.without_figures - balance.confidential,
            "with no figure in any year",
            Severity.CAUTION,
        ),
    ):
        if rows := sorted(filter(matters, keys)):
            named = "; ".join(balance.describe(key, account) for key in rows[:3])
            account.note_partial_sum(
                f"Rows {state} were taken as zero ({len(rows):,}, such as {named}). {_BIAS}",
                severity,
            )
