"""What reports on many cells share: each cell's rows, notes and section."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from calib.reports.parts.cell_map import CellMap, Colouring, by_cell
from calib.reports.parts.page import Block, DataTable, Notes, Section
from model.notes import Note, Place, Severity, group_notes
from model.registry import MODELS
from model.sectors import model_for
from model.vocabulary import INDUSTRIES, INDUSTRY_NAMES, REGION_NAMES
from studies.tables import CELL
from targets.history import CellKey

Frames = Mapping[str, pd.DataFrame]
"""A result's tables, by name."""

_FEW_NOTES = 5


def full_name(key: CellKey) -> str:
    return f"{REGION_NAMES.full_name(key[0])}, {INDUSTRY_NAMES.full_name(key[1]).lower()}"


def subject(keys: Sequence[CellKey]) -> str:
    """Some cells, for a title."""
    regions, industries = ({key[part] for key in keys} for part in (0, 1))
    if len(keys) == 1:
        return full_name(keys[0])
    if len(regions) == 1:
        kind = "industries" if industries <= set(INDUSTRIES) else "cells"
        return f"{REGION_NAMES.full_name(keys[0][0])}, {len(keys)} {kind}"
    if len(industries) == 1:
        return f"{INDUSTRY_NAMES.full_name(keys[0][1]).lower()} in {len(keys)} regions"
    return f"{len(keys)} cells in {len(regions)} regions"


def models_of(keys: Sequence[CellKey], chosen: str) -> str:
    """The names of the models that these cells ran on, given the run's own."""
    if chosen not in MODELS or not keys:
        return chosen
    return ", ".join(dict.fromkeys(model_for(key[1], MODELS[chosen]).name for key in keys))


def cells_of(table: pd.DataFrame) -> list[CellKey]:
    return list(table[CELL].drop_duplicates().itertuples(index=False, name=None))


def rows_by_cell(table: pd.DataFrame) -> Callable[[CellKey], pd.DataFrame]:
    """Finds a cell's rows quickly, and leaves out the columns that name it."""
    positions, rest = table.groupby(CELL).indices, table.drop(columns=CELL)
    return lambda key: rest.iloc[positions.get(key, [])]


def columns_by_cell(table: pd.DataFrame) -> Callable[[CellKey], dict[str, list[Any]]]:
    """The same as plain lists, which are much quicker to show than a small DataFrame."""
    positions = table.groupby(CELL).indices
    columns = {name: table[name].to_numpy() for name in table.columns.drop(CELL)}
    return lambda key: {
        name: all_[positions.get(key, [])].tolist() for name, all_ in columns.items()
    }


def rows_of(table: pd.DataFrame, key: CellKey) -> pd.DataFrame:
    return table[(table["region"] == key[0]) & (table["industry"] == key[1])]


def reasons_by_cell(skipped: pd.DataFrame | None) -> dict[CellKey, str]:
    return {} if skipped is None else by_cell(skipped, "reason")


def overview_section(
    colourings: Iterable[Colouring],
    table: DataTable,
    skipped: pd.DataFrame | None = None,
    charts: Sequence[Block] = (),
) -> Section:
    """The map, any charts, and a folded table with a row for each cell."""
    cell_map = CellMap(list(colourings), reasons_by_cell(skipped))
    listing = Section("Table of all cells", [table], folded=True)
    return Section("Overview", [cell_map, *charts, listing])


def notes_sections(notes: Sequence[str]) -> Iterator[Section]:
    """All the notes, if there are any. Among many, those that are only background are folded."""
    background = [note for note in notes if Note.of(note).severity is Severity.INFO]
    if len(group_notes(notes)) > _FEW_NOTES and background:
        severe = Notes([note for note in notes if Note.of(note).severity is not Severity.INFO])
        yield Section("Notes", [severe, Section("Background", [Notes(background)], folded=True)])
    elif notes:
        yield Section("Notes", [Notes(notes)])


def cell_sections(
    keys: Sequence[CellKey],
    blocks_of: Callable[[CellKey, Notes], Iterable[Block]],
    notes: Iterable[str],
    regions: Mapping[str, Sequence[Block]] | None = None,
) -> Section:
    """Each cell's blocks, folded. Several regions are folded too, each led by its own blocks.

    `blocks_of` is given the notes on the cell, on its whole region and on its whole industry.
    """
    about: dict[Place, list[Note]] = defaultdict(list)
    for note in map(Note.of, notes):
        for place in note.cells:
            about[place].append(Note(note.body, note.kind, note.severity))
    by_region: dict[str, list[Block]] = defaultdict(list)
    for key in keys:
        blocks = blocks_of(key, Notes([*about[key], *about[key[0], None], *about[None, key[1]]]))
        by_region[key[0]].append(_folded(full_name(key), " ".join(key), list(blocks), key))
    if len(by_region) == 1 or (len(by_region) == len(keys) and not regions):
        return Section("Cell by cell", [each for own in by_region.values() for each in own])
    sections = [
        _folded(
            REGION_NAMES.full_name(code), code, [*(regions or {}).get(code, ()), *own], (code, None)
        )
        for code, own in by_region.items()
    ]
    return Section("Region by region", sections)


def _folded(
    name: str, code: str, blocks: Sequence[Block], place: tuple[str, str | None]
) -> Section:
    is_known = REGION_NAMES.full_name(place[0]) != place[0]
    return Section(f"{name} ({code})" if is_known else name, blocks, folded=True, place=place)
