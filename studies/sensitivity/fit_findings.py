"""What an earlier fit knows about its estimates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from studies.sensitivity.factors import Range
from targets.history import CellKey

Pair = tuple[str, str, float]
"""Two parameters, and the correlation of their estimates."""


@dataclass(frozen=True)
class FitFindings:
    intervals: Mapping[CellKey, Mapping[str, Range]] = field(default_factory=dict)
    pairs: Mapping[CellKey, Sequence[Pair]] = field(default_factory=dict)
    from_year: int | None = None
    to_year: int | None = None

    def correlated(self, key: CellKey, names: Collection[str]) -> list[Pair]:
        pairs = (pair for pair in self.pairs.get(key, ()) if pair[0] in names and pair[1] in names)
        return sorted(pairs, key=lambda pair: -abs(pair[2]))
