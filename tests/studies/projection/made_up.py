"""A small economy whose projections can be worked by hand."""

import pandas as pd

from model.registry import WIM
from model.wiminput import WimInput
from studies.projection import REFERENCE, Extrapolator
from studies.projection.macro import Methods
from studies.projection.plan import ProjectionPlan
from targets.dataset import COLUMNS
from targets.history import cell_histories
from targets.reading import dataset_from_frames

MONEY = "billion 2010 USD"
# With these, energy is in proportion to output and no fuel switches.
FROZEN = "<REINew>1</REINew>" + "".join(
    f"<{name}>0</{name}>" for name in ("TPCRemGR", "TPCNewGR", "TPCRemElas", "TPCAddElas")
)
NO_SWITCHING = "".join(
    f'<FuelElas fuel="{group}" price="{group}">0</FuelElas>'
    for group in ("petroleum", "gas", "coal", "electricity")
)


def growing(first, rate, years):
    return {year: first * (1 + rate) ** (year - years[0]) for year in years}


def dataset(industry="food", *, use=None, output=None, prices=None, macro=(), eaf=None, **units):
    """China, observed in 2010. Each series is a dictionary by year; `use` is by "FUEL [use]"."""
    use = use or {fuel: {2010: 100} for fuel in ("DS", "NG", "EL")}
    output = output or {industry: {2010: 10, 2030: 30}}
    prices = prices or {"petroleum": {2010: 20}, "gas": {2010: 10}, "electricity": {2010: 30}}
    rows = {
        "consumption": [
            (industry, name[:2], *point, "TBtu", name[3:]) for name, *point in _points(use)
        ],
        "output": [(*row, units.get(row[0], MONEY), "") for row in _points(output)],
        "prices": [
            (*row, units.get("price_unit", "2010 USD/MMBtu"), "") for row in _points(prices)
        ],
        "macro": [(*row, units.get(row[0], MONEY)) for row in _points(dict(macro))],
        "processes": [("steel", *row) for row in _points({"EAF": eaf or {}})],
    }
    return dataset_from_frames(
        **{
            name: pd.DataFrame([("CHI", *row) for row in table], columns=COLUMNS[name])
            for name, table in rows.items()
            if table
        }
    )


def _points(series):
    return [(name, *point) for name, values in series.items() for point in values.items()]


def project(
    data, to_year, case=REFERENCE, *, regional="", own=NO_SWITCHING, base_year=None, **methods
):
    (history,) = cell_histories(data).values()
    cell = f'<Industry name="{history.industry}">{FROZEN}{own}</Industry>'
    params = WimInput(f'<WIMInput><Region name="CHI">{regional}{cell}</Region></WIMInput>'.encode())
    plan = ProjectionPlan(WIM, Extrapolator(data, params, Methods(**methods)), to_year, base_year)
    return plan.project(history, case)
