"""The GDP tables of EIA's International Energy Outlook, to `macro`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.vocabulary import REGIONS, spelling_key
from targets import units
from targets.files import Row, Sheet, find_year
from targets.files.numbers import is_number
from targets.files.table import shorten
from targets.importers.steps.downloads import describe_kind, sheets_of, wrong_kind
from targets.importers.steps.ledger import Ledger, YearlyValues, add_aliases, overlay
from targets.importers.steps.log import NEGLIGIBLE_SHARE, Imported, ImportLog, is_unknown, listing
from targets.importers.steps.places import Place, find_place, usable_place
from targets.importers.steps.regional import sum_to_regions
from targets.importers.steps.unread import watched

_HEADER_ROWS = 100
_GDP = re.compile(r"\bGDP\b|gross domestic product", re.IGNORECASE)
_MARKET_RATES = re.compile(r"market exchange|\bMER\b", re.IGNORECASE)
_PARITY = re.compile(r"purchasing power|\bPPP\b", re.IGNORECASE)
_NOT_GDP = re.compile(r"intensity|capita|per person|deflator", re.IGNORECASE)
_REFERENCE = re.compile(r"\breference\b", re.IGNORECASE)
_CASE = re.compile(r"[\w -]{1,50} case\b", re.IGNORECASE)
_MONEY = re.compile(r"\b[mbt]r?illion [^(),]*(dollars|\$|USD)", re.IGNORECASE)
_TITLE = re.compile(r"^\s*Table \w|^\s*World \w+ \w|\bGDP\b|gross domestic product", re.IGNORECASE)
_HEADINGS = {"unit", "units", "region", "regions", "regioncountry"}
_LABEL_HEADINGS = ("region", "unit", "fullname")
_WORLD = "WORL"
_REGIONS_OF_2023 = {
    "Western Europe": "EUR",
    "Eastern Europe and Eurasia": "URA",
    "Other Americas": "CSA",
    "Other Asia-Pacific": "OAS",
}
# To the IEA these are only the countries that it does not name.
_WHOLE_REGIONS = {
    "Other Non-OECD Asia": "OAS",
    "Other Asia": "OAS",
    "Other Non-OECD Americas": "CSA",
}
_BY_SPELLING = {
    spelling_key(name): code for name, code in (_REGIONS_OF_2023 | _WHOLE_REGIONS).items()
}
_FOOTNOTE = re.compile(r"\s*(/\s?\w|\b\w/|[(\[]\w[)\]]|[*\u2020\u00b9\u00b2\u00b3\u1d43\u1d47]+)$")


@dataclass(frozen=True, eq=False)
class _GdpTable:
    sheet: Sheet
    header: Row
    rows: list[Row]
    titles: list[str]
    above: Sequence[Row] = ()

    @property
    def title(self) -> str:
        return ", ".join(self.titles)

    @property
    def unit(self) -> str:
        """A published table gives it under its title."""
        found = _MONEY.search(self.title)
        return found[0] if found else ""


def read_ieo(paths: Sequence[Path], log: ImportLog) -> Imported:
    parts = overlay([frame for path in paths for frame in _read(path, log)], log.notes)
    is_world = parts.index.isin([_WORLD], level="place")
    parts, world = parts[~is_world], parts[is_world]
    macro = sum_to_regions(parts, ["variable", "unit"], log, keep_countries=False)
    if macro.empty:
        raise log.nothing_usable(paths, "GDP of one of the model's regions")
    for (_, variable), written in macro.groupby(["region", "variable"])["unit"]:
        if written.nunique() > 1:
            raise InputError(
                f"The files give {variable} in {' and '.join(written.unique())}. Import one."
            )
    if absent := [region for region in REGIONS if region not in set(macro["region"])]:
        log.note(f"There is no GDP for {', '.join(absent)}.")
    else:
        _check_against_world(macro, world, log)
    return Imported({"macro": macro}, log)


def _check_against_world(macro: pd.DataFrame, world: pd.DataFrame, log: ImportLog) -> None:
    by_year = macro.dropna(subset="value").groupby(["variable", "year"])["value"]
    sums = by_year.sum()[by_year.count() == len(REGIONS)]
    for (_, variable, _), values in zip(world.index, world.to_numpy(), strict=True):
        own = sums[sums.index.isin([variable], level="variable")].droplevel("variable")
        ratios = (own / pd.Series(values, world.columns)).dropna()
        if len(off := ratios[(ratios - 1).abs() > NEGLIGIBLE_SHARE]):
            log.note_partial_sum(
                f"The regions add up to {off.iloc[0]:.0%} of the world's GDP in {off.index[0]}. "
                "Check the log for a row that was left out or put in the wrong region."
            )


def _read(path: Path, log: ImportLog) -> list[pd.DataFrame]:
    """A workbook may hold other tables than GDP, and other cases than the Reference case."""
    tables = []
    for sheet in sheets_of(path, "ieo"):
        if found := _tables_in(sheet):
            tables += found
        elif sheet.name:
            log.leave_out("sheet", sheet.name, "no table")
    if not tables:
        problem = (
            "not a table of the International Energy Outlook. It needs a header with 'Region' or "
            "'units', and years."
        )
        raise wrong_kind(path, "ieo", problem)
    for wanted, reason in ((_is_gdp, "not GDP"), (_REFERENCE.search, "not the Reference case")):
        kept = [table for table in tables if wanted(table.title)]
        for table in tables if kept else ():
            if table not in kept and (wanted is _is_gdp or _CASE.search(table.title)):
                log.leave_out("sheet", table.sheet.name or table.title, reason)
                tables = [each for each in tables if each is not table]
    try:
        return [_read_table(table, log) for table in tables]
    except InputError:
        if kind := describe_kind(path, "ieo"):
            raise InputError(f"{path.name}: not the Outlook's GDP.{kind}") from None
        raise


def _tables_in(sheet: Sheet) -> list[_GdpTable]:
    """A table under another has its own title. A header that is only repeated has none."""
    if not any(map(_as_header, sheet.head[:_HEADER_ROWS], [None, *sheet.head])):
        return []
    tables: list[_GdpTable] = []
    pending: list[Row] = []  # the rows without figures since the last with any
    above = None
    for row in sheet.rows:
        header, above = _as_header(row, above), row
        if not header:
            pending.append(row)
            if tables and any(map(is_number, row.cells[1:])):
                tables[-1].rows.extend(pending)
                pending = []
            continue
        titles = [cell for each in pending for cell in each.cells]
        first = next((at for at, text in enumerate(titles) if _TITLE.search(text)), None)
        if not tables:
            tables.append(_GdpTable(sheet, header, [], titles, pending))
        elif first is not None or header.cells != tables[-1].header.cells:
            own = tables[-1].titles if first is None else titles[first:]
            tables.append(_GdpTable(sheet, header, [], own))
        pending = []
    tables[-1].rows.extend(pending)
    return tables


def _as_header(row: Row, above: Row | None) -> Row | None:
    """`Region` may stand in the row above the years, beside `History` and `Projections`."""
    if not any(map(find_year, row.cells)):
        return None
    if _HEADINGS.intersection(map(spelling_key, row.cells)):
        return row
    upper = above.cells if above and not any(map(find_year, above.cells)) else []
    if not _HEADINGS.intersection(map(spelling_key, upper)):
        return None
    cells = zip_longest(row.cells, upper, fillvalue="")
    return Row(row.number, [cell.strip() or heading for cell, heading in cells])


def _read_table(table: _GdpTable, log: ImportLog) -> pd.DataFrame:
    sheet, header = table.sheet, table.header
    keys = [spelling_key(cell).removesuffix("s") for cell in header.cells]
    years = {at: year for at, cell in enumerate(header.cells) if (year := find_year(cell))}
    if len(set(years.values())) < len(years):
        raise InputError(f"{sheet.source}, row {header.number}: a year stands over two columns.")
    labels_at = [at for at, key in enumerate(keys) if key.startswith(_LABEL_HEADINGS)]
    own = Sheet.from_rows(chain(table.above, table.rows), sheet.source)
    rows = list(watched(own, header, [*years, *labels_at], log).rows)[len(table.above) :]
    named = [dict(zip(keys, row.cells, strict=False)) for row in rows]
    chosen = _chosen_case({_case(fields.get("fullname", "")) for fields in named}, table, log)
    first = next((at for at, key in enumerate(keys) if key.startswith("region")), None)
    first = first if first is not None else keys.index("") if "" in keys else 0

    ledger, group, labels = Ledger(sheet.source), "", []
    for row, fields in zip(rows, named, strict=True):
        full_name = fields.get("fullname", "")
        label = next(filter(None, map(str.strip, [*row.cells[first:][:1], *row.cells])))
        label, group = _region_label(label, full_name, group)
        cells = {year: row.cells[at] for at, year in years.items() if at < len(row.cells)}
        if not any(map(is_number, cells.values())):
            log.leave_out("row", label, "no numbers")
        elif "".join(row.cells[len(keys) :]).strip():
            ledger.report(row.number, "more cells than the header has.")
        elif chosen and _case(full_name) != chosen:
            log.leave_out("case", _case(full_name), "not the Reference case")
        elif place := _place(label, log):
            labels.append(label)
            try:
                unit = fields.get("unit", "") if "unit" in keys else table.unit
                if not unit.strip():
                    raise InputError(
                        "there is no unit. Add a line under the title, such as (billion 2015 "
                        "dollars), or fill in the units column."
                    )
                variable, size = _measure(f"{full_name} {table.title}", unit)
                numbers = [sheet.numbers.parse(text) * size.factor for text in cells.values()]
                values = YearlyValues.of(zip(cells, numbers, strict=True))
            except InputError as error:
                ledger.report(row.number, str(error))
            else:
                alias = log.choices.alias([label])
                ledger.add((place, variable, size.unit, alias), values, row.number)
    ledger.check()
    log.notes += ledger.notes
    note_borders(labels, log)
    return add_aliases(ledger.frame(["place", "variable", "unit", "alias"]))


def _place(label: str, log: ImportLog) -> str | None:
    """The world is kept to check the regions by. An unknown row is a region, so is in no sum."""
    name = model_name(label)
    code = usable_place(log, name, label)
    if spelling_key(name) in ("world", "totalworld"):
        return _WORLD
    return code if code and not is_unknown(code) else None


def _chosen_case(cases: set[str], table: _GdpTable, log: ImportLog) -> str:
    """The case to take, if there are several."""
    cases = cases - {""}
    references = sorted(filter(_REFERENCE.search, cases))
    if len(cases) > 1 and len(references) != 1:
        raise InputError(
            f"{table.sheet.source}: it has the cases {listing(sorted(cases))}. Download one of "
            "them alone."
        )
    in_title = _CASE.search(table.title)
    case = min(cases) if len(cases) == 1 else in_title[0].strip() if in_title and not cases else ""
    if case and not _REFERENCE.search(case):
        log.note(f"{table.sheet.source}: '{shorten(case)}' is not the Reference case.")
    return references[0] if len(cases) > 1 else ""


def _case(full_name: str) -> str:
    last = full_name.rpartition(":")[2].strip(' "').casefold() if ":" in full_name else ""
    return "" if last == "other" or find_region(last) else last


def _region_label(label: str, full_name: str, group: str) -> tuple[str, str]:
    """A row's region, and the group that it stands in: three rows are named only `Other`."""
    path = [step.strip(' "') for step in full_name.split(":")[1:]]
    if _case(full_name) and label.casefold() == _case(full_name) and len(path) > 1:
        label = path[-2]  # with several cases, each row is labelled with its case
    path = [step for step in path if step.casefold() == "other" or find_region(step)]
    if model_name(label).casefold() == "other":
        return f"Other {path[-2] if len(path) > 1 else group}", group
    place = find_region(label)
    return label, model_name(label) if place and place.kind == "group" else group


