"""A random balance whose sums are known, and the layouts in which the IEA would publish it."""

import csv
import io
import random
import zipfile
from collections import Counter

YEARS = (2018, 2019, 2020)
PLACES = {"MEXICO": "Mexico", "CHILE": "Chile"}
# Each code's name and its code since 2025.
PRODUCTS = {
    "COKCOAL": ("Coking coal", "COKING_COAL"),
    "OVENCOKE": ("Coke oven coke", "COKE_OVEN_COKE_OTH"),
    "NATGAS": ("Natural gas", "NATURAL_GAS"),
    "RESFUEL": ("Fuel oil", "FUEL_OIL_RESIDUAL"),
    "ELECTR": ("Electricity", "ELECTRICITY"),
}
FUELS = {"COKCOAL": "CL", "OVENCOKE": "CL", "NATGAS": "NG", "RESFUEL": "RS", "ELECTR": "EL"}
GROUPS = {"CL": "coal", "NG": "gas", "RS": "petroleum", "EL": "electricity"}
# Each code's name, its code since 2025, its sign and its industry.
FLOWS = {
    "MARBUNK": ("International marine bunkers", "BUNKERS_MARINE", -1, None),
    "AVBUNK": ("International aviation bunkers", "BUNKERS_AVIATION", -1, None),
    "TES": ("Total energy supply", "TES", 1, None),
    "TBLASTFUR": ("Blast furnaces (transf.)", "TBLASTFUR", -1, "steel"),
    "TCOKEOVS": ("Coke ovens (transf.)", "TCOKEOVS", -1, "steel"),
    "EBLASTFUR": ("Blast furnaces (energy)", "EBLASTFUR", -1, "steel"),
    "ECOKEOVS": ("Coke ovens (energy)", "ECOKEOVS", -1, "steel"),
    "EREFINER": ("Oil refineries (energy)", "EREFINER", -1, "refining"),
    "TFC": ("Total final consumption", "TFC", 1, None),
    "IRONSTL": ("Iron and steel", "IRONSTL", 1, "steel"),
    "FOODPRO": ("Food and tobacco", "FOODPRO", 1, "food"),
    "AGRICULT": ("Agriculture/forestry", "AGRI_FOREST", 1, "agriculture"),
    "FISHING": ("Fishing", "FISHING", 1, "agriculture"),
}


def random_balance(seed):
    """TJ by place, flow and product, for each of `YEARS`."""
    draw = random.Random(seed)
    rows = {}
    for place in PLACES:
        for flow, (_, _, sign, _) in FLOWS.items():
            for product in ["RESFUEL"] if "BUNK" in flow else PRODUCTS:
                is_output = (flow, product) == ("TCOKEOVS", "OVENCOKE")
                size = -sign * 20 if is_output else sign * draw.randint(100, 900)
                rows[place, flow, product] = [round(size * draw.uniform(1, 1.1), 2) for _ in YEARS]
    return rows


def expected_sums(rows):
    """By industry or `total`, fuel and year."""
    sums = Counter()
    for (_, flow, product), values in rows.items():
        sign, industry = FLOWS[flow][2:]
        if product == "ELECTR":
            in_total = flow == "TFC" or flow.startswith("E")
        else:
            in_total = flow == "TES" or "BUNK" in flow
        for year, value in zip(YEARS, values, strict=True):
            if industry:
                sums[industry, FUELS[product], year] += sign * value
            if in_total:
                sums["total", GROUPS[FUELS[product]], year] += sign * value
    return dict(sums)


def with_subtotals_and_memos(rows):
    more = {}

    def add(key, values):
        more[key] = [a + b for a, b in zip(more.get(key, [0] * len(YEARS)), values, strict=True)]

    for (place, flow, product), values in rows.items():
        wholes = {"CL": ["COAL", "MTOTSOLID"], "RS": ["TOTPRODS", "MTOTOIL"]}.get(
            FUELS[product], []
        )
        above = {"IRONSTL": ["MANUFACT", "TOTIND"], "FOODPRO": ["MANUFACT", "TOTIND"]}.get(flow, [])
        above = ["TOTENGY"] if flow.startswith("E") else above
        for each_flow in (flow, *above):
            for each_product in (product, *wholes, "TOTAL"):
                add((place, each_flow, each_product), values)
                add(("WORLD", each_flow, each_product), values)
        add(("MGREENLAND", flow, product), values)
        add((place, "NEIRONSTL", product), [1] * len(YEARS))
        add((place, flow, "MRENEW"), values)
    return {key: [round(value, 2) for value in values] for key, values in more.items()}


def _csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def _named(place, flow, product):
    return PLACES.get(place, place), FLOWS.get(flow, [flow])[0], PRODUCTS.get(product, [product])[0]


def _in_2025(place, flow, product):
    return place, FLOWS.get(flow, [0, flow])[1], PRODUCTS.get(product, [0, product])[1]


def _cells(rows, labels=lambda *key: key):
    for key, values in rows.items():
        yield from ((*labels(*key), *pair) for pair in zip(YEARS, values, strict=True))


def wide(rows):
    return _csv([("COUNTRY", "FLOW", "PRODUCT", *YEARS), *((*k, *v) for k, v in rows.items())])


def wide_with_names_and_decimal_commas(rows):
    body = ((*_named(*k), *(f"{v:.2f}".replace(".", ",") for v in vs)) for k, vs in rows.items())
    return _csv([("", "", "TIME", *YEARS), ("COUNTRY", "FLOW", "PRODUCT"), *body], ";")


def long_with_2025_codes(rows):
    header = (
        "COUNTRY",
        "ENERGY_BALANCE_FLOW",
        "ENERGY_PRODUCT",
        "TIME_PERIOD",
        "OBS_VALUE",
        "UNIT",
    )
    return _csv([header, *((*cell, "TJ") for cell in _cells(rows, _in_2025))])


def fixed_width(rows):
    """In both units. The codes of 2025 fill their fields, and some overflow."""
    return "".join(
        f"{place:16}{product:16}{year:<16}{flow:16}{unit:16}{value / size:20.8f} \n"
        for place, flow, product, year, value in _cells(rows, _in_2025)
        for unit, size in (("KTOE", 41.868), ("TJ", 1))
    )


def spaced_with_the_flow_first(rows):
    return "".join(f"{c} {p} {f} {year} {value}\n" for c, f, p, year, value in _cells(rows))


def zipped(rows):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, part in enumerate((0, 1), start=1):
            half = {key: values for key, values in rows.items() if (key[0] == "CHILE") == part}
            archive.writestr(f"WBIG/WORLDBIG{number}.TXT", fixed_width(half))
        archive.writestr("readme.txt", "Made-up figures")
    return data.getvalue()


def _across(rows, position):
    table = {}
    for *labels, year, value in _cells(rows, _named):
        across = labels.pop(position)
        table.setdefault((*labels, year), {})[across] = value
    columns = list(dict.fromkeys(name for row in table.values() for name in row))
    header = [name for at, name in enumerate(("Country", "Flow", "Product")) if at != position]
    body = ((*key, *(row.get(name, "") for name in columns)) for key, row in table.items())
    return _csv([("Unit: TJ",), (*header, "Time", *columns), *body])


def products_across(rows):
    return _across(rows, 2)


def flows_across(rows):
    return _across(rows, 1)


LAYOUTS = [
    wide,
    wide_with_names_and_decimal_commas,
    long_with_2025_codes,
    fixed_width,
    spaced_with_the_flow_first,
    zipped,
    products_across,
    flows_across,
]
