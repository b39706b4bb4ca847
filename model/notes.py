"""Notes: what a reader of a result must know, sorted by how much it matters."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from enum import IntEnum
from itertools import product
from typing import Self

from model.vocabulary import INDUSTRIES, REGIONS

Place = tuple[str | None, str | None]
"""A region and an industry. None stands for all of either."""


class Severity(IntEnum):
    INFO = 1
    """Background: where the data come from, or what was done as a matter of course."""
    CAUTION = 2
    """Something was assumed, filled in or left out."""
    WARNING = 3
    """The result may be wrong."""


class Note(str):
    """A sentence for the user, and still a `str`. Plain text counts as a caution of no kind.

    Attributes:
        kind: A short heading that like notes share, such as "Likely unit slips".
        cells: What the note concerns; empty if that is everything.
        body: The sentence as it reads under a cell's own heading.
        is_about_file: Whether it is about an input file or its rows, and so untrue of a copy.
    """

    kind: str
    severity: Severity
    cells: tuple[Place, ...]
    body: str
    is_about_file: bool = False

    def __new__(
        cls,
        text: str,
        kind: str = "",
        severity: Severity = Severity.CAUTION,
        *,
        cells: Iterable[Place] = (),
        body: str | None = None,
    ) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.severity, note.cells = kind, severity, tuple(cells)
        note.body = str(text) if body is None else body
        return note

    @classmethod
    def of(cls, text: str) -> "Note":
        return text if isinstance(text, Note) else cls(text)

    def reworded(self, text: str, cells: Iterable[Place]) -> "Note":
        return Note(text, self.kind, self.severity, cells=cells, body=self.body)

    def for_cell(self, region: str, industry: str) -> "Note":
        return self.reworded(f"{region} {industry}: {self}", [(region, industry)])

    def about_file(self) -> "Note":
        note = copy(self)
        note.is_about_file = True
        return note

    def concerns(self, regions: Collection[str], industries: Collection[str]) -> bool:
        return not self.cells or any(
            region in (None, *regions) and industry in (None, *industries)
            for region, industry in self.cells
        )


def most_severe_first(notes: Iterable[str]) -> tuple[str, ...]:
    """Notes of equal severity keep their order."""
    return tuple(sorted(notes, key=lambda note: -Note.of(note).severity))


def group_notes(notes: Iterable[str]) -> list[list[Note]]:
    """The notes of each kind, the most severe kind first. A note of no kind is its own group."""
    groups: dict[tuple[str, str], list[Note]] = {}
    for note in map(Note.of, most_severe_first(dict.fromkeys(notes))):
        groups.setdefault((note.kind, "" if note.kind else note), []).append(note)
    return list(groups.values())


def gather_notes(notes: Mapping[tuple[str, str], Iterable[str]]) -> list[Note]:
    """From each cell's notes, each distinct one. It names its cells unless those are all."""
    cells: dict[Note, list[tuple[str, str]]] = {}
    for cell, own in notes.items():
        for note in dict.fromkeys(own):
            cells.setdefault(Note.of(note), []).append(cell)
    gathered = []
    for note, some in cells.items():
        text: str = note
        if others := [cell for cell in notes if cell not in some]:
            which = name_cells(some, among=notes)
            if len(some) > 3 * len(others):
                which = f"all but {name_cells(others, among=notes)}"
            text = f"{note.removesuffix('.')} ({which})."
        gathered.append(note.reworded(text, some))
    return gathered


def name_cells(
    cells: Collection[tuple[str, str]],
    *,
    among: Collection[tuple[str, str]] = (),
    most: int | None = None,
) -> str:
    """Such as `steel in all 16 regions; MID food, paper`.

    Args:
        cells: Those to name, each as its region and industry.
        among: The cells of the result, if not the model's. A code alone is all of a region's.
        most: The number of cells past which the rest are only counted.
    """
    if most is not None and len(cells) > most + 1:
        return f"{name_cells(list(cells)[:most])} and {len(cells) - most} more"
    named, whole = _by_region(cells), _by_region(among or product(REGIONS, INDUSTRIES))
    everywhere = [
        industry
        for industry in next(iter(whole.values()))
        if len(whole) > 2 and all(industry in named.get(region, ()) for region in whole)
    ]
    parts = [f"{', '.join(everywhere)} in all {len(whole)} regions"] if everywhere else []
    for region, industries in named.items():
        if rest := [name for name in industries if name not in everywhere or region not in whole]:
            every = set(whole.get(region, INDUSTRIES))
            if len(every) > 2 and among and every == set(industries):
                rest = []
            elif not among and every <= set(industries):
                rest = ["(all industries)", *(name for name in rest if name not in every)]
            parts.append(f"{region} {', '.join(rest)}".rstrip())
    return "; ".join(parts)


def _by_region(cells: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    industries: dict[str, list[str]] = {}
    for region, industry in cells:
        industries.setdefault(region, []).append(industry)
    return industries


def whole_regions(regions: Iterable[str]) -> list[Place]:
    """The `cells` of a note on these regions."""
    return [(region, None) for region in dict.fromkeys(regions)]
