"""Log the labels of the UN's files, and say where missing rows may bias a sum."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from model.notes import Severity
from targets.history import year_ranges
from targets.importers.steps.log import ImportLog, is_unknown, listing
from targets.importers.un import codes
from targets.importers.un.codes import COMMODITIES, TRANSACTIONS
from targets.importers.un.energy import EnergyTable, of_place
from targets.importers.un.sectors import MEMBER_OF, SUPPLY_SOURCE_OF
from targets.importers.un.sums import (
    INDUSTRIAL,
    TRANSACTIONS_USED,
    excess,
    has_furnace_input,
    is_checked,
)
from targets.sectors import beyond_industry

_BRANCHES = "The rest was put in other_manufacturing, which is too high if a branch is too low"
_IF_ABOVE_PARTS = {
    codes.OTHER_INDUSTRY: _BRANCHES,
    codes.INDUSTRY: _BRANCHES,
    codes.OTHER_SECTORS: "Agriculture may be too low",
    codes.FINAL_ENERGY: "Any industry may be too low",
    codes.FINAL: "Feedstocks may be too low",
    codes.OWN_USE: "Refining, extraction or steel may be too low",
    codes.TRANSFORMATION: "Steel may be too low",
}
_IF_ABOVE_SECTORS = {
    codes.TRANSPORT: "The rest was put in other_transport, which is too high if road is too low",
    codes.OTHER_SECTORS: "Agriculture, residential or commercial may be too low",
    codes.FINAL_ENERGY: "Any sector may be too low",
}
_USUAL_COMMODITIES = ("0100", "0311", "3000", "4630", "4670", "4680", "7000")
_USED_EVERYWHERE = ("4670", codes.ELECTRICITY)
_MOST_NAMED = 40


def note_incomplete_sums(
    energy: EnergyTable, parts: pd.DataFrame, members: Collection[str], log: ImportLog
) -> None:
    """`parts` is what was made of the figures for these members."""
    subtotals = _IF_ABOVE_PARTS | (_IF_ABOVE_SECTORS if beyond_industry(members) else {})
    _compare_subtotals(energy, subtotals, log)
    _note_absent_rows(energy, _uses_of(members), set(parts.index.unique("industry")), log)
    if "steel" in members:
        _note_furnaces(energy, log)
    if "other_manufacturing" in members and (
        cases := _large_shares(energy, codes.UNSPECIFIED, [codes.INDUSTRY], log)
    ):
        log.note(
            f"Much of industry's energy is assigned to no branch: {cases}. It is in "
            "other_manufacturing, so the other industries are too low."
        )
    if beyond_industry(members) and (
        cases := _large_shares(
            energy, codes.OTHER_UNSPECIFIED, [codes.OTHER_SECTORS, codes.TRANSPORT], log, 0.1
        )
    ):
        log.note(
            f"Much of the final energy outside industry is assigned to no sector: {cases}. It is "
            "in the `unspecified` totals, so commercial or road may be too low."
        )
    is_negative = (parts < 0)[~parts.index.isin([codes.PRODUCTION], level="transaction")]
    if cases := places_and_years(is_negative, log):
        log.warn(f"Some use is negative, which lowers its sum. The UN writes it positive: {cases}.")


def _uses_of(members: Collection[str]) -> dict[str, str]:
    """The member of each transaction that is one of theirs."""
    return {code: member for code, member in (INDUSTRIAL | MEMBER_OF).items() if member in members}


def places_and_years(flags: pd.DataFrame, log: ImportLog) -> str:
    by_place = flags.groupby(level="place").any()
    return listing(
        [
            f"{log.label('place', str(place))} ({year_ranges(flags.columns.to_numpy()[row])})"
            for place, row in zip(by_place.index, by_place.to_numpy(), strict=True)
            if row.any()
        ]
    )


def _compare_subtotals(energy: EnergyTable, subtotals: Mapping[str, str], log: ImportLog) -> None:
    for subtotal, consequence in subtotals.items():
        difference = excess(energy, subtotal)
        if not difference.to_numpy().any():
            continue
        name = codes.transaction_name(subtotal)
        if cases := _largest(difference, log):
            log.warn(
                f"{name} is more than its parts in the files: {cases}. {consequence}.",
                "Subtotals that do not add up",
            )
        # Electricity and heat are also transformed, and the UN leaves that out of the subtotal.
        if subtotal == codes.TRANSFORMATION:
            difference = difference.mask(energy.is_of([codes.ELECTRICITY, codes.HEAT]), 0.0)
        if cases := _largest(-difference, log):
            log.warn(
                f"{name} is less than its parts, which were used and may be too high: {cases}.",
                "Subtotals that do not add up",
            )


def _largest(difference: pd.DataFrame, log: ImportLog) -> str:
    largest = difference.max(axis="columns")
    order = largest[largest > 0].sort_values(ascending=False, kind="stable").index
    rows = difference.loc[order].to_numpy()
    cases = [
        f"{log.label('place', place)} {COMMODITIES.name(commodity).lower()} in "
        f"{year_ranges(difference.columns.to_numpy()[row > 0])} (by up to {row.max():,.6g} TJ)"
        for (place, commodity), row in zip(order, rows, strict=True)
    ]
    return listing(cases, 4)


def _note_absent_rows(
    energy: EnergyTable, uses: Mapping[str, str], industries: set[str], log: ImportLog
) -> None:
    transactions = set(energy.labels["transaction"])
    unchecked = energy.has()
    absent: dict[str, list[str]] = {}
    for code, industry in uses.items():
        if code in transactions:
            unchecked |= energy.has(code) & ~is_checked(energy, code)
        elif industry in industries and transactions.isdisjoint(TRANSACTIONS.above(code)):
            absent.setdefault(industry, []).append(code)
    if absent:
        cases = "; ".join(f"{name} lacks {', '.join(each)}" for name, each in absent.items())
        log.warn(f"The files have no rows of some transactions, so sums may be too low: {cases}.")
    if cases := places_and_years(unchecked, log):
        log.note(
            f"The files lack the subtotals that would show a missing row, for {cases}. Sums are "
            "too low if a series is missing. Download all transactions to have that checked."
        )
    held = set(energy.labels["commodity"])
    if lacking := [codes.commodity_name(code) for code in _USUAL_COMMODITIES if code not in held]:
        log.warn(
            f"The files have no rows of {listing(lacking, 7)}. Unless none is used, consumption "
            "and totals are too low: download all commodities."
        )
    _note_absent_fuels(energy, uses, [code for code in _USUAL_COMMODITIES if code in held], log)


def _note_absent_fuels(
    energy: EnergyTable, uses: Collection[str], commodities: list[str], log: ImportLog
) -> None:
    """Name each country without a fuel that others have, the largest first."""
    use = energy.amount(*uses).abs().groupby(level="place").sum().max(axis="columns")
    places = use[use > 0].sort_values(ascending=False, kind="stable").index
    for code in commodities:
        lacking = [log.label("place", each) for each in places if (each, code) not in energy.pairs]
        name = COMMODITIES.name(code).lower()
        if lacking and code in _USED_EVERYWHERE:
            log.warn(
                f"The files have no {name} for {listing(lacking, _MOST_NAMED)}, so consumption is "
                "too low. If a download was cut short, fetch it in parts."
            )
        elif lacking:
            log.note_partial_sum(
                f"The files have no {name} for {listing(lacking, _MOST_NAMED)}. Unless none is "
                "used there, sums are too low.",
                Severity.CAUTION,
            )


def _note_furnaces(energy: EnergyTable, log: ImportLog) -> None:
    gas = energy.is_of(codes.FURNACE_GASES[:1]) & energy.reported
    has_input = has_furnace_input(energy)
    if cases := places_and_years(gas & ~has_input, log):
        log.note(
            f"There is blast furnace gas but no input to blast furnaces (084) for {cases}. Steel "
            "is too high by that gas if the coke is under iron and steel, and too low if it is "
            "missing."
        )
    if cases := places_and_years(has_input & ~of_place(gas, "any"), log):
        log.note(
            f"There is input to blast furnaces but no blast furnace gas (0371) for {cases}. Steel "
            "is too high by any that others burn."
        )


def _large_shares(
    energy: EnergyTable, part: str, wholes: list[str], log: ImportLog, least: float = 0.25
) -> str:
    """Judged in each country's last year, from which projections start."""
    whole = sum(map(energy.total, wholes), energy.amount()).groupby(level="place").sum()
    unspecified = energy.amount(part).groupby(level="place").sum()
    shares = (unspecified / whole.where(whole > 0)).ffill(axis="columns").iloc[:, -1]
    largest_first = whole.max(axis="columns").sort_values(ascending=False, kind="stable").index
    cases = [
        f"{log.label('place', place)} {shares[place]:.0%}"
        for place in largest_first
        if shares[place] > least
    ]
    return listing(cases)


