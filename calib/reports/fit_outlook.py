"""A fit to a published outlook, for the report and the terminal."""

import pandas as pd

from calib.reports.page import Block, Section, Table
from calib.reports.project_published import SERIES, growth_charts
from studies.fitting.outlook_tables import OBJECTS
from studies.outlook.published import subject_of

FORMATS = {
    **dict.fromkeys(("published", "before", "after"), ".3g"),
    **dict.fromkeys(("prior_deviations", "history_deviations"), "+.1f"),
}
NOTABLE_SHIFT = 0.25
"""In prior deviations."""

_SHIFTS = (
    "These parameters had to move from the values that history alone gives. Prior deviations are "
    "the move in standard deviations of the prior, and history deviations in those of the earlier "
    "estimate. History has no say on what acts only on the future; it objects where the cell's "
    "past is now fitted clearly worse. outlook_shifts.csv has the smaller moves too."
)


def outlook_section(growth: pd.DataFrame, shifts: pd.DataFrame) -> Section:
    charts = growth_charts(growth, {"before": "history alone", "after": "with the outlook"})
    blocks: list[Block] = [verdict(shifts), *charts, Table(met(growth), FORMATS)]
    if len(notable := notable_shifts(shifts)):
        blocks += [_SHIFTS, Table(notable, FORMATS)]
    return Section("Fit to the outlook", blocks)


def met(growth: pd.DataFrame) -> pd.DataFrame:
    """Growth to the last year of each series."""
    rows = [
        (
            subject_of(last["region"], last["industry"], last["variable"], last["fuel"]),
            f"{last['from_year']}-{last['year']}",
            *last[["published", "before", "after"]],
        )
        for _, last in growth.groupby(SERIES, sort=False).tail(1).iterrows()
    ]
    return pd.DataFrame(rows, columns=["series", "years", "published", "before", "after"])


def notable_shifts(shifts: pd.DataFrame) -> pd.DataFrame:
    return shifts[
        (shifts["prior_deviations"].abs() >= NOTABLE_SHIFT) | (shifts["history"] == OBJECTS)
    ]


def verdict(shifts: pd.DataFrame) -> str:
    if shifts.empty:
        return "No parameter moved for the outlook."
    first = shifts.iloc[0]
    objecting = shifts[shifts["history"] == OBJECTS].drop_duplicates(["region", "industry"])
    cells = ", ".join(objecting["region"] + " " + objecting["industry"])
    return (
        f"The outlook moved {first.parameter} of {first.region} {first.industry} furthest, by "
        f"{first.prior_deviations:+.1f} prior deviations. "
        + (f"History objects in {cells}." if cells else "History does not object.")
    )
