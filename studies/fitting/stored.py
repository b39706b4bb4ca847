"""What later commands need of a fit, whether it is in memory or in the folder of its tuned file."""

from collections.abc import Collection, Iterable
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from studies.result_folder import ResultFolder
from studies.tables import CELL
from targets.history import CellKey

UNCONVERGED = "Parameters of an unconverged fit"


def unconverged_cells(fit: pd.DataFrame | Path | None) -> set[CellKey]:
    """From a fit's summary, or from the one beside a tuned file that has not been edited."""
    if isinstance(fit, Path):
        folder = ResultFolder.written_by("fit", fit.parent)
        if folder is None or not folder.is_output(fit):
            return set()
        try:
            fit = folder.table("summary.csv", [*CELL, "converged"])
        except InputError:  # release 0.1 has no such column
            return set()
    if fit is None:
        return set()
    failed = fit[fit["converged"].astype(str).str.casefold() == "false"]
    return set(zip(failed["region"], failed["industry"], strict=True))


def notes_on_unconverged(
    unconverged: Collection[CellKey], cells: Iterable[CellKey], fit: str = "The fit"
) -> list[Note]:
    text = f"{fit} did not converge, so its parameters are only where it stopped. Fit it again."
    note = Note(text, UNCONVERGED, Severity.WARNING)
    return [note.for_cell(*key) for key in cells if key in unconverged]