def measure_unknown_labels(
    unknown: EnergyTable,
    parts: pd.DataFrame,
    sizes: pd.DataFrame,
    members: Collection[str],
    log: ImportLog,
) -> None:
    """Compare each row with an unknown label with the smallest sum that it may belong to."""
    uses = _uses_of(members)
    nothing = np.zeros((1, len(parts.columns)))
    industries = parts.groupby(level=["place", "industry"]).sum()
    for (place, commodity, transaction), amounts in zip(
        unknown.values.index, unknown.values.to_numpy(), strict=True
    ):
        if transaction in uses:
            sums, name = industries, uses[transaction]
            sums = sums[sums.index.isin([name], level="industry")]
        elif transaction in (codes.SUPPLY, codes.IMPORTS):
            sums, name = sizes, "totals"
        elif is_unknown(transaction) or transaction in (codes.INDUSTRY, codes.OTHER_INDUSTRY):
            sums, name = industries, "industries"
        else:
            continue
        own = sums[sums.index.isin([place], level="place")].to_numpy()
        own = np.vstack([own, nothing])
        smallest = np.where(own > 0, own, own.max(axis=0)).min(axis=0)
        for kind, code in (("product", commodity), ("flow", transaction)):
            if is_unknown(code):
                where = f"{log.label('place', place)} {name}"
                log.measure_unknown(kind, code, amounts, smallest, where)


