"""The blast furnaces of Global Energy Monitor's Global Iron and Steel Tracker."""

import re
from dataclasses import dataclass, field

import pandas as pd

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files import Layout, Sheet
from targets.files.layout import find_header
from targets.importers import plant_lists
from targets.importers.account import Account, listing
from targets.importers.plant_lists import HEADER_ROWS, STATUS_NAMES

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


@dataclass
class Tracker:
    """One workbook has the furnaces, and the other the country of each furnace's plant."""

    account: Account
    release_year: int | None = None
    _countries: dict[str, str] = field(default_factory=dict)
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
            plants = plant_lists.table_of_text(sheet, header, _PLANTS).frame
            self._countries |= dict(zip(plants["plant"], plants["country"], strict=True))
        elif release := _RELEASE.search(" ".join(top)):
            self.release_year = max(self.release_year or 0, int(release[1]))
        elif "gemunitid" in headings:
            self.account.leave_out("sheet", sheet.name or sheet.source, "not blast furnaces")
        else:
            return False
        return True

    def plants(self) -> pd.DataFrame | None:
        """Each furnace once, as the last file has it; None if no file was the tracker's."""
        if not self._furnaces and not self._countries:
            return None
        if not self._furnaces or not self._countries:
            lacking = "iron units" if self._countries else "steel plants, for their countries"
            raise InputError(
                f"Global Energy Monitor's tracker needs both its workbooks. Add that of {lacking}."
            )
        furnaces = pd.concat(self._furnaces).drop_duplicates("id", keep="last")
        if repeats := sum(map(len, self._furnaces)) - len(furnaces):
            self.account.notes.append(f"{repeats} furnaces are repeated, and were counted once.")
        countries = furnaces["plant"].map(self._countries).fillna("")
        if strays := sorted(set(furnaces["plant"][countries == ""])):
            raise InputError(
                f"The workbook of steel plants has no country for {listing(strays)}, which have "
                "blast furnaces. Give both workbooks of one release."
            )
        self.account.notes.append(
            "Of Global Energy Monitor's tracker, only the blast furnaces count. A mothballed one "
            "counts as closed."
        )
        named = furnaces.assign(
            name=furnaces["id"], source=furnaces["id"], country=countries, industry="steel"
        )
        return named[list(plant_lists.COLUMNS)]

    def _read_furnaces(self, sheet: Sheet) -> pd.DataFrame:
        header = find_header(sheet.head[:HEADER_ROWS], _UNITS, sheet.source)
        table = plant_lists.table_of_text(sheet, header, _UNITS)
        table.frame["unit"] = header.units.get(header.positions["capacity"], "")
        table.frame["is_retired"] = table.frame["status"].str.casefold() == "retired"
        table.convert("status", STATUS_NAMES.parse)
        for column in ("start", "idled", "retired"):
            table.convert(column, plant_lists.parse_date, "float64")
        plant_lists.convert_capacity(table, sheet)
        table.check()
        self.account.notes += table.notes
        frame = table.frame
        # The date that goes with the status, or else the other.
        retired, idled = frame["retired"], frame["idled"]
        end = retired.fillna(idled).where(frame["is_retired"], idled.fillna(retired))
        return frame.assign(end=end)
