"""The UN Energy Statistics Database, to consumption, breaks, totals and refinery throughput."""

from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

from targets.dataset import ENERGY_UNIT, TONNES_UNIT
from targets.importers import un_codes as codes
from targets.importers.account import Account, Imported
from targets.importers.breaks import reporting_breaks
from targets.importers.labels import NO_CHOICES, LabelChoices
from targets.importers.ledger import Key
from targets.importers.regional import region_of
from targets.importers.un_checks import note_doubts, places_and_years
from targets.importers.un_codes import COMMODITIES
from targets.importers.un_consumption import INDUSTRIAL, SERIES, industrial_parts
from targets.importers.un_figures import Figures
from targets.importers.un_labels import account_for_labels, has_unknown_label, weigh_strays
from targets.importers.un_reader import THROUGHPUT, FigureReader
from targets.importers.un_regions import TBTU_PER_TJ, sum_countries
from targets.importers.un_totals import country_totals

_WANTED = "energy use of an industry"


def read_un(
    paths: Sequence[Path],
    *,
    keep_countries: bool = False,
    choices: LabelChoices = NO_CHOICES,
    progress: Callable[[str, int, int], None] | None = None,
) -> Imported:
    account = Account(choices)
    reader = FigureReader(account)
    for done, path in enumerate(paths, start=1):
        reader.read(path)
        if progress:
            progress("Reading files", done, len(paths))
    read = reader.figures()
    if not read or (is_stray := has_unknown_label(read)).all():
        raise account.nothing_usable(paths, _WANTED)
    figures = _with_coals_once(read.only(~is_stray), account)
    parts = industrial_parts(figures)
    totals, sizes = country_totals(figures)
    weigh_strays(read.only(is_stray), parts, sizes, account)
    note_doubts(figures, parts, account)

    reported = figures.listed.groupby(level="place").any()

    def summed(rows: pd.DataFrame, *series: str, sizes: pd.DataFrame | None = None) -> pd.DataFrame:
        return sum_countries(
            rows, series, reported, account, keep_countries=keep_countries, sizes=sizes
        )

    parts *= TBTU_PER_TJ
    consumption = _years_with_use(summed(parts, *SERIES))
    output = _years_with_use(summed(_throughput(figures), "industry"))
    if not figures.has(codes.SUPPLY, codes.FINAL_ENERGY).any(axis=None):
        totals = totals[:0]
        account.notes.append(
            "There is no total energy supply (GA), and so no balance totals, which benchmarking "
            "needs."
        )
    totals = summed(totals * TBTU_PER_TJ, "fuel", sizes=sizes * TBTU_PER_TJ)
    totals = totals[totals.groupby(["region", "fuel"])["value"].transform("max") > 0]
    tables = {
        "consumption": consumption.assign(unit=ENERGY_UNIT),
        "output": output.assign(unit=TONNES_UNIT, basis="UN throughput"),
        "totals": totals.assign(source="balance", unit=ENERGY_UNIT, heat_basis="net"),
        "breaks": reporting_breaks(parts, consumption, account, keep_countries=keep_countries),
    }
    account_for_labels(read, parts, has_totals=len(totals) > 0, account=account)
    if not any(map(len, tables.values())):
        raise account.nothing_usable(paths, _WANTED)
    unused = {"consumption": _unused(figures, consumption, keep_countries)}
    return Imported(tables, account, unused, ("un", "countries") if keep_countries else ("un",))


def _with_coals_once(figures: Figures, account: Account) -> Figures:
    figures, from_kinds = figures.with_coals_once()
    counted = from_kinds.index.isin([*INDUSTRIAL, codes.SUPPLY], level="transaction")
    if cases := places_and_years(from_kinds[counted], account):
        account.notes.append(
            f"Hard or brown coal has no total for {cases}, so its kinds were summed. Their heat "
            "values are standard ones, and the sum is too low if a kind is missing."
        )
    return figures


def _throughput(figures: Figures) -> pd.DataFrame:
    """Mt. A year without it is zero only if the country had no crude oil either."""
    runs = figures.amount(THROUGHPUT) / 1000
    supplied = figures.is_of([codes.CRUDE_OIL]) & (figures.amount(codes.SUPPLY) > 0)
    refines = supplied.groupby(level="place").any()
    has = figures.has(THROUGHPUT).groupby(level="place").any()
    reported = figures.reported.groupby(level="place").any()
    by_place = runs.groupby(level="place").sum().mask(runs.isna().groupby(level="place").any())
    by_place = by_place.where(reported & (has | ~refines))[has.any(axis="columns")]
    index = pd.MultiIndex.from_product([by_place.index, ["refining"]], names=["place", "industry"])
    return by_place.set_axis(index)


def _years_with_use(table: pd.DataFrame) -> pd.DataFrame:
    """An industry that is zero in all fuels was not reported apart, so that year is missing."""
    keys = [name for name in ("region", *SERIES) if name in table]
    cell = [table["region"], table["industry"]]
    is_used = (table["value"] != 0).groupby([*cell, table["year"]]).transform("any")
    years = table["year"].where(is_used).groupby(cell)
    inside = table["year"].between(years.transform("min"), years.transform("max"))
    has_series = (table["value"] != 0).groupby([table[key] for key in keys]).transform("any")
    return table.assign(value=table["value"].where(is_used))[inside & has_series]


def _unused(figures: Figures, consumption: pd.DataFrame, keep_countries: bool) -> set[Key]:
    """In the cells that are brought, the fuels whose subtotals vouch for the absence of a row."""
    vouched = figures.has(codes.FINAL_ENERGY, codes.INDUSTRY).any(axis="columns")
    fuels = {
        (region_of(place, keep_countries=keep_countries), COMMODITIES[commodity]["fuel"])
        for place, commodity in figures.pairs[vouched.to_numpy()]
    }
    cells = set(zip(consumption["region"], consumption["industry"], strict=True))
    return {(*cell, fuel, "fuel") for cell in cells for region, fuel in fuels if region == cell[0]}
