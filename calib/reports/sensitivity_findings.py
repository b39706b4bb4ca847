"""The sentences that open the report of a sensitivity study."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from calib.formatting import format_value
from calib.reports import sensitivity_tables as tables
from calib.reports.unit import Unit
from calib.reports.wording import explained, listed, on_warnings

Frames = Mapping[str, pd.DataFrame]

_AMONG = "Of the parameters varied"
"""By default these are only the price elasticities, and a trend may matter far more."""


def sensitivity_findings(
    frames: Frames, method: str, notes: Sequence[str], unit: Unit, *, is_calibrated: bool
) -> Iterator[str]:
    """Energy in `frames` is already in `unit`."""
    summary, rows = frames["summary"], frames["sensitivity"]
    cells, year = tables.overview(rows, frames["elasticities"], summary), summary["year"].iloc[0]
    if cells["first"].isna().all():
        yield f"None of the parameters that were varied moves total energy in {year}."
    elif len(cells) == 1:
        yield from _on_one(tables.effective(rows[rows["quantity"] == "total"]), method, year, unit)
    else:
        counts = cells["first"].value_counts()
        others = [f"{name} in {count}" for name, count in counts.iloc[1:3].items()]
        yield (
            f"{_AMONG}, {explained(str(counts.index[0]))} matters most to total energy in "
            f"{year} in {counts.iloc[0]} of the {len(cells)} cells"
            f"{'; ' + listed(others) if others else ''}."
        )
    if len(demand := cells[["short_run", "long_run"]].dropna()):
        short, long = demand.median()
        yield (
            f"{'In the median cell, the' if len(cells) > 1 else 'The'} price elasticity of total "
            f"energy is {short:z.3f} in the first year and {long:z.3f} by {year}."
        )
    else:
        yield "The price elasticities could not be measured, because runs of the model failed."
    doubt = "The ranking holds only for the ranges that were varied and the prices of this case"
    if not is_calibrated:
        doubt += ", and the parameters are not calibrated"
    yield f"{doubt}. {on_warnings(notes)}".strip()


def _on_one(total: pd.DataFrame, method: str, year: int, unit: Unit) -> Iterator[str]:
    names, size = total["parameter"].tolist(), tables.importance(total)
    if method == "sobol":
        effects = [f"{share:.0%}" for share in size]
        effect = f"with its interactions it causes {effects[0]} of the variance"
    else:
        effects = [f"{share:.1%}" for share in size / total["baseline"]]
        amount = format_value(float(size.iloc[0]))
        effect = f"over its range it moves energy by {amount} {unit}, or {effects[0]}"
    yield f"{_AMONG}, {explained(names[0])} matters most to total energy in {year}: {effect}."
    if following := [
        f"{name} ({text})" for name, text in zip(names[1:3], effects[1:3], strict=True)
    ]:
        yield f"Next {'come' if len(following) > 1 else 'comes'} {listed(following)}."
