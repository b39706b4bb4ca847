"""The plants of any table of capacities and dates, and of Global Energy Monitor's steel tracker."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import INDUSTRY_NAMES, Names, spelling_key
from targets import units
from targets.checks import LARGEST_VALUE
from targets.dataset import TONNES_UNIT
from targets.files import Layout, NumberFormat, Sheet, Table, find_year, is_missing
from targets.files.layout import Header, data_rows, find_header
from targets.files.limits import LAST_YEAR
from targets.files.table import shorten
from targets.files.unread import NOT_READ, unread_columns
from targets.importers.steps.log import ImportLog, listing

COLUMNS = (
    "name",
    "source",
    "country",
    "industry",
    "capacity",
    "unit",
    "status",
    "start",
    "end",
    "reported",
)
"""Of a frame of plants. `source` is for the log, and `reported` is the year of the entry.

A capacity or year that is not known is NaN.
"""
WORKING, CLOSED, NOT_BUILT = "working", "closed", "not built"
STATUS_NAMES = Names(
    "status",
    {
        WORKING: (
            *("operating", "operating pre-retirement", "operational", "active", "open", "running"),
            *("in operation", "in service", "still operating", "still open"),
        ),
        CLOSED: (
            *("retired", "mothballed", "mothballed pre-retirement", "idle", "idled"),
            *("shut", "shut down", "decommissioned", "demolished", "permanently closed"),
        ),
        NOT_BUILT: (
            *("announced", "planned", "proposed", "construction", "under construction"),
            *("cancelled", "canceled", "shelved", "permitted", "pre-permit"),
            *("pre-construction", "in construction", "in development", "under development"),
        ),
    },
)
HEADER_ROWS = 100

_DATED = ("{}", "{} year", "{} date", "year {}", "date {}", "year of {}", "date of {}")
_STARTS = ("start", "started", "start up", "opened", "opening", "built", "commissioned")
_ENDS = ("closing", "closed", "close", "closure", "end", "retired", "retirement", "shutdown")
_CAPACITIES = ("nominal", "current", "nameplate", "installed", "design", "cement")
LAYOUT = Layout(
    ("country", "capacity", "start", "closing"),
    ("industry", "unit", "status", "name", "reported"),
    numbers=("capacity", "start", "closing"),
    synonyms={
        "country": ("country/area", "country or area", "country name", "iso3", "region"),
        "capacity": [*(f"{kind} capacity" for kind in _CAPACITIES), "size"],
        "start": [form.format(word) for word in (*_STARTS, "commissioning") for form in _DATED],
        "closing": [form.format(word) for word in (*_ENDS, "decommissioned") for form in _DATED],
        "unit": ("capacity unit",),
        "status": ("unit status", "plant status", "operating status"),
        "name": ("plant", "plant name", "site", "id"),
        "reported": ("report year", "reporting year", "survey year", "data year", "as of"),
    },
)
_YEAR = re.compile(r"(?<![\d.,])(?:1[6-9]|2[01])\d\d(?!\d)|(?<=\d\.)(?:1[6-9]|2[01])\d\d$")
_INFERRED = re.compile(r"\W+inferred\b.*", re.IGNORECASE)
_UNKNOWN = ("unknown", "?", "not known", ">0")
CLOSURES_RECORDED_FROM = 2017
"""The tracker holds few of the furnaces that closed earlier."""

_UNITS = Layout(
    ("plant", "id", "status", "start", "idled", "retired", "capacity"),
    ("unit",),
    numbers=("capacity", "start"),
    synonyms={
        "plant": ("GEM Plant ID",),
        "id": ("GEM Unit ID",),
        "status": ("Unit Status",),
        "start": ("Start Date",),
        "idled": ("Idled Date",),
        "retired": ("Retired Date",),
        "capacity": ("Current Capacity",),
    },
)
_PLANTS = Layout(
    ("plant", "country"),
    numbers=(),
    synonyms={"plant": ("Plant ID", "GEM Plant ID"), "country": ("Country/Area",)},
)
_RELEASE = re.compile(r"Global Iron and Steel Tracker\W+[a-z]+ (\d{4})", re.IGNORECASE)


@dataclass(frozen=True)
class ColumnDefaults:
    """What the user says of a table that has no such column."""

    industry: str | None = None
    unit: str | None = None


def read_plant_table(
    sheet: Sheet, header: Header, defaults: ColumnDefaults, log: ImportLog
) -> pd.DataFrame:
    header = _with_status_column(sheet, header, log)
    table = table_of_text(sheet, header, LAYOUT)
    frame = table.frame
    in_heading = header.units.get(header.positions["capacity"])
    if in_heading and not any(_is_like(text, in_heading) for text in frame["unit"].unique()):
        # The column `unit` then names a part of the plant, such as BF2.
        frame["name"], frame["unit"] = (frame["name"] + " " + frame["unit"]).str.strip(), ""
    unit = in_heading or defaults.unit
    for column, default in (("industry", defaults.industry), ("unit", unit)):
        if column not in header.positions and not default:
            raise InputError(f"{sheet.source}: no column '{column}'. Add one, or give --{column}.")
        frame[column] = frame[column].replace("", default or "")
    frame["undated"] = _undated_closures(frame["closing"])
    frame["source"] = [
        f"{name} (row {row})" if name else f"{sheet.source}, row {row}"
        for name, row in zip(frame["name"], frame["row"], strict=True)
    ]
    table.reject(table.frame["country"] == "", lambda _: "the country is empty.")
    table.convert("industry", lambda label: _industry(label, log))
    table.convert("status", lambda text: "" if _is_unknown(text) else _parse_status(text))
    for column in ("start", "reported"):
        table.convert(column, parse_date, "float64")
    table.convert("closing", _parse_closing, "float64")
    convert_capacity(table, sheet)
    frame = table.frame.rename(columns={"closing": "end"})
    implied = np.where(frame["end"].notna() | frame["undated"], CLOSED, WORKING)
    table.frame = frame.assign(status=frame["status"].where(frame["status"] != "", implied))
    table.reject(
        (table.frame["end"] < table.frame["start"]) & (table.frame["status"] == CLOSED),
        lambda row: f"it closes in {row.end:.0f}, before it starts in {row.start:.0f}.",
    )
    table.check()
    log.notes += table.notes
    return table.frame[list(COLUMNS)]


def _with_status_column(sheet: Sheet, header: Header, log: ImportLog) -> Header:
    """A column of statuses is known by what it holds, whatever its heading."""
    rows = [row.cells for row in sheet.head if row.number > header.row.number]
    for at, heading in enumerate(header.row.cells):
        texts = {cells[at].strip() for cells in rows if at < len(cells)} - {heading.strip()}
        statuses = {_find_status(text) for text in texts if not _is_unknown(text)}
        if at in header.positions.values() or statuses.isdisjoint({CLOSED, NOT_BUILT}):
            continue
        if None not in statuses and "status" not in header.positions:
            header = replace(header, positions=header.positions | {"status": at})
            log.map("column", heading, "status")
        else:
            log.warn(
                f"{sheet.source}: the column '{shorten(heading)}' says that plants are closed or "
                "not built, but is not read. To use it, make it the one column headed 'status'.",
                NOT_READ,
            )
    return header


def _find_status(text: str) -> str | None:
    return STATUS_NAMES.find(_INFERRED.sub("", text))


def _parse_status(text: str) -> str:
    return _find_status(text) or STATUS_NAMES.parse(text)


def last_event(plants: pd.DataFrame) -> float:
    """The latest year in which a list has a plant start or close, which dates the list."""
    built, closed = plants["status"] != NOT_BUILT, plants["status"] == CLOSED
    return float(np.nanmax([0, *plants["start"][built], *plants["end"][closed]]))


def table_of_text(sheet: Sheet, header: Header, layout: Layout) -> Table:
    """The layout's columns as written. One that the sheet lacks is empty."""
    table = Table(sheet.source, pd.DataFrame(), notes=[*sheet.notes])
    rows = data_rows(sheet.rows, header, table)
    unread = unread_columns(rows, header, layout, sheet.source)
    if layout is not LAYOUT:  # as published, the tracker has dozens of other columns
        unread = (Note(n, n.kind, Severity.INFO) for n in unread if n.severity is Severity.WARNING)
    table.notes += unread
    texts: Mapping[str, list[str]] = {
        name: [" ".join(normalize("NFKC", row.cells[at]).split()) for row in rows]
        for name, at in header.positions.items()
    }
    frame = pd.DataFrame(texts, dtype=object).reindex(columns=layout.columns, fill_value="")
    table.frame = frame.astype(object).assign(row=[row.number for row in rows])
    return table


