"""Naming the columns and headings of a table that are not read."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from model.notes import Note, Severity
from model.vocabulary import FUEL_NAMES, GROUP_NAMES, INDUSTRY_NAMES, REGION_NAMES, spelling_key
from targets.files.layout import Header, Layout
from targets.files.numbers import is_number
from targets.files.table import Row, shorten

NOT_READ = "Columns not read"

_REMARKS = re.compile(
    r"(?:data )?(?:(?:foot)?note|comment|remark|source|reference|citation|url|flag)s?",
    re.IGNORECASE,
)
_LABELS = {
    "region": (REGION_NAMES,),
    "industry": (INDUSTRY_NAMES,),
    "fuel": (FUEL_NAMES, GROUP_NAMES),
}
_MOST_NAMED = 50


def unread_columns(
    rows: Sequence[Row], header: Header, layout: Layout, source: str
) -> Iterator[Note]:
    """Figures get a warning, and so do labels that the table has no other column for."""
    read = {*header.positions.values(), *header.spread}
    columns: dict[int, list[str]] = {}
    for row in rows:
        for at, cell in enumerate(row.cells):
            if at not in read and cell.strip():
                columns.setdefault(at, []).append(cell.strip())
    by_reason: dict[tuple[str, Severity], list[str]] = {}
    for at, cells in sorted(columns.items()):
        heading = header.row.cells[at].strip() if at < header.width else ""
        name = f"'{shorten(heading)}'" if heading else f"column {at + 1}"
        if (heading or not _counts_rows(cells)) and (
            reason := _reason(heading, cells, header, layout)
        ):
            by_reason.setdefault(reason, []).append(name)
    for (sentence, severity), names in by_reason.items():
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        text = sentence.format(", ".join(names[:_MOST_NAMED]) + more)
        yield Note(f"{source}: {text}", NOT_READ, severity)


def unread_units(rows: Sequence[Row], header: Header, source: str) -> Iterator[Note]:
    """The `unit` column overrules a heading such as `Coal (TJ)`. After a year stands a remark."""
    if "unit" not in header.positions or header.spread_column == "year":
        return
    written = {spelling_key(row.cells[header.positions["unit"]]) for row in rows} - {""}
    for at in header.number_positions:
        if at in header.units and written and spelling_key(header.units[at]) not in written:
            text = (
                f"{source}: the `unit` column is used, and not what stands in the brackets of "
                f"'{shorten(header.row.cells[at].strip())}'."
            )
            yield Note(text, "Two units for a column", Severity.WARNING)


def _reason(
    heading: str, cells: Sequence[str], header: Header, layout: Layout
) -> tuple[str, Severity] | None:
    """A sentence with a place for the columns' names; None for a column of remarks."""
    distinct = set(cells)
    if any(is_number(cell.removesuffix("%")) for cell in distinct):
        why = f"The columns that are read: {', '.join(layout.columns)}."
        if header.spread:
            why = f"Only a column headed by a known {header.spread_column} is read."
        return f"the numbers under {{}} were left out. {why}", Severity.WARNING
    if _REMARKS.fullmatch(heading):
        return None
    absent = set(layout.optional) - {*header.positions, header.spread_column}
    for column, vocabularies in _LABELS.items():
        if column in absent and any(names.find(c) for names in vocabularies for c in distinct):
            text = f"the labels under {{}} are not read. To use them, head the column '{column}'."
            return text, Severity.WARNING
    return "the text under {} is not read.", Severity.CAUTION


def _counts_rows(cells: Sequence[str]) -> bool:
    """As the index that pandas and R write."""
    return cells[0] in ("0", "1") and all(
        later == str(int(earlier) + 1) for earlier, later in pairwise(cells)
    )
