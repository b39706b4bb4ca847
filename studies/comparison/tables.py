"""The cells that a comparison covers, and what it shows of each run."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from model.errors import InputError, RunFailed
from model.notes import Note
from model.registry import MODELS
from model.sectors import model_for
from model.vocabulary import INDUSTRIES, MEMBERS
from studies.comparison.parameters import differences, tables_in_use
from studies.comparison.run import Run
from studies.comparison.sources import FILE
from studies.fitting.origin import notes_on_origin
from studies.fitting.stored import notes_on_unconverged
from studies.parallel.engine import Progress
from studies.projection.macro import CannotProject
from studies.projection.notes import gather, warning_signs
from studies.projection.tables import projection_table, summary_table
from studies.tables import CELL, stack
from targets.builtin import builtin_source
from targets.history import CellKey, year_ranges
from targets.selection import ALL, NameList, describe_cells, select_industries, select_regions


def choose_cells(
    runs: Sequence[Run], region: NameList | None, industry: NameList | None
) -> tuple[list[CellKey], dict[CellKey, str]]:
    """The cells that are wanted, and why others that some run covers are not among them.

    What `region` and `industry` leave open is settled by the cells that all the runs cover, or,
    among files on their own, by those in which the files differ.
    """
    present: list[str] = []
    for run in runs:  # a place keeps the label of the first run that has it
        seen = set(map(run.data.label, present))
        present += [label for label in run.data.regions if label not in seen]
    regions = select_regions(region, present) if region else present
    industries = select_industries(industry) if industry else MEMBERS
    asked = [(r, i) for r in regions for i in industries]
    if region and industry:
        return asked, {}
    covers = {run: set(run.source.covers) for run in runs if run.source.covers is not None}
    if not covers:
        known = [key for key in asked if any(run.own(key) in run.data.histories for run in runs)]
        return [key for key in known if _files_differ(runs, key)] or known or [
            k for k in asked if industry or k[1] in INDUSTRIES
        ], {}
    lacking = {key: [r.name for r in covers if r.own(key) not in covers[r]] for key in asked}
    if common := [key for key in asked if not lacking[key]]:
        partly = {key: names for key, names in lacking.items() if 0 < len(names) < len(covers)}
        return common, {key: f"not covered by {', '.join(names)}" for key, names in partly.items()}
    both = " and ".join(run.name for run in covers)
    raise InputError(
        f"{both}: no {'such ' if region or industry else ''}cell is covered"
        f"{' by all of them' if len(covers) > 1 else ''}. Give both --region and --industry."
    )


def project_cells(
    runs: Sequence[Run], cells: Sequence[CellKey], progress: Progress | None
) -> tuple[list[CellKey], dict[CellKey, str]]:
    """The cells that every run can project, and why the others cannot be compared."""
    failed = {}
    for number, key in enumerate(cells, start=1):
        reasons = {run.name: why for run in runs if (why := _why_not(run, key))}
        if len(reasons) == len(runs) and len(set(reasons.values())) == 1:
            failed[key] = reasons[runs[0].name]
        elif reasons:
            failed[key] = "; ".join(f"{name}: {why}" for name, why in reasons.items())
        if progress:
            progress("Projecting", number, len(cells))
    if len(failed) == len(cells):
        raise InputError(" ".join(describe_cells("Cannot compare", failed)))
    return [key for key in cells if key not in failed], failed


def _why_not(run: Run, key: CellKey) -> str | None:
    if run.stored and (*run.own(key), run.plan.to_year) not in run.stored.use:
        return f"not in its stored projection for {run.plan.to_year}"
    try:
        run.project(key)
    except CannotProject as error:
        return error.reason  # its advice is for `calib project`
    except RunFailed as error:
        return str(error)
    return None


def _files_differ(runs: Sequence[Run], key: CellKey) -> bool:
    return any(
        differences(runs[0], other, table, place)
        for other in runs[1:]
        for place in (key, (key[0], ALL))
        for table in tables_in_use(runs[0], other, place)
    )


def notes_on_run(run: Run, cells: Sequence[CellKey]) -> Iterator[str]:
    cells = [run.own(key) for key in cells]
    yield from notes_on_unconverged(run.source.unconverged, cells, f"The fit behind {run.name}")
    if run.source.kind == FILE:
        histories = (run.data.histories[key] for key in cells)
        for note in notes_on_origin(run.source.params, histories, f"--data {run.data.name}", {}):
            yield note.reworded(f"{run.name}: {note}", note.cells)
    covers = run.source.covers
    if covers is not None and (beyond := [key for key in cells if key not in covers]):
        why = dict.fromkeys(beyond, "so they take the values in its file, or the defaults")
        yield from describe_cells(f"{run.name} did not cover these cells", why, "Cells not covered")
    if not run.stored:
        projections = [run.project(key) for key in cells]
        found = gather(projections, warning_signs)
        found += gather(projections, lambda each: each.drivers.case_notes)
        for note in found:
            text, body = f"{run.name}: {note}", f"{run.name}: {note.body}"
            yield Note(text, note.kind, note.severity, cells=note.cells, body=body)
    regions, industries = zip(*cells, strict=True)
    yield from run.data.dataset.notes_about(regions, industries)
    if builtin := builtin_source(run.data.dataset):
        yield builtin.caveat


def description(run: Run, cells: Sequence[CellKey]) -> dict[str, str]:
    chosen = str(run.source.options.get("model", run.plan.model.name))
    models = (
        model_for(key[1], MODELS[chosen]).name if chosen in MODELS else chosen for key in cells
    )
    return {
        "run": run.name,
        "kind": run.source.kind,
        "data": run.data.name,
        "base_year": year_ranges([run.project(key).cell.years[0] for key in cells]),
        "model": ", ".join(dict.fromkeys(models)),
        "case": run.stored.summary["case"].iloc[0] if run.stored else run.case.name,
        "options": run.source.flags,
    }


def by_run(
    table: Callable[[Run, Sequence[CellKey]], pd.DataFrame],
    runs: Sequence[Run],
    cells: Sequence[CellKey],
) -> pd.DataFrame:
    parts = {}
    for run in runs:
        rows = table(run, [run.own(key) for key in cells])
        labels = {run.data.label(region): region for region, _ in cells}
        parts[run.name] = rows.assign(region=rows["region"].map(labels))
    return pd.concat(parts, names=["run"]).reset_index("run").reset_index(drop=True)


def projection(run: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    if run.stored:
        return _chosen(run.stored.projection, run, cells)
    return projection_table([run.project(key) for key in cells])


def summary(run: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    if run.stored:
        return _chosen(run.stored.summary, run, cells)
    return summary_table({run.case.name: [run.project(key) for key in cells]})


def history(run: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    """TBtu by cell and year, up to the base year and with any gap interpolated."""
    parts = []
    for key in cells:
        own, base_year = run.data.histories[key], run.project(key).cell.years[0]
        observed = own.observed_years
        years = np.arange(observed[0], base_year + 1)
        energy = np.interp(years, observed, own.use_in(observed).sum(axis=1))
        parts.append({"region": key[0], "industry": key[1], "year": years, "energy": energy})
    return stack(parts)


def _chosen(table: pd.DataFrame, run: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    in_cells = pd.MultiIndex.from_frame(table[CELL]).isin(cells)
    return table[in_cells & (table["year"] <= run.plan.to_year)]