def convert_capacity(table: Table, sheet: Sheet) -> None:
    """Tonnes become Mt, and any other unit stays."""
    numbers = NumberFormat.detect(table.frame["capacity"], sheet.delimiter)
    table.convert(
        "capacity", lambda text: np.nan if _is_unknown(text) else numbers.parse(text), "float64"
    )
    table.reject(table.frame["capacity"] < 0, lambda row: f"{row.capacity:g} is negative.")
    table.reject(
        table.frame["capacity"] > LARGEST_VALUE,
        lambda row: f"{row.capacity:g} is too large to be real.",
    )
    table.reject(
        table.frame["capacity"].notna() & (table.frame["unit"] == ""),
        lambda _: "the unit is empty. Fill it in, or give --unit.",
    )
    written = table.frame["unit"].tolist()
    conversions = {unit: _conversion(unit) for unit in set(written)}
    table.frame["capacity"] *= [conversions[unit].factor for unit in written]
    table.frame["unit"] = [conversions[unit].unit for unit in written]


def _conversion(unit: str) -> units.Conversion:
    """`ttpa` is Global Energy Monitor's way of writing thousand tonnes a year."""
    return units.capacity("kt" if spelling_key(unit) == "ttpa" else unit)


def _is_like(text: str, unit: str) -> bool:
    """Whether the text is that unit, or tonnes of any size."""
    return _conversion(text).unit in (TONNES_UNIT, unit)


