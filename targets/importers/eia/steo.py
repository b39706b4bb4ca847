"""The monthly workbook of EIA's Short-Term Energy Outlook, to the `steo` rows of `totals`."""

import calendar
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import REGIONS, region_code
from targets.files import Row, Sheet, find_year, read_sheets
from targets.files.numbers import is_number
from targets.history import year_ranges
from targets.importers.steps.downloads import wrong_kind
from targets.importers.steps.labels import read_mapping
from targets.importers.steps.ledger import Ledger, YearlyValues, first_known
from targets.importers.steps.log import LEFT_EMPTY, Imported, ImportLog, listing
from targets.importers.steps.unread import watched
from targets.units import LIQUIDS_UNIT

Yearly: TypeAlias = "pd.Series[float]"
_LARGEST_USUAL_REVISION = 0.25
_RULES = read_mapping("steo_series")
_WANTED = {name for rule in _RULES for name in f"{rule['add']} {rule['subtract']}".split()}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EDITION = re.compile(rf"Outlook\W+({'|'.join(_MONTHS)})[a-z]* (\d{{4}})", re.IGNORECASE)
_HEADER_ROWS = 20
# A series stands on several sheets, which may round it differently.
_ROUNDING = 1e-3


class Edition(NamedTuple):
    date: tuple[int, int]
    """Its year, and its month from 0."""
    name: str
    lines: pd.DataFrame
    """The yearly means of each series."""


@dataclass
class EditionLinker:
    """Joins each region's editions, so that a revision is not read as growth."""

    _factors: dict[str, float] = field(default_factory=dict)
    """By region, the scaling that is farthest from 1."""
    _on_forecast: set[tuple[str, int]] = field(default_factory=set)
    _unlinked: set[str] = field(default_factory=set)

    def join(self, region: str, editions: Sequence[tuple[Edition, Yearly]]) -> Yearly:
        """The last edition as it is, and each earlier one scaled to meet those after it."""
        joined = editions[-1][1]
        for edition, values in reversed(editions[:-1]):
            own = values.drop(joined.index, errors="ignore")
            both = values[values > 0].index.intersection(joined[joined > 0].index).sort_values()
            if len(own) and both.empty:
                self._unlinked.add(edition.name)
            elif len(own):
                # One year may be odd in either edition. A forecast serves only if all are.
                history = both[both < edition.date[0]]
                shared = history if len(history) else both[:1]
                factor = float((joined[shared] / values[shared]).median())
                own = own * factor
                self._factors[region] = max(self._factors.get(region, 1.0), factor, key=_size)
                if (year := both[0]) >= edition.date[0] and year > own.index.min():
                    self._on_forecast.add((edition.name, int(year)))
            joined = joined.combine_first(own)
        return joined

    def notes(self) -> list[str]:
        notes = []
        if largest := sorted(self._factors.items(), key=lambda item: -_size(item[1])):
            cases = [f"{region} {factor - 1:+.1%}" for region, factor in largest]
            text = (
                "Earlier editions were scaled to meet later ones, so that a revision is not read "
                f"as growth: {listing(cases, 4)}. --no-link keeps the published figures."
            )
            if _size(largest[0][1]) > _LARGEST_USUAL_REVISION:
                text += " So large a step may be a change of unit or coverage: check the files."
                text = Note(text, severity=Severity.WARNING)
            notes.append(text)
        notes += [
            f"{name} is linked in {year}, which it forecast, so its error in that year shifts its "
            "earlier years. Add an edition from between the two."
            for name, year in sorted(self._on_forecast)
        ]
        notes += [
            Note(
                f"{name} shares no year with the later editions, so it is not linked, and the "
                "change between them may be a revision. Add an edition that overlaps both.",
                "Editions that are not linked",
                Severity.WARNING,
            )
            for name in sorted(self._unlinked)
        ]
        return notes


def _size(factor: float) -> float:
    return abs(factor - 1)


