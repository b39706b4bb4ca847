"""The sentences that open a comparison."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from calib.formatting import counted
from calib.reports.cells import cells_of
from calib.reports.compare_tables import largest_first, parts_in
from calib.reports.unit import Unit
from calib.reports.waterfall import signed
from calib.reports.wording import explained, listed, on_skipped, on_warnings
from studies.comparison.parameters import APART, OUTSIDE

_MOST_RUNS = 3


def compare_findings(
    first: str, frames: Mapping[str, pd.DataFrame], notes: Sequence[str], unit: Unit
) -> Iterator[str]:
    waterfall, differing = frames["waterfall"], frames["parameters"]
    cells = len(cells_of(waterfall))
    sums = waterfall.groupby("run", sort=False)[["start", *parts_in(waterfall), "end", "gap"]].sum()
    year, start = waterfall["year"].iloc[0], sums["start"].iloc[0]
    ends = (
        f"{name} gives {unit.text(end)}" + (f" ({end / start - 1:+z.1%})" if start else "")
        for name, end in sums["end"].items()
    )
    summed = f", summed over {cells} cells" if cells > 1 else ""
    yield (
        f"In {year}{summed}, {first} gives {unit.text(start)}; {listed(ends, most=_MOST_RUNS)}."
        + on_skipped(len(frames["skipped"]))
    )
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
    pair = "They" if len(sums) == 1 else f"{first} and {widest.name}"
    yield _on_parameters(pair, differing[differing["run"] == widest.name], is_one_cell=cells == 1)
    yield on_warnings(notes) or (
        "The parts are the model's arithmetic: they say why the runs differ, not which is right."
    )


def _on_parameters(pair: str, differing: pd.DataFrame, *, is_one_cell: bool) -> str:
    if differing.empty:
        return f"{pair} differ in no parameter that can be compared."
    text = f"{pair} differ in {counted(len(differing), 'parameter value')}"
    if differing["verdict"].astype(bool).any():
        beyond = int(differing["verdict"].isin([OUTSIDE, APART]).sum())
        text += f", {beyond or 'none'} of them by more than a fit's 90% interval"
    top = largest_first(differing).iloc[0]
    if abs(top["effect"]) > 0:
        where = "" if is_one_cell else f" in {top['region']} {top['industry']}"
        text += f"; {explained(top['parameter'], top['meaning'])}{where} moves energy most"
    return f"{text}."