def parse_date(text: str) -> float:
    """The year of a date in any usual form, or NaN."""
    if _is_unknown(text):
        return np.nan
    years = {find_year(text)} - {None} or {int(year) for year in _YEAR.findall(text)}
    if len(years) != 1 or (year := years.pop() or 0) > LAST_YEAR:
        raise InputError(f"'{shorten(text)}' is not a year or a date. Write one year, in full.")
    return year


def _parse_closing(text: str) -> float:
    return np.nan if _still_runs(text) or STATUS_NAMES.find(text) == CLOSED else parse_date(text)


def _still_runs(closing: str) -> bool:
    return STATUS_NAMES.find(closing) == WORKING or closing.casefold() in ("present", "9999")


def _undated_closures(closings: "pd.Series[str]") -> "pd.Series[bool]":
    """Where the plants that run are marked in another way, "unknown" is a closure too."""
    texts = set(closings)
    undated = {text for text in texts if STATUS_NAMES.find(text) == CLOSED}
    unknown = {text for text in texts if text.casefold() in _UNKNOWN}
    if any(is_missing(text) or _still_runs(text) for text in texts - unknown):
        undated |= unknown
    return closings.isin(undated)


def _is_unknown(text: str) -> bool:
    return is_missing(text) or text.casefold() in _UNKNOWN


def _industry(label: str, log: ImportLog) -> str:
    if not label:
        raise InputError("the industry is empty.")
    industry = log.identify("industry", INDUSTRY_NAMES.find, label)
    if INDUSTRY_NAMES.find(label) == industry:
        log.keep_label("industry", industry, label)
    return industry


