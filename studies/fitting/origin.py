"""What each cell of a tuned file came from, and notes for a run that uses it otherwise."""

import math
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from model.arrays import Integers
from model.notes import Note, Severity, gather_notes
from model.vocabulary import FUELS
from model.wiminput import Origin, WimInput
from studies.projection.macro import INCOME
from studies.result_folder import ResultFolder
from targets.builtin import DEFAULT, builtin_source
from targets.dataset import Dataset
from targets.history import CellKey, History, Series

OTHER_DATA, OTHER_OPTIONS = "Fitted to other data", "Fitted with other options"

_FITTING = ("from", "to", "pool", "elasticity", "steo", "outlook", "targets", "study")
_PROJECTING = ("output_model", "gdp", "constant_trend")
_SAME_WITHIN = 1e-9


def origin_of(history: History, years: Integers, data: str, options: Mapping[str, Any]) -> Origin:
    """`options` are as `run.json` holds them. A path keeps only its name, as files are sent."""
    given = {name: _in_words(options[name]) for name in _given(options, ("model", *_FITTING))}
    ends = int(years[0]), int(years[-1])
    return Origin(data, ends, _checksums(history, ends), given)


def _given(options: Mapping[str, Any], names: Iterable[str]) -> list[str]:
    """Those that are not at their defaults. A value of zero is given."""
    values = ((name, options.get(name)) for name in names)
    return [n for n, value in values if value is not False and value not in (None, [], (), INCOME)]


def data_in_words(dataset: Dataset, options: Mapping[str, Any]) -> str:
    builtin, location = builtin_source(dataset), dataset.location
    name = builtin.name if builtin else location.resolve().name if location else ""
    words = f"--data {name}" if name else "tables given in Python"
    return f"{words} --benchmark" if options.get("benchmark") else words


def _in_words(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    if isinstance(value, Mapping | bool):
        return ""
    return Path(str(value)).name


def _checksums(history: History, years: tuple[int, int]) -> dict[str, float]:
    """Of the years fitted only, so that a new year or a future path changes nothing.

    They are weighted sums, since a hash would change with a spreadsheet's rounding.
    """

    def summed(table: Mapping[str, Series | None]) -> float:
        return math.fsum(
            value * (1 + zlib.crc32(f"{label} {year}".encode()) / 2**32)
            for label, series in table.items()
            if series
            for year, value in zip(series.years.tolist(), series.values.tolist(), strict=True)
            if years[0] <= year <= years[1] and value > 0
        )

    by_fuel = zip(FUELS, history.use.T, strict=True)
    tables: dict[str, Mapping[str, Series | None]] = {
        "consumption": {fuel: Series(history.years, use) for fuel, use in by_fuel if np.any(use)},
        "output": {"output": history.output},
        "prices": history.prices,
        "processes": history.process_shares,
    }
    return {name: float(f"{summed(table):.12g}") for name, table in tables.items()}


def notes_on_origin(
    params: WimInput, histories: Iterable[History], data: str, options: Mapping[str, Any]
) -> list[Note]:
    """`data` and `options` are those of the run that uses the file."""
    notes: dict[CellKey, list[Note]] = {}
    for history in histories:
        origin = params.origin(*history.key)
        notes[history.key] = [*_differences(origin, history, data, options)] if origin else []
    return gather_notes(notes)


def _differences(
    origin: Origin, history: History, data: str, options: Mapping[str, Any]
) -> Iterator[Note]:
    fits_again = "pool" in options
    now = _checksums(history, origin.years)
    if changed := [
        name
        for name, then in origin.checksums.items()
        if not math.isclose(then, now.get(name, then), rel_tol=_SAME_WITHIN)
    ]:
        yield _other_data(origin.data, data, changed[0], fits_again=fits_again)
    elif fits_again:
        lacking = [n for n in _FITTING if n in origin.options and not _given(options, [n])]
        if flags := " ".join(f"--{name} {origin.options[name]}".strip() for name in lacking):
            text = f"The parameters were fitted with {flags}, and are fitted again without that."
            yield Note(text, OTHER_OPTIONS)
    else:
        yield from _on_projecting(origin, history, options)


def _other_data(then: str, now: str, table: str, *, fits_again: bool) -> Note:
    which = "but that now" if then == now else f"but this run has {now}, which"
    text = f"The parameters were fitted to {then}, {which} differs in {table}. "
    if fits_again:
        return Note(f"{text}They are fitted again.", OTHER_DATA)
    return Note(f"{text}Use the same data, or fit again.", OTHER_DATA, Severity.WARNING)


def _on_projecting(origin: Origin, history: History, options: Mapping[str, Any]) -> Iterator[Note]:
    last, fitted = int(history.observed_years[-1]), origin.years[1]
    if last > fitted and not options.get("base_year") and not options.get("study"):
        text = (
            f"The parameters were fitted up to {fitted}, and this run starts from {last}. The "
            f"fit's elasticities hold with --base-year {fitted}."
        )
        yield Note(text, OTHER_OPTIONS)
    for target in (name for name in ("outlook", "steo") if name in origin.options):
        if others := [f"--{name.replace('_', '-')}" for name in _given(options, _PROJECTING)]:
            text = (
                f"The parameters were fitted with --{target}, on the default growth of output. "
                f"With {' and '.join(others)}, they may no longer meet that target."
            )
            yield Note(text, OTHER_OPTIONS, Severity.WARNING)


def notes_on_earlier_file(
    file: Path, dataset: Dataset, data: str, options: Mapping[str, Any]
) -> list[Note]:
    """A file of release 0.2 or earlier records no origin, but the `run.json` beside it does."""
    folder, table = ResultFolder.written_by("fit", file.parent), dataset.files.get("consumption")
    if not (folder and table and "consumption" in folder.inputs and folder.is_output(file)):
        return []
    benchmarked = bool(folder.options.get("benchmark"))
    if folder.is_input("consumption", table) and benchmarked == bool(options.get("benchmark")):
        return []
    then = f"--data {Path(folder.options.get('data') or DEFAULT).name}"
    then += " --benchmark" * benchmarked
    return [_other_data(then, data, "consumption", fits_again="pool" in options)]
