"""IEA World Energy Balances, to `consumption` and the `balance` rows of `totals`."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.vocabulary import did_you_mean
from targets import units
from targets.dataset import ENERGY_UNIT
from targets.importers import iea_flows as flows
from targets.importers.account import Account, Imported
from targets.importers.iea_flows import FLOWS, PRODUCTS
from targets.importers.iea_layout import find_balance_header
from targets.importers.iea_rows import LEVELS, BalanceReader
from targets.importers.iea_sums import balance_totals, sum_flows
from targets.importers.ledger import Key, Ledger, first_known, overlay
from targets.importers.regional import region_of
from targets.tables import Sheet, read_sheets

BOUNDARIES = ("integrated", "final")
_SERIES = ("industry", "fuel", "use")

Progress = Callable[[str, int, int], None]


def read_iea(
    paths: Sequence[Path],
    *,
    unit: str | None = None,
    boundary: str = "integrated",
    keep_countries: bool = False,
    progress: Progress | None = None,
) -> Imported:
    if boundary not in BOUNDARIES:
        raise InputError(f"Unknown boundary '{boundary}'.{did_you_mean(boundary, BOUNDARIES)}")
    if unit:
        units.energy(unit)
    account = Account()
    seen: set[str] = set()
    ledgers = [each for path in paths for each in _read(path, unit, account, seen, progress)]
    listed = {key[:3] for ledger in ledgers for key in ledger.known}
    nonzero = {key[:3] for ledger in ledgers for key in ledger.nonzero}
    if not nonzero:
        raise account.nothing_usable(paths, "energy use of an industry")
    parts = overlay([_in_tbtu(ledger, nonzero) for ledger in ledgers], account.notes)
    parts = _without_product_subtotals(parts, listed, account)

    outside = flows.FURNACES if boundary == "final" else ()
    consumption = _consumption(parts, outside, account, keep_countries)
    totals = balance_totals(parts, listed, account, keep_countries=keep_countries)
    if consumption.empty and totals.empty:
        raise account.nothing_usable(paths, "energy use of an industry")
    _account_for_flows(seen, outside, account)
    if (consumption["industry"] == "basic_chemicals").any():
        account.notes.append("The IEA has one chemical industry. All of it is in basic_chemicals.")
    zero_series = {
        (region, FLOWS[flow]["industry"], PRODUCTS[product]["fuel"], FLOWS[flow]["use"])
        for place, flow, product in listed
        if (region := region_of(place, keep_countries=keep_countries))
        and ((place, flow, product) not in nonzero or flow in outside)
    }
    cells = set(zip(consumption["region"], consumption["industry"], strict=True))
    unused: set[Key] = {series for series in zero_series if series[:2] in cells}
    return Imported(
        {"consumption": consumption, "totals": totals}, account, {"consumption": unused}
    )


def _read(
    path: Path, unit: str | None, account: Account, seen: set[str], progress: Progress | None
) -> Iterator[Ledger]:
    skipped = []
    found = False
    for sheet in read_sheets(path):
        if not (header := find_balance_header(sheet)):
            skipped.append(sheet.name)
            continue
        found = True
        for heading in header.unread:
            account.leave_out("column", heading, "not a year")
        reader = BalanceReader(sheet, header, unit, account)
        yield reader.read(_progress_reporter(path, sheet, progress))
        seen |= reader.flows_seen
    if not found:
        raise InputError(
            f"{path.name}: not an IEA balance. It needs a header with COUNTRY, FLOW and PRODUCT, "
            "and either years or TIME and Value."
        )
    for name in skipped:
        account.leave_out("sheet", name, "no balance")


def _progress_reporter(
    path: Path, sheet: Sheet, progress: Progress | None
) -> Callable[[int], None]:
    """The number of rows in a stream is judged from the length of its first ones."""
    characters = sum(len(cell) + 1 for row in sheet.head for cell in row.cells)
    rows = path.stat().st_size * len(sheet.head) // characters
    what = f"Reading {path.name}"
    return lambda done: progress(what, done, max(rows, done + 1)) if progress else None


def _in_tbtu(ledger: Ledger, wanted: Collection[Key]) -> pd.DataFrame:
    """A file may hold the same balance in two units."""
    frame = ledger.frame(LEVELS, [key for key in ledger.known if key[:3] in wanted])
    written = frame.index.get_level_values("unit")
    factors = {unit: units.energy(unit).factor for unit in written.unique()}
    return first_known(frame.mul([factors[unit] for unit in written], axis="index"), LEVELS[:3])


def _without_product_subtotals(
    parts: pd.DataFrame, listed: Collection[Key], account: Account
) -> pd.DataFrame:
    """A summary balance's Oil products count only where the single products are absent."""
    detailed = {(place, flow, PRODUCTS[product]["part_of"]) for place, flow, product in listed}
    for _, _, product in sorted(detailed.intersection(parts.index)):
        account.leave_out("product", product, "a subtotal")
    return parts[~parts.index.isin(detailed)]


def _consumption(
    parts: pd.DataFrame, outside: Collection[str], account: Account, keep_countries: bool
) -> pd.DataFrame:
    industrial = [code for code, row in FLOWS.rows.items() if row["industry"]]
    parts = parts[parts.index.isin(set(industrial) - set(outside), level="flow")]
    labels = parts.index.to_frame(index=False)
    labels = labels.assign(
        industry=[FLOWS[flow]["industry"] for flow in labels["flow"]],
        fuel=[PRODUCTS[product]["fuel"] for product in labels["product"]],
        use=[FLOWS[flow]["use"] for flow in labels["flow"]],
    )
    for product in labels["product"].unique():
        account.map("product", product, PRODUCTS[product]["fuel"])
    table = sum_flows(parts, labels, _SERIES, account, keep_countries=keep_countries)
    used = (table["value"] != 0).groupby([table[key] for key in ("region", *_SERIES)])
    return table[used.transform("any")].assign(unit=ENERGY_UNIT)


def _account_for_flows(seen: Collection[str], outside: Collection[str], account: Account) -> None:
    mapped = {label for kind, label, _ in account.mapped if kind == "flow"}
    for code, row in FLOWS.rows.items():
        if code not in seen:
            continue
        if code in outside:
            account.leave_out("flow", code, "outside --boundary final")
        elif row["industry"]:
            feedstock = " feedstock" if row["use"] == "feedstock" else ""
            account.map("flow", code, row["industry"] + feedstock)
        elif account.label("flow", code) in mapped:
            continue
        elif code in FLOWS.subtotals:
            account.leave_out("flow", code, "a subtotal")
        elif code == flows.THROUGHPUT:
            account.leave_out("flow", code, "throughput, which is not energy use")
        elif FLOWS.is_within(code, ["NONENUSE"]):
            account.leave_out("flow", code, "non-energy use other than chemical feedstock")
        else:
            account.leave_out("flow", code, "outside industry")
