"""Plan how an import changes a dataset folder, and note what it replaces or conflicts with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.text import decode_text, read_small_file
from model.vocabulary import FUEL_NAMES, GROUP_OF_FUEL, spelling_key
from targets.builtin import BUILTINS
from targets.dataset import COLUMNS, empty_table
from targets.history import year_ranges
from targets.importers.steps import borrowing
from targets.importers.steps.breaks import REASON
from targets.importers.steps.log import Imported, listing
from targets.importers.steps.stored import StoredTable, series_of
from targets.jumps import series_name
from targets.reading import NOTES_FILE
from targets.schemas import ALL, SCHEMAS

# Gross against net heat, and differences of method, stay well inside this ratio.
_LARGEST_USUAL_DISAGREEMENT = 1.5


@dataclass
class MergePlan:
    brought: dict[str, pd.DataFrame]
    """The new rows by table, borrowed ones among them."""
    files: dict[str, pd.DataFrame | str | bytes] = field(default_factory=dict)
    remove: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    borrowing_notes: list[str] = field(default_factory=list)
    """What later results will say of borrowed series."""


def plan_merge(imported: Imported, folder: Path | None, *, borrow: bool) -> MergePlan:
    """Nothing is written. Without a folder, the plan is for an empty one."""
    for builtin in BUILTINS.values():
        if folder and folder.resolve() == builtin.folder.resolve():
            raise InputError(f"{folder} holds the {builtin.name} data; choose another --out.")
    merge = MergePlan(_filled(imported.tables))
    names = [*merge.brought, *(borrowing.LENT_TABLES if borrow else ())]
    stored = {name: StoredTable.open(folder, name) for name in names if name != "breaks"}
    lent: dict[str, pd.DataFrame] = {}
    if borrow and "consumption" in merge.brought:
        held = {name: table.checked for name, table in stored.items()}
        held |= {name: pd.concat([held[name], merge.brought.get(name)]) for name in held}
        cells = merge.brought["consumption"]
        lent = borrowing.borrow(imported.lenders, cells, held, merge.notes)
        merge.brought |= _filled(
            {name: pd.concat([merge.brought.get(name), rows]) for name, rows in lent.items()}
        )

    merged = {}
    for name in [name for name in merge.brought if name in stored]:
        old, new = stored[name], merge.brought[name]
        groups = _groups_replaced_by_fuels(old, new, merge.notes)
        merged[name] = old.with_series(new, {*imported.unused.get(name, ()), *groups})
        note_replaced(old, new, merge.notes)
        _replace_file(old, merged[name], folder, merge, keep_copy=bool(groups))
    if "breaks" in imported.tables and "consumption" in merge.brought:
        _merge_breaks(folder, merge)
    if "consumption" in merged:
        note_other_fuels(merged["consumption"].checked, merge.brought["consumption"], merge.notes)
    if "consumption" in merged and "output" in stored:
        output = merged.get("output", stored["output"]).checked
        note_output_of_other_years(merge.brought["consumption"], output, merge.notes)
    if "totals" in merged and (merge.brought["totals"]["source"] != "steo").any():
        note_disagreement(merged["totals"].checked, merge.notes)
    _update_notes_file(folder, merged, imported.lenders if borrow else (), lent, merge)
    return merge


def _filled(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {
        name: table.reindex(columns=COLUMNS[name], fill_value="").reset_index(drop=True)
        for name, table in tables.items()
        if len(table)
    }


def _merge_breaks(folder: Path | None, merge: MergePlan) -> None:
    """Replace the breaks that an earlier import found in these cells. The user's own stay."""
    old = StoredTable.open(folder, "breaks")
    new = merge.brought.get("breaks", empty_table("breaks"))
    in_cells = old.series.isin(series_of("breaks", merge.brought["consumption"]))
    outdated = in_cells & old.written["reason"].str.startswith(REASON).to_numpy(dtype=bool)
    if outdated.any() or len(new):
        taken = set(zip(old.series[~outdated], old.written["year"][~outdated], strict=True))
        unlisted = new.loc[
            [
                taken.isdisjoint({(cell, year), ((cell[0], ALL), year)})
                for cell, year in zip(series_of("breaks", new), new["year"], strict=True)
            ]
        ]
        _replace_file(old, old.with_rows(unlisted, ~outdated), folder, merge)


def _groups_replaced_by_fuels(
    old: StoredTable, new: pd.DataFrame, notes: list[str]
) -> set[tuple[str, ...]]:
    """Series such as `oil products`, which cannot stand in a cell beside the fuels they hold."""
    if old.name != "consumption":
        return set()
    regions, groups = new["region"].map(spelling_key), new["fuel"].map(GROUP_OF_FUEL)
    brought = set(zip(regions, new["industry"], groups, strict=True))
    names = [label for label in old.written["fuel"].unique() if not FUEL_NAMES.find(label)]
    split: set[tuple[str, ...]] = {
        (region, industry, fuel, use)
        for region, industry, fuel, use in old.series[old.written["fuel"].isin(names).to_numpy()]
        if (region, industry, GROUP_OF_FUEL[fuel]) in brought
    }
    if removed := sorted(
        series_name([region.upper(), industry, GROUP_OF_FUEL[fuel], use])
        for region, industry, fuel, use in split
    ):
        text = (
            "The rows of whole groups were removed, as the import has fuels of them: "
            f"{listing(removed)}. The cell is too low if the import lacks the group's other fuels."
        )
        notes.append(Note(text, severity=Severity.WARNING))
    return split