def read_steo(
    paths: Sequence[Path], log: ImportLog, *, keep_countries: bool, link: bool
) -> Imported:
    editions = sorted((_read(path, log) for path in paths), key=lambda edition: edition.date)
    lines = first_known(pd.concat([each.lines for each in reversed(editions)]), ["series"])
    ids = set(lines.index.get_level_values(0))
    rows, remarks = [], []
    links = EditionLinker()
    for rule in _RULES:
        region = region_code(rule["country"]) if keep_countries else rule["region"]
        added, taken = rule["add"].split(), rule["subtract"].split()
        if not region or not ids >= {*added, *taken}:
            continue
        by_edition = [(each, _regional(each.lines, added, taken)) for each in editions]
        by_edition = [(edition, values) for edition, values in by_edition if len(values)]
        if link and by_edition:
            yearly = links.join(region, by_edition)
        else:
            yearly = _regional(lines, added, taken)
        if (yearly < 0).any():
            raise InputError(f"{paths[0].name}: {added[0]} is less than {taken[0]}, a part of it.")
        rows += [(region, year, value) for year, value in yearly.items()]
        if missing := set(lines.columns) - set(yearly.index):
            log.gaps[region, " ".join(added), "petroleum", LEFT_EMPTY] = set(map(int, missing))
        for name in added:
            log.map("series", name, region)
        if rule["remark"] and not keep_countries:
            remarks.append(f"{region} {rule['remark']}")
    if len(editions) > 1:
        log.notes += ["Each year comes from the latest edition that has it.", *links.notes()]
    if not rows:
        raise log.nothing_usable(paths, "whole year of liquids consumption, such as patc_ch")

    totals = pd.DataFrame(rows, columns=["region", "year", "value"])
    for name in sorted(ids - {label for _, label, _ in log.mapped}):
        log.leave_out("series", name, "not one of the model's regions")
    if remarks:
        log.note(f"STEO's regions are not quite the model's: {'; '.join(remarks)}.")
    if not keep_countries and (absent := [r for r in REGIONS if r not in set(totals["region"])]):
        log.note(f"The files have no line for {', '.join(absent)}.")
    totals = totals.assign(source="steo", fuel="petroleum", unit=LIQUIDS_UNIT, heat_basis="")
    return Imported({"totals": totals}, log)


def _regional(lines: pd.DataFrame, added: list[str], taken: list[str]) -> "pd.Series[float]":
    """In the years that have all these series."""
    by_id = lines.set_axis(lines.index.get_level_values(0))
    plus, minus = (by_id.reindex(names).sum(skipna=False) for names in (added, taken))
    return (plus - minus).dropna()


def _read(path: Path, log: ImportLog) -> Edition:
    ledger = Ledger(path.name, tolerance=_ROUNDING)
    edition, has_months = (0, 0), False
    partial_years: set[int] = set()
    for sheet in read_sheets(path):
        if not (found := _month_columns(sheet)):
            log.leave_out("sheet", sheet.name, "no months")
            continue
        header, columns = found
        has_months, ledger.source = True, sheet.source
        title = " ".join(cell for row in sheet.head[:_HEADER_ROWS] for cell in row.cells[:4])
        if dated := _EDITION.search(title):
            edition = int(dated[2]), _MONTHS.index(dated[1].casefold())
        elif edition == (0, 0):
            edition = max(columns) - 1, 0  # an edition forecasts to the next year
        read = {at for months in columns.values() for at in months.values()}
        for row in watched(sheet, header, read, log).rows:
            name = next(cell for cell in row.cells if cell.strip()).strip().casefold()
            if name in _WANTED:
                partial_years |= _add_means(ledger, name, row, columns, sheet)
            elif name.startswith("patc_"):
                log.leave_out("series", name, "not one of the model's regions")
            elif row.number > header.number and any(map(is_number, row.cells)):
                log.leave_out("series", name, "not a region's liquids consumption")
    ledger.check()
    if not has_months:
        problem = "not STEO's monthly workbook. No sheet has a row of years over a row of months."
        raise wrong_kind(path, "steo", problem)
    if partial_years:
        log.note(
            f"{path.name}: some series lack months of {year_ranges(sorted(partial_years))}, "
            "so have no mean for those years."
        )
    return Edition(edition, path.name, ledger.frame(["series"]))


def _month_columns(sheet: Sheet) -> tuple[Row, dict[int, dict[int, int]]] | None:
    """The row of months, and their columns by year. A year is written over its first month only."""
    above: list[str] = []
    for row in sheet.head[:_HEADER_ROWS]:
        columns: dict[int, dict[int, int]] = {}
        year, previous = None, 0
        for at, cell in enumerate(row.cells):
            if (name := cell.strip().casefold()[:3]) not in _MONTHS:
                continue
            month = _MONTHS.index(name) + 1
            written = find_year(above[at]) if at < len(above) else None
            year = written or (year and year + (month <= previous))
            if year:
                columns.setdefault(year, {})[month], previous = at, month
        if columns:
            return row, columns
        if any(map(find_year, row.cells)):
            above = row.cells
    return None


def _add_means(
    ledger: Ledger, name: str, row: Row, columns: Mapping[int, Mapping[int, int]], sheet: Sheet
) -> set[int]:
    """Add each year's mean, weighted by days. Returns the years that have only some months."""
    cells = dict(enumerate(row.cells))
    means, partial_years = [], set()
    try:
        for year, months in columns.items():
            rates = [sheet.numbers.parse(cells.get(months.get(m, -1), "")) for m in range(1, 13)]
            if negative := [rate for rate in rates if rate < 0]:
                raise InputError(f"the value {negative[0]:g} is negative.")
            days = [calendar.monthrange(year, month)[1] for month in range(1, 13)]
            means.append((year, sum(map(math.prod, zip(rates, days, strict=True))) / sum(days)))
            if 0 < sum(map(math.isnan, rates)) < len(rates):
                partial_years.add(year)
        values = YearlyValues.of(means)
    except InputError as error:
        ledger.report(row.number, str(error))
    else:
        ledger.add((name,), values, row.number)
    return partial_years
