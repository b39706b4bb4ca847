"""Work out what a dataset folder becomes when an import is added to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.text import decode_text, read_small_file
from targets.dataset import COLUMNS, REFERENCE_FOLDER
from targets.history import year_ranges
from targets.importers import borrowing
from targets.importers.account import Imported, listing
from targets.importers.stored import StoredTable, series_of
from targets.reading import NOTES_FILE, read_dataset

# Gross against net heat, and differences of method, stay well inside this ratio.
_LARGEST_USUAL_DISAGREEMENT = 1.5


@dataclass
class Merge:
    brought: dict[str, pd.DataFrame]
    """The new rows by table, borrowed ones among them."""
    files: dict[str, pd.DataFrame | str | bytes] = field(default_factory=dict)
    remove: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    lasting_notes: list[str] = field(default_factory=list)
    """What later results will say of borrowed series."""


def plan_merge(imported: Imported, folder: Path | None, *, borrow: bool) -> Merge:
    """Nothing is written. Without a folder, the plan is for an empty one."""
    if folder and folder.resolve() == REFERENCE_FOLDER.resolve():
        raise InputError(f"{folder} holds the reference data; choose another --out.")
    merge = Merge(
        {
            name: table.reindex(columns=COLUMNS[name], fill_value="")
            for name, table in _filled(imported.tables)
        }
    )
    names = [*merge.brought, *(borrowing.LENT_TABLES if borrow else ())]
    stored = {name: StoredTable.open(folder, name) for name in names}
    if borrow and "consumption" in merge.brought:
        held = {name: table.checked for name, table in stored.items()}
        lent = borrowing.borrow(read_dataset(), merge.brought["consumption"], held, merge.notes)
        merge.brought |= dict(_filled(lent))

    merged = {}
    for name, new in merge.brought.items():
        old = stored[name]
        merged[name] = old.with_series(new, imported.unused.get(name, ()))
        merge.files[f"{name}.csv"] = merged[name].to_write()
        _note_replaced(old, new, merge.notes)
        _keep_original(old, merge)
    if "consumption" in merged:
        _note_other_fuels(merged["consumption"].checked, merge.brought["consumption"], merge.notes)
    if "totals" in merged and (merge.brought["totals"]["source"] != "steo").any():
        _note_disagreement(merged["totals"].checked, merge.notes)
    _update_notes_file(folder, merged, borrow, merge)
    return merge


def _filled(tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((name, table.reset_index(drop=True)) for name, table in tables.items() if len(table))


def _keep_original(old: StoredTable, merge: Merge) -> None:
    if old.path is None:
        return
    if old.path.name != f"{old.name}.csv":
        merge.remove.append(old.path.name)
    if not old.survives_rewriting():
        copies = (old.path.with_suffix(f".{number}{old.path.suffix}") for number in count(1))
        copy = next(path for path in copies if not path.exists())
        merge.files[copy.name] = old.path.read_bytes()
        merge.notes.append(
            f"The rows of {old.path.name} are now in {old.name}.csv, one value a row. "
            f"The file as it was is kept as {copy.name}."
        )


def _note_replaced(old: StoredTable, new: pd.DataFrame, notes: list[str]) -> None:
    series = series_of(old.name, old.checked)
    is_replaced = series.isin(series_of(old.name, new))
    if not is_replaced.any():
        return
    note = f"{series[is_replaced].nunique()} series of {old.name}.csv were replaced."
    brought = set(zip(series_of(old.name, new), new["year"], strict=True))
    earlier = old.checked[is_replaced].dropna(subset="value")
    pairs = zip(series_of(old.name, earlier), earlier["year"], strict=True)
    if lost := {pair[1] for pair in pairs if pair not in brought}:
        note += f" Their years that the new files lack are gone: {year_ranges(sorted(lost))}."
    notes.append(note)


def _note_other_fuels(merged: pd.DataFrame, new: pd.DataFrame, notes: list[str]) -> None:
    cells = set(zip(new["region"], new["industry"], strict=True))
    others = merged[~series_of("consumption", merged).isin(series_of("consumption", new))]
    labels = zip(others["region"], others["industry"], others["fuel"], strict=True)
    if staying := sorted({" ".join(series) for series in labels if series[:2] in cells}):
        notes.append(
            f"Earlier series stay beside the imported ones in the same cells: {listing(staying)}. "
            "Check that no fuel is counted twice."
        )


def _note_disagreement(totals: pd.DataFrame, notes: list[str]) -> None:
    values = totals[totals["value"] > 0].pivot(
        index=["region", "fuel", "year"], columns="source", values="value"
    )
    if "ies" not in values or "balance" not in values:
        return
    ratios = (values["ies"] / values["balance"]).dropna().groupby(["region", "fuel"]).median()
    far = ratios[~ratios.between(1 / _LARGEST_USUAL_DISAGREEMENT, _LARGEST_USUAL_DISAGREEMENT)]
    if cases := [
        f"{key[0]} {key[1]} ({ratio:.3g})" for key, ratio in zip(far.index, far, strict=True)
    ]:
        notes.append(
            f"`ies` over `balance` is far from 1 for {listing(cases)}. Before you benchmark, "
            "check the unit and that both files cover the same countries."
        )


def _update_notes_file(
    folder: Path | None, merged: dict[str, StoredTable], borrow: bool, merge: Merge
) -> None:
    entries = folder.iterdir() if folder and folder.is_dir() else ()
    path = next((path for path in entries if path.name.casefold() == NOTES_FILE), None)
    before = decode_text(read_small_file(path, limit_mb=1), path.name).splitlines() if path else []
    lines = before
    for name, table in merged.items():
        if name in borrowing.LENT_TABLES and (borrow or borrowing.is_noted(name, lines)):
            lines = borrowing.with_note(lines, name, table.checked, read_dataset())
    merge.lasting_notes = [
        line for line in lines if any(borrowing.is_noted(name, [line]) for name in merged)
    ]
    if lines and lines != before:
        merge.files[path.name if path else NOTES_FILE] = "".join(f"{line}\n" for line in lines)
    elif path and before and not lines:
        merge.remove.append(path.name)