def _is_gdp(description: str) -> bool:
    return bool(_GDP.search(description)) and not _NOT_GDP.search(description)


def _measure(description: str, unit: str) -> tuple[str, units.Conversion]:
    if not _is_gdp(description):
        raise InputError("not gross domestic product, by its name and the table's title.")
    if _MARKET_RATES.search(description):
        return "gdp_mer", units.money(unit)
    if _PARITY.search(f"{description} {unit}"):
        size = units.money(unit)
        return "gdp", size._replace(unit=f"{size.unit.removesuffix(' PPP')} PPP")
    raise InputError("nothing says whether this is at purchasing power parity or market rates.")


def model_name(label: str) -> str:
    """The label without its footnote mark, and as the model calls that region."""
    label = label.strip()
    bare = label if _is_known(label) else _FOOTNOTE.sub("", label)
    # A superscript footnote mark is read from a workbook as the last character.
    if not _is_known(bare) and re.search(r"[a-f1-9]$", bare) and _is_known(bare[:-1]):
        bare = bare[:-1].strip()
    return _BY_SPELLING.get(spelling_key(bare), bare)


def find_region(label: str) -> Place | None:
    return find_place(model_name(label))


def _is_known(label: str) -> bool:
    return spelling_key(label) in ("other", *_BY_SPELLING) or find_place(label) is not None


def note_borders(labels: Collection[str], log: ImportLog) -> None:
    keys = [spelling_key(label) for label in labels]
    if met := [
        f"{name} as {region}"
        for name, region in _REGIONS_OF_2023.items()
        if any(key.startswith(spelling_key(name)) for key in keys)
    ]:
        log.note(
            f"The regions of the 2023 edition were taken as the model's ({listing(met)}), but "
            "their borders differ: Chile, for one, is in CSA and not in MXC."
        )