@dataclass
class Tracker:
    """Global Energy Monitor's: one workbook has the furnaces, and the other their countries."""

    log: ImportLog
    release_year: int | None = None
    _countries: dict[str, str] = field(default_factory=dict)
    _countries_source: str = ""
    _furnaces: list[pd.DataFrame] = field(default_factory=list)

    def take(self, sheet: Sheet) -> bool:
        """Read the sheet if it is one of the tracker's."""
        top = [cell for row in sheet.head[:5] for cell in row.cells]
        headings = set(map(spelling_key, top))
        has_countries = {"countryarea", "plantnameenglish"} <= headings
        is_furnaces = "gemunitid" in headings and (
            spelling_key(sheet.name) == "blastfurnaces" or "mostrecentrelining" in headings
        )
        if is_furnaces:
            self._furnaces.append(self._read_furnaces(sheet))
        elif has_countries:
            header = find_header(sheet.head[:HEADER_ROWS], _PLANTS, sheet.source)
            table = table_of_text(sheet, header, _PLANTS)
            self._countries |= dict(zip(table.frame["plant"], table.frame["country"], strict=True))
            self._countries_source = sheet.source
            self.log.notes += table.notes
        elif release := _RELEASE.search(" ".join(top)):
            self.release_year = max(self.release_year or 0, int(release[1]))
        elif "gemunitid" in headings:
            self.log.leave_out("sheet", sheet.name or sheet.source, "not blast furnaces")
        else:
            return False
        return True

    def plants(self) -> pd.DataFrame | None:
        """Each furnace once, as the latest release has it; None if no file was the tracker's."""
        if self._countries_source and not self._furnaces:
            raise InputError(
                f"{self._countries_source}: no capacity, start or closing column that calib can "
                "read. Is it Global Energy Monitor's workbook of steel plants? Add that of iron "
                "units."
            )
        if not self._furnaces:
            return None
        if not self._countries:
            raise InputError(
                "Global Energy Monitor's steel tracker needs both its workbooks. Add that of steel "
                "plants, for their countries."
            )
        releases = sorted(self._furnaces, key=last_event)
        furnaces = pd.concat(releases).drop_duplicates("id", keep="last")
        if repeats := sum(map(len, self._furnaces)) - len(furnaces):
            self.log.note(f"{repeats} furnaces are repeated, and were counted once.")
        countries = furnaces["plant"].map(self._countries).fillna("")
        if unknown := sorted(set(furnaces["plant"][countries == ""])):
            raise InputError(
                f"The workbook of steel plants has no country for {listing(unknown)}, which have "
                "blast furnaces. Give both workbooks of one release."
            )
        self.log.note(
            "Of Global Energy Monitor's tracker, only the blast furnaces count. A mothballed one "
            "counts as closed."
        )
        named = furnaces.assign(
            name=furnaces["id"], source=furnaces["id"], country=countries, industry="steel"
        )
        return named.assign(reported=np.nan)[list(COLUMNS)]

    def _read_furnaces(self, sheet: Sheet) -> pd.DataFrame:
        header = find_header(sheet.head[:HEADER_ROWS], _UNITS, sheet.source)
        table = table_of_text(sheet, header, _UNITS)
        table.frame["unit"] = header.units.get(header.positions["capacity"], "")
        table.frame["is_retired"] = table.frame["status"].str.casefold() == "retired"
        table.convert("status", _parse_status)
        for column in ("start", "idled", "retired"):
            table.convert(column, parse_date, "float64")
        convert_capacity(table, sheet)
        table.check()
        self.log.notes += table.notes
        frame = table.frame
        # The date that goes with the status, or else the other.
        retired, idled = frame["retired"], frame["idled"]
        end = retired.fillna(idled).where(frame["is_retired"], idled.fillna(retired))
        return frame.assign(end=end)
