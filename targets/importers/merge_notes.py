"""Say what an import replaced in a folder, and what does not fit with the rows that stay."""

import pandas as pd

from model.notes import Note, Severity
from targets.history import year_ranges
from targets.importers.account import listing
from targets.importers.stored import StoredTable, series_of
from targets.schemas import SCHEMAS

# Gross against net heat, and differences of method, stay well inside this ratio.
_LARGEST_USUAL_DISAGREEMENT = 1.5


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
