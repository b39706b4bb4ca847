"""The sentences that open a comparison."""

from collections.abc import Iterator, Sequence

import pandas as pd

from calib.formatting import counted
from calib.reports.compare_tables import largest_first, parts_in
from calib.reports.unit import Unit
from calib.reports.waterfall import signed
from calib.reports.wording import explained, listed, on_warnings
from studies.comparison.parameters import APART, OUTSIDE
from studies.tables import CELL

_MOST_RUNS = 3


def compare_findings(
    first: str, waterfall: pd.DataFrame, differing: pd.DataFrame, notes: Sequence[str], unit: Unit
) -> Iterator[str]:
    sums = waterfall.groupby("run", sort=False)[["start", *parts_in(waterfall), "end", "gap"]].sum()
    year, start = waterfall["year"].iloc[0], sums["start"].iloc[0]
    ends = (
        f"{name} gives {unit.text(end)}" + (f" ({end / start - 1:+z.1%})" if start else "")
        for name, end in sums["end"].items()
    )
    yield f"In {year}, {first} gives {unit.text(start)}; {listed(ends, most=_MOST_RUNS)}."
    widest = sums.iloc[int(sums["gap"].abs().argmax())]
    parts = widest[parts_in(waterfall)].sort_values(key=abs, ascending=False)
    if causes := [f"{part} {signed(unit.of(size))}" for part, size in parts.items() if size]:
        which = "The gap" if len(sums) == 1 else f"The widest gap, to {widest.name},"
        if len(causes) == 1:
            part = parts.index[0]
            yield f"{which} is all {'' if part == 'unexplained' else 'due to the '}{part}."
        else:
            yield f"{which} divides, in {unit}, into {listed(causes)}."
    else:
        yield "Nothing that differs between them moves the total."
    yield _on_parameters(differing, is_one_cell=len(waterfall[CELL].drop_duplicates()) == 1)
    yield on_warnings(notes) or (
        "The parts are the model's arithmetic: they say why the runs differ, not which is right."
    )


def _on_parameters(differing: pd.DataFrame, *, is_one_cell: bool) -> str:
    if differing.empty:
        return "No parameter that can be compared differs."
    text = f"They differ in {counted(len(differing), 'parameter value')}"
    if differing["verdict"].astype(bool).any():
        beyond = int(differing["verdict"].isin([OUTSIDE, APART]).sum())
        text += f", {beyond or 'none'} of them by more than a fit's 90% interval"
    top = largest_first(differing).iloc[0]
    if abs(top["effect"]) > 0:
        where = "" if is_one_cell else f" in {top['region']} {top['industry']}"
        text += f"; {explained(top['parameter'], top['meaning'])}{where} does most by itself"
    return f"{text}."
