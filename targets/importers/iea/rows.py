"""Stream the rows of an IEA balance into a ledger, keeping only what the model can use."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from operator import itemgetter
from typing import NamedTuple, TypeVar

from model.errors import InputError
from targets.files import Row, Sheet, parse_year
from targets.files.numbers import is_number
from targets.importers.iea import flows
from targets.importers.iea.flows import (
    BRANCH,
    FLOWS,
    GROUP,
    NEVER,
    PRODUCTS,
    WITHOUT_SUPPLY,
    when_needed,
)
from targets.importers.iea.layout import BalanceHeader
from targets.importers.iea.row_units import RowUnits, split_unit
from targets.importers.steps.ledger import INAPPLICABLE, NO_YEARS, Key, Ledger, YearlyValues, Years
from targets.importers.steps.log import ImportLog
from targets.importers.steps.places import usable_place
from targets.sectors import beyond_industry

LEVELS = ("place", "flow", "product", "unit", "alias")
_CACHED = 4096
_CACHED_ENTRIES = 16_384
"""More than a balance has flows times products."""
_ROWS_A_REPORT = 20_000
_CODE_AND_NAME = re.compile(r"(?!MEMO)([A-Z0-9_]+): (.+)")
_USUAL_CELLS = {"0": 0.0, "..": math.nan, "x": INAPPLICABLE}
_SECTION_AFTER = {
    code: top if top in (flows.TRANSFORMATION, flows.OWN_USE) else ""
    for code, top in BRANCH.items()
    if top != flows.TRANSFORMATION or code == top
}
"""The heading under which the next rows stand, for the flows that show it."""

Cells = tuple[str, ...]
Found = TypeVar("Found")
# OECD.Stat's flags, and the marks that the IEA's own files have for them.
_MARKS = {
    **dict.fromkeys(["x", "m", "missing value; data cannot exist", "not applicable"], "x"),
    **dict.fromkeys(["c", "q", "confidential", "non-publishable and confidential value"], "c"),
    **dict.fromkeys(["..", "l", "o", "missing value", "not available"], ".."),
    "missing value; data exist but were not collected": "..",
    **dict.fromkeys(["n", "not significant"], "0"),
}


class _Entry(NamedTuple):
    """What the flow and product of a row stand for."""

    flows: list[str]
    """Two where the name may be of transformation or of own use."""
    product: str
    alias: str
    unit: str
    """Where a label gives it."""
    need: str


class BalanceReader:
    def __init__(
        self,
        sheet: Sheet,
        header: BalanceHeader,
        unit: str | None,
        uses: Mapping[str, str],
        log: ImportLog,
    ) -> None:
        self.uses = uses
        self.ledger = Ledger(sheet.source, signed=True)
        self.flows_seen: set[Key] = set()
        """Each place and flow that has a row, whether or not the ledger needs it."""
        self.without_figures: set[Key] = set()
        """Each place, flow and product with a row of marks for missing and nothing else."""
        self.confidential: set[Key] = set()
        self._sheet, self._header, self._log = sheet, header, log
        self._units = RowUnits(sheet.source, unit, header.unit)
        columns = header.columns
        self._place_labels, self._flow_labels, self._unit_labels, self._multiplier = (
            _cell_getter(columns[name]) for name in ("country", "flow", "unit", "multiplier")
        )
        self._label_cells = itemgetter(*columns["country"], *columns["flow"], *columns["product"])
        self._entry_labels = itemgetter(*columns["flow"], *columns["product"])
        self._value_cells = _cell_getter(
            list(header.years) or [columns["year"][0], columns["value"][0], *columns["flag"]]
        )
        remembered = lru_cache(maxsize=_CACHED)
        self._place = remembered(partial(_identified, usable_place, log))
        self._flows = remembered(partial(_identified, flows.find_flows, log))
        self._product = remembered(partial(_identified, flows.find_product, log))
        self._entry = lru_cache(maxsize=_CACHED_ENTRIES)(self._identify)
        self._values = remembered(self._read_wide if header.years else self._read_long)
        self._sections: dict[str, str] = {}
        self._supplied: set[str] = set()
        self._unheaded_years: dict[Key, Years] = {}
        self._negative_rows: list[int] = []
        self._whose = "final" if beyond_industry(uses.values()) else "industry's"

    def read(self, advance: Callable[[int], None]) -> Ledger:
        header = self._header.row
        width, above = len(header.cells), [""] * len(header.cells)
        columns = self._header.columns
        for count, row in enumerate(self._sheet.rows):
            cells = row.cells
            if row.number <= header.number or cells == header.cells:
                continue
            if len(cells) != width and not self._pad_to_width(row, width):
                continue
            if not all(map(str.strip, self._label_cells(cells))):
                if _is_blank(cells, columns["product"]):
                    self._skip(row, above)
                    above = [cell or upper for cell, upper in zip(cells, above, strict=False)]
                    continue
                if not self._fill_labels(row, above):
                    continue
            above = cells
            try:
                self._read_row(row)
            except InputError as error:
                if len(error.problems) > 1:
                    raise
                self.ledger.report(row.number, str(error))
            if count % _ROWS_A_REPORT == 0:
                advance(count)
                if count and self._units.is_unstated:
                    break  # no need to read a large file to its end to refuse it
        self.ledger.check()
        self._log.notes += self._units.check()
        self._move_unheaded_refineries_to_own_use()
        self._log.notes += [*self._sheet.notes, *self.ledger.notes]
        if self._negative_rows:
            self._log.warn(
                f"{self._sheet.source}, row {self._negative_rows[0]}: {self._whose} consumption is "
                f"negative. Rows like it ({len(self._negative_rows)}) were summed as they stand."
            )
        return self.ledger

    def _fill_labels(self, row: Row, above: list[str]) -> bool:
        """Some exports write a label only where it changes."""
        for name in ("country", "flow"):
            if _is_blank(row.cells, positions := self._header.columns[name]):
                if _is_blank(above, positions):
                    self._skip(row, above, lacking=name)
                    return False
                for at in positions:
                    row.cells[at] = above[at]
        return True

    def _identify(self, cells: Cells) -> _Entry:
        product_at = len(self._header.columns["flow"])
        codes, flow_alias, flow_unit = self._flows(*cells[:product_at])
        product, product_alias, product_unit = self._product(*cells[product_at:])
        need = when_needed(codes[-1], product, self.uses) if codes and product else NEVER
        return _Entry(codes, product, flow_alias + product_alias, flow_unit or product_unit, need)

    def _read_row(self, row: Row) -> None:
        cells = row.cells
        place, place_alias, _ = self._place(*self._place_labels(cells))
        if not place:
            return
        codes, product, alias, named_unit, need = self._entry(self._entry_labels(cells))
        if len(codes) == 1:
            self._follow_section(place, codes[0])
        if need == NEVER or (need == WITHOUT_SUPPLY and place in self._supplied):
            return
        texts = self._value_cells(cells)
        values = self._values(texts)
        multiplier = self._multiplier(cells) if values.nonzero else ()
        unit = self._units.given(self._unit_labels(cells), named_unit, multiplier)
        unit = unit or self._units.for_blank(row.number, has_figures=bool(values.nonzero))
        flow = (
            codes[0]
            if len(codes) == 1
            else self._choose_flow(codes, (place, product, unit), values)
        )
        self.flows_seen.add((place, flow))
        if flow == flows.SUPPLY and values.known and product in GROUP:
            self._supplied.add(place)
        if values.nonzero and flow in self.uses and flows.BRANCH[flow] == flows.FINAL:
            self._negative_rows += [row.number] * any(value < 0 for _, value in values.nonzero)
        if len(values.known) + len(values.inapplicable) < len(values.listed):
            if not values.known:
                self.without_figures.add((place, flow, product))
            if "c" in map(mark_for, set(texts)):
                self.confidential.add((place, flow, product))
        self.ledger.add((place, flow, product, unit, place_alias + alias), values, row.number)

    def _follow_section(self, place: str, flow: str) -> None:
        self.flows_seen.add((place, flow))
        if flow in _SECTION_AFTER:
            self._sections[place] = _SECTION_AFTER[flow]

    def _choose_flow(self, codes: Sequence[str], labels: Key, values: YearlyValues) -> str:
        """Transformation or own use: by the heading above, or else by coming first or second."""
        (transformation, own_use), (place, product, unit) = codes, labels
        section, key = self._sections.get(place), (place, transformation, product, unit)
        if section == flows.TRANSFORMATION:
            return transformation
        if not section:
            earlier = self._unheaded_years.get(key, NO_YEARS)
            years = values.known | values.inapplicable
            self._unheaded_years[key] = earlier | years
            if not earlier & years:
                return transformation
        if own_use == flows.REFINERY_FUEL and any(value > 0 for _, value in values.nonzero):
            raise InputError(
                "'Oil refineries' stands where own use does, but is positive. Keep the rows in "
                "the IEA's order, or write (transf.) or (energy) after the name."
            )
        return own_use

    def _move_unheaded_refineries_to_own_use(self) -> None:
        """A lone row under no heading is own use, unless it shows throughput."""
        moved = False
        for place, flow, product, unit in self._unheaded_years:
            key, twin = ((place, each, product, unit, "") for each in (flow, flows.REFINERY_FUEL))
            if flow != flows.THROUGHPUT or twin in self.ledger.known or product not in GROUP:
                continue
            is_feed = product in ("CRUDE", "MTOTOIL") or PRODUCTS.is_within(product, ["CRUDE"])
            if is_feed or (place, flows.OWN_USE) in self.flows_seen:
                continue
            if key in self.ledger.nonzero and max(self.ledger.nonzero[key][1::3]) < 0:
                self.ledger.rename(key, twin)
                self.flows_seen.add(twin[:2])
                moved = True
        if moved:
            self._log.note(
                f"{self._sheet.source}: no heading says whether 'Oil refineries' is throughput or "
                "own use. Inputs other than crude oil and feedstocks were taken as own use."
            )

    def _pad_to_width(self, row: Row, width: int) -> bool:
        if len(row.cells) > width and "".join(row.cells[width:]).strip():
            self.ledger.report(row.number, "more cells than the header has. Is a comma unquoted?")
            return False
        row.cells.extend([""] * (width - len(row.cells)))
        return True

    def _skip(self, row: Row, above: list[str], lacking: str = "product") -> None:
        """A row that is `lacking` a label is a heading or a remark, unless it has figures."""
        texts = self._value_cells(row.cells)[0 if self._header.years else 1 :]
        is_total = any(
            cell.strip().casefold() in ("total", "sum", "grand total") for cell in row.cells
        )
        if not is_total and any(is_number(text) and text.strip("0., ") for text in texts):
            self.ledger.report(
                row.number, f"figures without a {lacking}. Add it, or delete the row."
            )
            return
        self._log.leave_out("row", " ".join(row.cells), "not data")
        if len(codes := FLOWS.matches("".join(self._flow_labels(row.cells)[-1:]))) == 1:
            filled = [cell or upper for cell, upper in zip(row.cells, above, strict=False)]
            if place := self._place(*self._place_labels(filled))[0]:
                self._follow_section(place, codes[0])

    def _read_wide(self, cells: Cells) -> YearlyValues:
        return YearlyValues.of(
            zip(self._header.years.values(), map(self._number, cells), strict=True)
        )

    def _read_long(self, cells: Cells) -> YearlyValues:
        year, text, *flags = cells
        if not text.strip("0., "):
            text = next(filter(None, map(mark_for, flags)), text)
        return YearlyValues.of([(parse_year(year), self._number(text))])

    def _number(self, text: str) -> float:
        if text in _USUAL_CELLS:
            return _USUAL_CELLS[text]
        return INAPPLICABLE if text.strip() in ("x", "X") else self._sheet.numbers.parse(text)


def _is_blank(cells: list[str], positions: Sequence[int]) -> bool:
    return not any(cells[at].strip() for at in positions)


def _identified(find: Callable[..., Found], log: ImportLog, *cells: str) -> tuple[Found, str, str]:
    """What these cells name, its alias if it is mapped, and any unit that the name carries."""
    labels: list[str] = []
    units_named = ""
    for cell in cells:
        label, unit = split_unit(cell)
        both = _CODE_AND_NAME.fullmatch(label)
        labels += both.groups() if both else [label]
        units_named = units_named or unit
    return find(log, *labels), log.choices.alias(labels), units_named


def _cell_getter(positions: Sequence[int]) -> Callable[[list[str]], Cells]:
    if len(positions) > 1:
        return itemgetter(*positions)
    if not positions:
        return lambda _: ()
    (only,) = positions
    return lambda cells: (cells[only],)


def mark_for(flags: str) -> str:
    """The IEA's mark for a cell of flags, such as `C`, `C: Confidential` or `B; C`."""
    whole = flags.partition(":")[0].strip().casefold()
    return next(
        (_MARKS[each] for each in (whole, *re.split(r"[;,|] *", whole)) if each in _MARKS), ""
    )
