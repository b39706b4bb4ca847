"""Notes: what a reader of a result must know, sorted by how much it matters."""

from collections.abc import Collection, Iterable
from enum import IntEnum
from typing import Self


class Gravity(IntEnum):
    INFO = 1
    """Background: where the data come from, or what was done as a matter of course."""
    CAUTION = 2
    """Something was assumed, filled in or left out."""
    WARNING = 3
    """The result may be wrong."""


class Note(str):
    """A sentence for the user, and still a `str`. Plain text counts as a caution of no kind.

    `kind` is a short heading that like notes share, such as "Likely unit slips". `region` and
    `industry` say what the note concerns, if it is not everything.
    """

    kind: str
    gravity: Gravity
    region: str | None
    industry: str | None

    def __new__(
        cls,
        text: str,
        kind: str = "",
        gravity: Gravity = Gravity.CAUTION,
        *,
        region: str | None = None,
        industry: str | None = None,
    ) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.gravity, note.region, note.industry = kind, gravity, region, industry
        return note

    @classmethod
    def of(cls, text: str) -> "Note":
        return text if isinstance(text, Note) else cls(text)

    def for_cell(self, region: str, industry: str) -> "Note":
        """The note with the cell's name before it. An f-string would lose its kind."""
        text = f"{region} {industry}: {self}"
        return Note(text, self.kind, self.gravity, region=region, industry=industry)

    def concerns(self, regions: Collection[str], industries: Collection[str]) -> bool:
        return self.region in (None, *regions) and self.industry in (None, *industries)


def gravest_first(notes: Iterable[str]) -> tuple[str, ...]:
    """Notes of equal gravity keep their order."""
    return tuple(sorted(notes, key=lambda note: -Note.of(note).gravity))


def group_notes(notes: Iterable[str]) -> list[list[Note]]:
    """The notes of each kind, the gravest kind first. A note of no kind is a group of its own."""
    groups: dict[tuple[str, str], list[Note]] = {}
    for note in map(Note.of, gravest_first(dict.fromkeys(notes))):
        groups.setdefault((note.kind, "" if note.kind else note), []).append(note)
    return list(groups.values())
