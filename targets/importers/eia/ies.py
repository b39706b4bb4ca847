"""EIA's International Energy Statistics, to the `ies` rows of `totals`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.vocabulary import GROUP_NAMES
from targets import units
from targets.dataset import ENERGY_UNIT
from targets.files import parse_year
from targets.importers.eia.ies_layouts import Export, Queries, SeriesRow, check_pages, read_exports
from targets.importers.steps.labels import CodeTable
from targets.importers.steps.ledger import Ledger, YearlyValues, add_aliases, first_known, overlay
from targets.importers.steps.log import Imported, ImportLog, is_unknown, listing
from targets.importers.steps.places import find_place, note_absent_series, usable_place
from targets.importers.steps.regional import sum_to_regions

_PRODUCTS = CodeTable("ies_products")
_CONSUMPTION = "2"
# Like the products, in order of preference where a file has the same figure in several.
_UNITS = {"QBTU": "quad", "TBTU": "TBtu", "TJ": "TJ", "MTOE": "Mtoe", "BKWH": "TWh"}
_UNITS_MAY_DIFFER = 0.1
_COARSEST_ROUNDING = 5.0
"""In TBtu, of a figure in quadrillion Btu with two decimals."""
_AMOUNTS = ("TBPD", "MT", "TST", "MST", "BCF", "BCM", "TCF")
# Too small to show, and included elsewhere.
_ZERO_MARKS = ("(s)", "ie")
# Countries have codes of three letters, so an unknown code of four is no part of a sum.
_GROUP_CODE = re.compile(r"[A-Z0-9]{4}")


def read_ies(paths: Sequence[Path], log: ImportLog, *, keep_countries: bool) -> Imported:
    queries: Queries = {}
    exports = (export for path in paths for export in read_exports(path, queries, log))
    parts = overlay([_read(export, log) for export in exports], log.notes)
    check_pages(queries)
    if not keep_countries:
        note_absent_series(parts, "fuel", log)
    totals = sum_to_regions(parts, ["fuel"], log, keep_countries=keep_countries)
    if totals.empty:
        raise log.nothing_usable(paths, "yearly consumption of a fuel in a unit of energy")
    totals = totals.assign(source="ies", unit=ENERGY_UNIT, heat_basis="gross")
    return Imported({"totals": totals}, log)


def _read(export: Export, log: ImportLog) -> pd.DataFrame:
    """TBtu by place and fuel group."""
    ledger = Ledger(export.source)

    @lru_cache(maxsize=4096)
    def identify(code: str, name: str) -> str | None:
        """What stands beside a series id may be the name of its product."""
        is_product = "(" in name or GROUP_NAMES.find(name) or find_place(code)
        return usable_place(log, code, name if find_place(name) or not is_product else "")

    def number(text: str) -> float:
        return 0.0 if text.strip().casefold() in _ZERO_MARKS else export.numbers.parse(text)

    for record in export.records:
        if not _is_wanted(record, log):
            continue
        if not (place := identify(record.place, record.place_name)):
            continue
        if is_unknown(place) and _GROUP_CODE.fullmatch(record.place):
            continue
        alias = log.choices.alias([record.place, record.place_name])
        try:
            if record.unit not in _UNITS:
                raise InputError(f"Unknown unit '{record.unit}'. Use {', '.join(_UNITS)}.")
            values = [
                YearlyValues.of([(parse_year(year), number(text))]) for year, text in record.cells
            ]
        except InputError as error:
            ledger.report(record.row, str(error))
            continue
        for value in values:
            ledger.add((place, record.product, record.unit, alias), value, record.row)
    ledger.check()
    log.notes += ledger.notes

    keys = sorted(ledger.known, key=_preference)
    frame = ledger.frame(["place", "product", "unit", "alias"]).reindex(keys)
    frame = frame.mul([units.energy(_UNITS[unit]).factor for _, _, unit, _ in keys], axis="index")
    _note_units_that_disagree(frame, export.source, log)
    for product in dict.fromkeys(product for _, product, *_ in keys):
        log.map("product", f"{_PRODUCTS.name(product)} ({product})", _PRODUCTS[product]["fuel"])
    labels = [(place, _PRODUCTS[product]["fuel"], alias) for place, product, _, alias in keys]
    frame.index = pd.MultiIndex.from_tuples(labels, names=["place", "fuel", "alias"])
    return add_aliases(first_known(frame, ["place", "fuel", "alias"]))


def _note_units_that_disagree(frame: pd.DataFrame, source: str, log: ImportLog) -> None:
    series = frame.groupby(level=["place", "product", "alias"])
    low, high = series.min(), series.max()
    differ = (high - low > _UNITS_MAY_DIFFER * high + _COARSEST_ROUNDING).any(axis="columns")
    if cases := [
        f"{log.label('place', place)} {_PRODUCTS[product]['fuel']}"
        for place, product, _ in low.index[differ]
    ]:
        log.warn(
            f"{source}: figures given in two units disagree for {listing(cases)}. The first of "
            f"{', '.join(_UNITS)} was used. Keep only the rows that are right."
        )


def _preference(key: Sequence[str]) -> tuple[int, int]:
    return list(_PRODUCTS.rows).index(key[1]), list(_UNITS).index(key[2])


def _is_wanted(record: SeriesRow, log: ImportLog) -> bool:
    product = _PRODUCTS.rows.get(record.product)
    if record.activity != _CONSUMPTION:
        log.leave_out("activity", record.activity_name or record.activity, "not consumption")
    elif not product or not product["fuel"]:
        name = _PRODUCTS.name(record.product) if product else record.product_name or "Product"
        reason = "not the total of petroleum, gas, coal or electricity"
        log.leave_out("product", f"{name.strip()} ({record.product})", reason)
    elif record.unit in _AMOUNTS:
        log.leave_out("unit", record.unit, "a weight or volume, not energy")
    elif record.frequency != "A":
        log.leave_out("frequency", "months or quarters", "not yearly")
    else:
        return True
    return False
