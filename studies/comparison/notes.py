"""What a reader must know before trusting the parts of a gap."""

from collections.abc import Iterator, Sequence

import pandas as pd

from model.notes import Gravity, Note
from model.wiminput.layout import INDUSTRY_ELEMENTS
from studies.comparison.parameters import differences, tables_in_use
from studies.comparison.run import Run
from studies.outlook.notes import gather, warning_signs
from targets.dataset import output_measure
from targets.history import CellKey
from targets.selection import describe_cells

_NEGLIGIBLE = 1e-3
"""Of the energy in the last year."""


def notes_on_run(run: Run, cells: Sequence[CellKey]) -> Iterator[Note]:
    if run.covers is not None and (beyond := [key for key in cells if key not in run.covers]):
        why = dict.fromkeys(beyond, "so they take the values in its file, or the defaults")
        for text in describe_cells(f"{run.name} did not cover these cells", why):
            yield Note(text, "Cells not covered")
    if not run.stored:
        projections = [run.project(key) for key in cells]
        found = gather(projections, warning_signs)
        found += gather(projections, lambda each: each.drivers.case_notes)
        for note in map(Note.of, found):
            place = {"region": note.region, "industry": note.industry}
            yield Note(f"{run.name}: {note}", note.kind, note.gravity, **place)


def notes_on_gap(
    first: Run, other: Run, cells: Sequence[CellKey], gaps: pd.DataFrame
) -> Iterator[Note]:
    pair = f"{first.name} and {other.name}"
    if (rest := gaps["unexplained"].abs().sum()) > 0:
        share = rest / max(gaps["start"].sum(), gaps["end"].sum())
        yield Note(
            f"Between {pair}, {100 * share:.2g}% of the energy is unexplained, and is shown "
            "apart: a run cannot be repeated exactly, or fails with the other's inputs.",
            "Unexplained gaps",
            Gravity.WARNING if share > _NEGLIGIBLE else Gravity.CAUTION,
        )
    if gaps["model"].any():
        yield Note(
            f"{pair} use different models. A model cannot be told apart from its parameters, so "
            "`model` holds the effect of both.",
            "Different models",
        )
    projections = [(first.project(key), other.project(key)) for key in cells]
    if any(one.cell.years[0] != two.cell.years[0] for one, two in projections):
        yield Note(
            f"{pair} start from different base years. All that happens until the later one counts "
            "as data, since it is history in one run and projected in the other.",
            "Different base years",
        )
    units = {
        one.history.key: f"{one.history.output_unit} and {two.history.output_unit}"
        for one, two in projections
        if output_measure(one.history.output_unit) != output_measure(two.history.output_unit)
    }
    for text in describe_cells(f"{pair} measure output differently; only its growth counts", units):
        yield Note(text, "Different units of output")
    if gaps["parameters"].any() and gaps["data"].any() and first.estimates and other.estimates:
        yield Note(
            f"The data of {pair} differ. What other data did to the fitted values counts as "
            "parameters; `data` is only the point that the projection starts from.",
            "Data act through the fit too",
        )
    if first.has_parameters and other.has_parameters:
        yield from _on_unused_parameters(first, other, cells)


def _on_unused_parameters(first: Run, other: Run, cells: Sequence[CellKey]) -> Iterator[Note]:
    if first.plan.model.name != other.plan.model.name:
        return
    unused = {
        each.family.element
        for key in cells
        for each in differences(first, other, INDUSTRY_ELEMENTS, key)
        if not any(each.name in table for table in tables_in_use(first, other, key))
    }
    if unused:
        yield Note(
            f"{first.name} and {other.name} also differ in {', '.join(sorted(unused))}, which the "
            f"model {first.plan.model.name} does not use. See --model.",
            "Parameters of another model",
        )
