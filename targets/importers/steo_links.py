"""Join editions of the Short-Term Energy Outlook, so that a revision is not read as growth."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import pandas as pd

from model.notes import Note, Severity
from targets.importers.account import listing

Yearly: TypeAlias = "pd.Series[float]"
_LARGEST_USUAL_REVISION = 0.25


class Edition(NamedTuple):
    date: tuple[int, int]
    """Its year, and its month from 0."""
    name: str
    lines: pd.DataFrame
    """The yearly means of each series."""


@dataclass
class Links:
    """Joins each region's editions, and remembers what the user should know of that."""

    _factors: dict[str, float] = field(default_factory=dict)
    """By region, the scaling that is farthest from 1."""
    _on_forecast: set[tuple[str, int]] = field(default_factory=set)
    _unlinked: set[str] = field(default_factory=set)

    def join(self, region: str, editions: Sequence[tuple[Edition, Yearly]]) -> Yearly:
        """The last edition as it is, and each earlier one scaled to meet those after it."""
        joined = editions[-1][1]
        for edition, values in reversed(editions[:-1]):
            own = values.drop(joined.index, errors="ignore")
            both = values[values > 0].index.intersection(joined[joined > 0].index).sort_values()
            if len(own) and both.empty:
                self._unlinked.add(edition.name)
            elif len(own):
                nearest = both[both.get_indexer(own.index, method="nearest")]
                factors = (joined[nearest] / values[nearest]).to_numpy()
                own = own * factors
                self._factors[region] = max(self._factors.get(region, 1.0), *factors, key=_size)
                if (year := nearest.min()) >= edition.date[0] and year > own.index.min():
                    self._on_forecast.add((edition.name, int(year)))
            joined = joined.combine_first(own)
        return joined

    def notes(self) -> list[str]:
        notes = []
        if largest := sorted(self._factors.items(), key=lambda item: -_size(item[1])):
            cases = [f"{region} {factor - 1:+.1%}" for region, factor in largest]
            text = (
                "Earlier editions were scaled to meet later ones, so that a revision is not read "
                f"as growth: {listing(cases, 4)}. --no-link keeps the published figures."
            )
            if _size(largest[0][1]) > _LARGEST_USUAL_REVISION:
                text += " So large a step may be a change of unit or coverage: check the files."
                text = Note(text, severity=Severity.WARNING)
            notes.append(text)
        notes += [
            f"{name} is linked in {year}, which it forecast, so its error in that year shifts its "
            "earlier years. Add an edition from between the two."
            for name, year in sorted(self._on_forecast)
        ]
        notes += [
            Note(
                f"{name} shares no year with the later editions, so it is not linked, and the "
                "change between them may be a revision. Add an edition that overlaps both.",
                "Editions that are not linked",
                Severity.WARNING,
            )
            for name in sorted(self._unlinked)
        ]
        return notes


def _size(factor: float) -> float:
    return abs(factor - 1)
