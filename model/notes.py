"""Notes: what a reader of a result must know, sorted by how much it matters."""

from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import Self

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
    """

    kind: str
    severity: Severity
    cells: tuple[Place, ...]
    body: str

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

    def naming(self, text: str, cells: Iterable[Place]) -> "Note":
        """The same note, reworded to name its cells."""
        return Note(text, self.kind, self.severity, cells=cells, body=self.body)

    def for_cell(self, region: str, industry: str) -> "Note":
        return self.naming(f"{region} {industry}: {self}", [(region, industry)])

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
