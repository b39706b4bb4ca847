"""Made-up statistics in the layouts of the UN Energy Statistics Database."""

import csv
import io
from itertools import groupby
from typing import NamedTuple

from targets.importers.un.codes import COMMODITIES, TRANSACTIONS, find_area

# Each commodity's unit, and the standard TJ in one of them.
UNITS = {
    "0100": ("TN", 25.8),
    "0311": ("TN", 28.2),
    "3000": ("TJ", 1.0),
    "4100": ("TN", 42.3),
    "4630": ("TN", 47.3),
    "4670": ("TN", 43.0),
    "4680": ("TN", 40.4),
    "7000": ("GWHR", 3.6),
}
UNIT_NAMES = {"TN": "Metric tons,  thousand", "TJ": "Terajoules", "GWHR": "Kilowatt-hours, million"}
SUBTOTALS = {
    "1214": [f"1214{letter}" for letter in "ABCDEFGHIJO"],
    "121": ["1211", "1213", "1214"],
    "123": ["1231", "1232"],
    "12": ["121", "123"],
    "NA": ["11", "12"],
    "09": ["0911", "0912", "0921", "0924", "0925"],
    "08": ["084", "086"],
}


class Row(NamedTuple):
    area: str
    commodity: str
    transaction: str
    year: int
    value: float | str

    @property
    def unit(self):
        return UNITS.get(self.commodity, ("TJ", 1.0))


def series_rows(area, commodity, transaction, *values, first=2000):
    """None is a year without a row."""
    by_year = enumerate(values, start=first)
    return [Row(area, commodity, transaction, *pair) for pair in by_year if pair[1] is not None]


def with_subtotals(rows):
    values = {row[:4]: row.value for row in rows}
    for area, commodity, year in sorted({(row.area, row.commodity, row.year) for row in rows}):
        for subtotal, parts in SUBTOTALS.items():
            keys = [key for part in parts if (key := (area, commodity, part, year)) in values]
            if keys:
                values[area, commodity, subtotal, year] = sum(values[key] for key in keys)
    return [Row(*key, value) for key, value in values.items()]


def random_country(random, area, years, uses=("1211", "1213", "1214F", "1214O", "1232", "0925")):
    """Use, trade and supply that agree with each other, without subtotals."""
    flows = {code: [*uses, "11"][: len(uses) + (code != "7000")] for code in UNITS}
    flows |= {"0311": ["1211", "084"], "0371": ["1211", "0924"], "4100": ["086"]}
    rows = []
    for commodity, transactions in flows.items():
        levels = {code: random.randint(200, 900) for code in transactions}
        for year in years:
            use = {code: level + random.randint(0, 20) for code, level in levels.items()}
            supply = sum(use.values())
            imports, exports = (0, 0) if commodity == "0371" else (supply // 2, supply // 5)
            use |= {"01": supply - imports + exports, "03": imports, "04": exports, "GA": supply}
            rows += [
                Row(area, commodity, code, year, value) for code, value in use.items() if value
            ]
    return rows


def _multiplier(row):
    return 3 if row.unit[0] == "TN" else 0


def _by_series(rows):
    return ((list(group)) for _, group in groupby(sorted(rows, key=str), key=lambda row: row[:3]))


def _message(body):
    return (
        '<?xml version="1.0" encoding="utf-8"?><m:Data xmlns:m="urn:message" xmlns:g="urn:generic">'
        f"<m:Header/><m:DataSet>{body}</m:DataSet></m:Data>"
    )


def structure_specific(rows):
    def series(group):
        first = group[0]
        observations = "".join(
            f'<Obs TIME_PERIOD="{row.year}" OBS_VALUE="{row.value}" UNIT_MULT="{_multiplier(row)}" '
            f'OBS_STATUS="A" CONVERSION_FACTOR="{row.unit[1]:.7f}" />'
            for row in group
        )
        return (
            f'<Series FREQ="A" REF_AREA="{first.area}" COMMODITY="{first.commodity}" '
            f'TRANSACTION="{first.transaction}" UNIT_MEASURE="{first.unit[0]}">'
            f"{observations}</Series>"
        )

    return _message("".join(map(series, _by_series(rows))))


def generic(rows):
    def values(tag, **fields):
        inner = "".join(f'<g:Value id="{name}" value="{text}"/>' for name, text in fields.items())
        return f"<g:{tag}>{inner}</g:{tag}>"

    def series(group):
        area, commodity, transaction, *_ = first = group[0]
        key = values("SeriesKey", REF_AREA=area, COMMODITY=commodity, TRANSACTION=transaction)
        observations = "".join(
            f'<g:Obs><g:ObsDimension value="{row.year}"/><g:ObsValue value="{row.value}"/>'
            f"{values('Attributes', CONVERSION_FACTOR=row.unit[1])}</g:Obs>"
            for row in group
        )
        unit = values("Attributes", UNIT_MEASURE=first.unit[0])
        return f"<g:Series>{key}{unit}{observations}</g:Series>\n"

    return _message("".join(map(series, _by_series(rows))))


def _table(header, lines, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([header.split(","), *lines])
    return text.getvalue()


def sdmx_table(rows):
    header = "REF_AREA,COMMODITY,TRANSACTION,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,CONVERSION_FACTOR"
    return _table(header, [(*row, *row.unit) for row in rows])


def spreadsheet(rows):
    """The same table, saved again by a program that reads codes as numbers."""
    return sdmx_table(
        [row._replace(transaction=row.transaction.lstrip("0")) for row in rows]
    ).replace(",0100,", ",100,")


def undata(rows):
    def name(codes, code):
        return codes.name(code) if code in codes.rows else code

    lines = [
        (
            find_area(row.area)[1],
            f"{name(COMMODITIES, row.commodity)} - {name(TRANSACTIONS, row.transaction).lower()}",
            *(row.year, UNIT_NAMES[row.unit[0]], row.value, ""),
        )
        for row in rows
    ]
    header = "Country or Area,Commodity - Transaction,Year,Unit,Quantity,Quantity Footnotes"
    return _table(header, [*lines, (), ("fnSeqID", "Footnote"), (1, "Estimate")], delimiter=";")


LAYOUTS = (structure_specific, generic, sdmx_table, spreadsheet, undata)