def _replace_file(
    old: StoredTable,
    new: StoredTable,
    folder: Path | None,
    merge: MergePlan,
    *,
    keep_copy: bool = False,
) -> None:
    """Keep a copy of any file that holds more than the table's rows."""
    name = f"{old.name}.csv"
    merge.files[name] = new.to_write()
    if old.path and old.path.name != name:
        merge.remove.append(old.path.name)
    if old.path and (keep_copy or not old.survives_rewriting()):
        merge.notes.append(
            f"{name} was written anew, one value a row. "
            f"The earlier {old.path.name} is kept as {_copy(old.path, merge)}."
        )
    if (other := _file_named(folder, name)) and other != old.path:
        if other.name != name:
            merge.remove.append(other.name)
        merge.notes.append(
            f"{other.name} was not a table of {old.name}. It is kept as {_copy(other, merge)}."
        )


def _copy(path: Path, merge: MergePlan) -> str:
    copies = (path.with_suffix(f".{number}{path.suffix}") for number in count(1))
    name = next(copy.name for copy in copies if not copy.exists())
    merge.files[name] = path.read_bytes()
    return name


def _file_named(folder: Path | None, name: str) -> Path | None:
    entries = folder.iterdir() if folder and folder.is_dir() else ()
    return next((path for path in entries if path.name.casefold() == name and path.is_file()), None)


def _update_notes_file(
    folder: Path | None,
    merged: dict[str, StoredTable],
    lenders: Sequence[str],
    lent: dict[str, pd.DataFrame],
    merge: MergePlan,
) -> None:
    path = _file_named(folder, NOTES_FILE)
    before = decode_text(read_small_file(path, limit_mb=1), path.name).splitlines() if path else []
    lines = before
    for name, table in merged.items():
        if name in borrowing.LENT_TABLES:
            borrowed = lent.get(name, empty_table(name))
            for lender in dict.fromkeys([*borrowing.lenders_noted(name, lines), *lenders]):
                lines = borrowing.with_notes(lines, name, table.checked, lender, borrowed)
    merge.borrowing_notes = [
        line for line in lines if any(borrowing.lenders_noted(name, [line]) for name in merged)
    ]
    if lines and lines != before:
        merge.files[path.name if path else NOTES_FILE] = "".join(f"{line}\n" for line in lines)
    elif path and before and not lines:
        merge.remove.append(path.name)


def note_replaced(old: StoredTable, new: pd.DataFrame, notes: list[str]) -> None:
    series = series_of(old.name, old.checked)
    is_replaced = series.isin(series_of(old.name, new))
    if not is_replaced.any():
        return
    note = f"{series[is_replaced].nunique()} series of {old.name}.csv were replaced."
    brought = set(zip(series_of(old.name, new), new["year"], strict=True))
    earlier = old.checked[is_replaced].dropna(subset=SCHEMAS[old.name].layout.numbers[0])
    pairs = zip(series_of(old.name, earlier), earlier["year"], strict=True)
    if lost := {pair[1] for pair in pairs if pair not in brought}:
        note += f" Their years that the new files lack are gone: {year_ranges(sorted(lost))}."
        note = Note(note, "Years that were lost", Severity.WARNING)
    notes.append(note)


def note_other_fuels(merged: pd.DataFrame, new: pd.DataFrame, notes: list[str]) -> None:
    cells = set(zip(new["region"], new["industry"], strict=True))
    others = merged[~series_of("consumption", merged).isin(series_of("consumption", new))]
    labels = zip(others["region"], others["industry"], others["fuel"], strict=True)
    if staying := sorted({" ".join(series) for series in labels if series[:2] in cells}):
        notes.append(
            f"Earlier series stay beside the imported ones in the same cells: {listing(staying)}. "
            "Check that no fuel is counted twice."
        )


def note_output_of_other_years(use: pd.DataFrame, output: pd.DataFrame, notes: list[str]) -> None:
    keys = ["region", "industry"]
    with_output = use[keys].drop_duplicates().merge(output[keys].drop_duplicates())
    usable = use.merge(output.dropna(subset="value"), on=[*keys, "year"])[keys]
    if cells := sorted({*map(" ".join, with_output.values)} - {*map(" ".join, usable.values)}):
        text = (
            f"The output of {listing(cells)} has none of the years imported, so a fit cannot use "
            "these cells. Import output for those years."
        )
        notes.append(Note(text, severity=Severity.WARNING))


def note_disagreement(totals: pd.DataFrame, notes: list[str]) -> None:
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
