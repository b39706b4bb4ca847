"""IEA World Energy Balances, to `consumption` and the `balance` rows of `totals`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import did_you_mean
from targets import units
from targets.dataset import ENERGY_UNIT
from targets.files import Sheet
from targets.importers.iea import flows
from targets.importers.iea.balance import Balance, combine_balances
from targets.importers.iea.checks import check_signs, measure_unknown_labels, note_missing_rows
from targets.importers.iea.flows import FLOWS, INDUSTRY_FLOWS, MEMBER_OF, PRODUCTS
from targets.importers.iea.layout import BalanceHeader, find_balance
from targets.importers.iea.rows import BalanceReader
from targets.importers.iea.subtotals import note_coal_given_twice, with_remainders
from targets.importers.iea.sums import (
    balance_totals,
    net_use,
    rows_in_totals,
    signed_parts,
    with_whole_regions,
)
from targets.importers.steps.breaks import reporting_breaks
from targets.importers.steps.downloads import matching_sheets, sheets_of, wrong_kind
from targets.importers.steps.ledger import Key
from targets.importers.steps.log import Imported, ImportLog, Progress, listing
from targets.importers.steps.regional import region_of, regions_of_places
from targets.importers.steps.unread import watched
from targets.sectors import beyond_industry, members_to_import
from targets.selection import NameList

BOUNDARIES = ("integrated", "final")
_SERIES = ("industry", "fuel", "use")
_NOT_A_BALANCE = (
    "not an IEA balance in a layout that can be read. It needs COUNTRY, FLOW, PRODUCT and TIME, "
    "each as a column, or one of them across."
)


def read_iea(
    paths: Sequence[Path],
    log: ImportLog,
    *,
    unit: str | None,
    boundary: str,
    keep_countries: bool,
    progress: Progress | None,
    sector: NameList | None = None,
) -> Imported:
    if boundary not in BOUNDARIES:
        raise InputError(f"Unknown boundary '{boundary}'.{did_you_mean(boundary, BOUNDARIES)}")
    if unit:
        units.energy(unit)
    members = members_to_import(sector)
    uses = {flow: member for flow, member in MEMBER_OF.items() if member in members}
    wanted = f"energy use of {'these sectors' if beyond_industry(members) else 'an industry'}"
    readers = [each for path in paths for each in _read(path, unit, uses, log, progress)]
    if not any(reader.ledger.nonzero for reader in readers):
        raise log.nothing_usable(paths, wanted)
    balance = combine_balances(readers, log)
    del readers
    seen = {flow for _, flow in balance.flows_seen}
    for flow in seen:
        log.keep_label("flow", flow, flows.flow_name(flow))
    outside = flows.FURNACES if boundary == "final" else ()
    industrial = {key for key in balance.listed if key[1] in uses and key[1] not in outside}
    counted = rows_in_totals(balance)
    balance = with_remainders(balance, industrial | counted, log)
    note_coal_given_twice(balance, industrial | counted, log)
    check_signs(balance, industrial | counted, log)
    measure_unknown_labels(balance, industrial, counted, outside, log)

    has_industries = any(
        flow in INDUSTRY_FLOWS and flow not in outside for _, flow, _ in balance.parts.index
    )
    if not has_industries and not keep_countries:
        balance, counted = with_whole_regions(balance, counted, log)
        industrial &= balance.listed
    parts = _industrial_parts(balance, industrial, log)
    consumption = _consumption(parts, log, keep_countries)
    totals = balance_totals(balance, counted, log, keep_countries=keep_countries)
    if consumption.empty and totals.empty:
        raise log.nothing_usable(paths, wanted)
    note_missing_rows(balance, industrial, counted, outside, log)
    _log_flows(seen, uses, outside, log)
    _note_industries(consumption, log)
    tables = {"consumption": consumption, "totals": totals}
    if len(consumption):
        summed = regions_of_places(parts.index.unique("place"), keep_countries=keep_countries)
        parts = parts[parts.index.isin(summed, level="place")]
        tables["breaks"] = reporting_breaks(parts, consumption, log, keep_countries=keep_countries)
    unused = _unused_series(balance, consumption, outside, keep_countries)
    return Imported(tables, log, {"consumption": unused})


def _read(
    path: Path, unit: str | None, uses: Mapping[str, str], log: ImportLog, progress: Progress | None
) -> list[BalanceReader]:
    faults: list[str] = []

    def find(sheet: Sheet) -> tuple[Sheet, BalanceHeader] | None:
        try:
            return find_balance(sheet)
        except InputError as error:  # a workbook may list the labels on a sheet of their own
            faults.extend(error.problems)
            return None

    def refusal() -> InputError:
        return InputError(faults) if faults else wrong_kind(path, "iea", _NOT_A_BALANCE)

    readers = []
    sheets = matching_sheets(sheets_of(path, "iea"), find, log, "no balance", refusal)
    for _, (sheet, header) in sheets:
        readers.append(
            BalanceReader(watched(sheet, header.row, header.read, log), header, unit, uses, log)
        )
        readers[-1].read(_progress_reporter(path, sheet, progress))
    log.notes += [f"{fault} The sheet was left out." for fault in faults]
    return readers


def _progress_reporter(
    path: Path, sheet: Sheet, progress: Progress | None
) -> Callable[[int], None]:
    """The number of rows in a stream is judged from the length of its first ones."""
    characters = sum(len(cell) + 1 for row in sheet.head for cell in row.cells)
    rows = path.stat().st_size * len(sheet.head) // characters
    what = f"Reading {path.name}"
    return lambda done: progress(what, done, max(rows, done + 1)) if progress else None


def _industrial_parts(balance: Balance, rows: set[Key], log: ImportLog) -> pd.DataFrame:
    parts = balance.parts[balance.parts.index.isin(rows)]
    labels = parts.index.to_frame(index=False)
    labels = labels.assign(
        industry=[MEMBER_OF[flow] for flow in labels["flow"]],
        fuel=[PRODUCTS[product]["fuel"] for product in labels["product"]],
        use=[FLOWS[flow]["use"] for flow in labels["flow"]],
    )
    for product in labels["product"].unique():
        log.map("product", product, PRODUCTS[product]["fuel"])
    return signed_parts(parts, labels, _SERIES)


def _consumption(parts: pd.DataFrame, log: ImportLog, keep_countries: bool) -> pd.DataFrame:
    table = net_use(parts, _SERIES, log, keep_countries=keep_countries)
    used = (table["value"] != 0).groupby([table[key] for key in ("region", *_SERIES)])
    return table[used.transform("any")].assign(unit=ENERGY_UNIT)


def _unused_series(
    balance: Balance, consumption: pd.DataFrame, outside: Collection[str], keep_countries: bool
) -> set[Key]:
    """The series of the imported cells that the files show to be zero."""
    cells = set(zip(consumption["region"], consumption["industry"], strict=True))
    nonzero = set(balance.parts.index)
    zero = {
        (region, MEMBER_OF[flow], PRODUCTS[product]["fuel"], FLOWS[flow]["use"])
        for place, flow, product in balance.listed
        if flow in balance.uses
        and ((place, flow, product) not in nonzero or flow in outside)
        and (region := region_of(place, keep_countries=keep_countries))
    }
    return {series for series in zero if series[:2] in cells}


def _note_industries(consumption: pd.DataFrame, log: ImportLog) -> None:
    if consumption.empty:
        log.note(
            "The files have no detail by industry, as the free Highlights have none, so only "
            "balance totals were written."
        )
    if (consumption["industry"] == "basic_chemicals").any():
        text = "The IEA has one chemical industry. All of it is in basic_chemicals."
        log.notes.append(Note(text, severity=Severity.INFO))
    refining = consumption[consumption["industry"] == "refining"]
    crude = refining["value"].where(refining["fuel"] == "CD", 0.0)
    is_mostly_crude = (2 * crude - refining["value"]).groupby(refining["region"]).sum() > 0
    if regions := list(is_mostly_crude.index[is_mostly_crude]):
        log.warn(
            f"Refining in {listing(regions)} burns mostly crude oil, which looks like throughput. "
            "Check which rows of 'Oil refineries' stand under own use."
        )


def _log_flows(
    seen: Collection[str], uses: Mapping[str, str], outside: Collection[str], log: ImportLog
) -> None:
    mapped = {label for kind, label, _ in log.mapped if kind == "flow"}
    for code, row in FLOWS.rows.items():
        if code not in seen:
            continue
        if code in outside:
            log.leave_out("flow", code, "outside --boundary final")
        elif code in uses:
            feedstock = " feedstock" if row["use"] == "feedstock" else ""
            log.map("flow", code, row["industry"] + feedstock)
        elif log.label("flow", code) in mapped:
            continue
        elif code in FLOWS.subtotals:
            log.leave_out("flow", code, "a subtotal")
        elif code == flows.THROUGHPUT:
            log.leave_out("flow", code, "throughput, which is not energy use")
        elif FLOWS.is_within(code, ["NONENUSE"]):
            log.leave_out("flow", code, "non-energy use other than chemical feedstock")
        elif beyond_industry(uses.values()):
            log.leave_out("flow", code, "outside the sectors chosen")
        else:
            log.leave_out("flow", code, "outside industry")
