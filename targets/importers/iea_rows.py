"""Stream the rows of an IEA balance into a ledger, keeping only what the model can use."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import itemgetter

from model.errors import InputError
from targets import units
from targets.importers import iea_flows as flows
from targets.importers.account import Account
from targets.importers.iea_flows import BRANCH, FLOWS, GROUP, PRODUCTS
from targets.importers.iea_layout import BalanceHeader
from targets.importers.ledger import INAPPLICABLE, NO_YEARS, Key, Ledger, Values, Years
from targets.importers.places import usable_place
from targets.tables import Row, Sheet, parse_year
from targets.tables.numbers import is_number

LEVELS = ("place", "flow", "product", "unit")
_CACHED = 4096
_ROWS_A_REPORT = 20_000

Cells = tuple[str, ...]


class BalanceReader:
    def __init__(
        self, sheet: Sheet, header: BalanceHeader, unit: str | None, account: Account
    ) -> None:
        self.ledger = Ledger(sheet.source, signed=True)
        self.flows_seen: set[str] = set()
        self._sheet, self._header, self._account = sheet, header, account
        columns = header.columns
        if not columns["unit"] and not unit:
            raise InputError(
                f"{sheet.source}: the file does not give its unit. Add --unit ktoe or --unit TJ."
            )
        self._stated_unit = unit
        self._place_labels, self._flow_labels, self._product_labels, self._unit_labels = (
            _cell_getter(columns[name]) for name in ("country", "flow", "product", "unit")
        )
        self._value_cells = _cell_getter(
            list(header.years) or [columns["year"][0], columns["value"][0], *columns["flag"][:1]]
        )
        remembered = lru_cache(maxsize=_CACHED)
        self._place = remembered(partial(usable_place, account))
        self._flows = remembered(partial(flows.find_flows, account))
        self._product = remembered(partial(flows.find_product, account))
        self._unit = remembered(self._read_unit)
        self._values = remembered(self._read_wide if header.years else self._read_long)
        self._sections: dict[str, str] = {}
        self._supplied: set[str] = set()
        self._unheaded_years: dict[Key, Years] = {}
        self._confidential: set[Key] = set()
        self._negative_rows: list[int] = []

    def read(self, advance: Callable[[int], None]) -> Ledger:
        header = self._header.row
        width, above = len(header.cells), header.cells
        labels = [*self._header.columns["country"], *self._header.columns["flow"]]
        for count, row in enumerate(self._sheet.rows):
            cells = row.cells
            if row.number <= header.number or cells == header.cells:
                continue
            if len(cells) != width and not self._pad_to_width(row, width):
                continue
            if not "".join(self._product_labels(cells)).strip():
                self._skip(row)
                continue
            for at in labels:  # some exports write a label only where it changes
                cells[at] = cells[at] or above[at]
            above = cells
            try:
                self._read_row(row)
            except InputError as error:
                if len(error.problems) > 1:
                    raise
                self.ledger.report(row.number, str(error))
            if count % _ROWS_A_REPORT == 0:
                advance(count)
        self.ledger.check()
        self._move_lone_refineries_to_own_use()
        self._note_confidential_and_negative()
        return self.ledger

    def _note_confidential_and_negative(self) -> None:
        self._account.notes += self.ledger.notes
        for key in sorted(self._confidential - self.ledger.known.keys()):
            self._account.leave_out("series", " ".join(key[:3]), "confidential in every year")
        if self._negative_rows:
            self._account.notes.append(
                f"{self._sheet.source}, row {self._negative_rows[0]}: industry's consumption is "
                f"negative. Rows like it ({len(self._negative_rows)}) were summed as they stand."
            )

    def _read_row(self, row: Row) -> None:
        cells = row.cells
        if not (place := self._place(*self._place_labels(cells))):
            return
        codes = self._flows(*self._flow_labels(cells))
        product = self._product(*self._product_labels(cells))
        if len(codes) == 1:
            self._follow_section(place, codes[0])
        self.flows_seen.update(codes)
        if not codes or not product or not self._is_needed(place, codes[-1], product):
            return
        values = self._values(self._value_cells(cells))
        unit = self._unit(*self._unit_labels(cells))
        flow = (
            codes[0]
            if len(codes) == 1
            else self._choose_flow(codes, (place, product, unit), values)
        )
        if flow == flows.SUPPLY and values.known:
            self._supplied.add(place)
        is_final = values.nonzero and FLOWS[flow]["industry"] and BRANCH[flow] == flows.FINAL
        if is_final and any(value < 0 for _, value in values.nonzero):
            self._negative_rows.append(row.number)
        if not values.known and FLOWS[flow]["industry"] and "c" in cells:
            self._confidential.add((place, flow, product, unit))
        self.ledger.add((place, flow, product, unit), values, row.number)

    def _is_needed(self, place: str, flow: str, product: str) -> bool:
        if FLOWS[flow]["industry"]:
            return True
        if GROUP[product] not in flows.FOSSIL_GROUPS:
            return GROUP[product] == "electricity" and flow in flows.ELECTRICITY_USES
        if flow in flows.USES:
            return place not in self._supplied
        return flow == flows.SUPPLY or flow in flows.BUNKERS

    def _follow_section(self, place: str, flow: str) -> None:
        if flow == flows.TRANSFORMATION or BRANCH[flow] == flows.OWN_USE:
            self._sections[place] = BRANCH[flow]
        elif BRANCH[flow] != flows.TRANSFORMATION:
            self._sections[place] = ""

    def _choose_flow(self, codes: Sequence[str], labels: Key, values: Values) -> str:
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

    def _move_lone_refineries_to_own_use(self) -> None:
        """A row with neither heading nor twin is own use, unless it shows throughput."""
        moved = False
        for key in self._unheaded_years:
            place, flow, product, unit = key
            twin = (place, flows.REFINERY_FUEL, product, unit)
            if flow != flows.THROUGHPUT or twin in self.ledger.known:
                continue
            is_feed = "CRUDE" in (product, PRODUCTS[product]["part_of"])
            if (
                key in self.ledger.nonzero
                and not is_feed
                and max(self.ledger.nonzero[key][1::3]) < 0
            ):
                self.ledger.rename(key, twin)
                moved = True
        if moved:
            self._account.notes.append(
                f"{self._sheet.source}: no heading says whether 'Oil refineries' is throughput or "
                "own use. Inputs other than crude oil and feedstocks were taken as own use."
            )

    def _pad_to_width(self, row: Row, width: int) -> bool:
        if "".join(row.cells[width:]).strip():
            self.ledger.report(row.number, "more cells than the header has. Is a comma unquoted?")
            return False
        row.cells.extend([""] * (width - len(row.cells)))
        return True

    def _skip(self, row: Row) -> None:
        if any(map(is_number, self._value_cells(row.cells))):
            self._account.leave_out("row", f"{row.number}", "numbers without a product")
        else:
            self._account.leave_out("row", " ".join(row.cells), "not data")

    def _read_unit(self, *labels: str) -> str:
        """A unit may stand twice, as a code and as a name."""
        written = [label.strip() for label in labels if label.strip()] or [self._stated_unit or ""]
        try:
            unit, size = written[0], units.energy(written[0])
        except InputError:
            unit, size = written[-1], units.energy(written[-1])
        if self._stated_unit and size != units.energy(self._stated_unit):
            self._account.notes.append(
                f"{self._sheet.source} gives its unit as {unit}, so --unit was not used."
            )
        return unit

    def _read_wide(self, cells: Cells) -> Values:
        return Values.of(zip(self._header.years.values(), map(self._number, cells), strict=True))

    def _read_long(self, cells: Cells) -> Values:
        year, text, *flag = cells
        if flag and flag[0].strip().casefold() in ("x", "c", "..") and text.strip() in ("", "0"):
            text = flag[0]
        return Values.of([(parse_year(year), self._number(text))])

    def _number(self, text: str) -> float:
        if text == "0":
            return 0.0
        return INAPPLICABLE if text.strip() in ("x", "X") else self._sheet.numbers.parse(text)


def _cell_getter(positions: Sequence[int]) -> Callable[[list[str]], Cells]:
    if len(positions) > 1:
        return itemgetter(*positions)
    if not positions:
        return lambda _: ()
    (only,) = positions
    return lambda cells: (cells[only],)