def log_labels(
    read: EnergyTable,
    parts: pd.DataFrame,
    members: Collection[str],
    *,
    has_totals: bool,
    log: ImportLog,
) -> None:
    uses, all_sectors = _uses_of(members), beyond_industry(members)
    held = set(read.labels["commodity"])
    for code in sorted(held & COMMODITIES.rows.keys()):
        row = COMMODITIES[code]
        if row["part_of"] in held:
            log.leave_out("product", code, "counted in its total, wherever that is given")
        elif code in codes.BLENDED_IN:
            log.leave_out("product", code, "blended biofuel, taken out of its oil product")
        else:
            log.map("product", code, row["fuel"])
    for code in sorted(set(read.labels["transaction"]) & TRANSACTIONS.rows.keys()):
        if code == codes.NON_ENERGY and code in uses:
            log.map("flow", code, "basic_chemicals feedstock")
        elif code in uses:
            log.map("flow", code, uses[code])
        elif code in SUPPLY_SOURCE_OF and all_sectors:
            log.map("flow", code, SUPPLY_SOURCE_OF[code])
        elif code == codes.REFINERIES and "refining" in members:
            log.map("flow", code, "refining output")
        elif code in TRANSACTIONS_USED and has_totals:
            log.map("flow", code, "balance")
        else:
            outside = "outside the sectors chosen" if all_sectors else "outside industry"
            log.leave_out("flow", code, "a subtotal" if code in TRANSACTIONS.subtotals else outside)
    if "basic_chemicals" in parts.index.unique("industry"):
        log.note(
            "The UN has one chemical industry. All of it is in basic_chemicals, with all "
            "non-energy use of gas, gas liquids, ethane, LPG and naphtha as its feedstock. "
            "Any other_chemicals from another source would count twice."
        )
