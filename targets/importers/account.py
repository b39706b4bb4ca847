"""What an import brings, and its account of everything else that the files held."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from model.errors import InputError
from targets.tables.rows import shorten

UNKNOWN = "not recognised"
_NO_FIGURES = "zero or missing wherever it would count"
_MOST_LABELS = 10_000


@dataclass
class Account:
    mapped: dict[tuple[str, str, str], None] = field(default_factory=dict)
    """Each kind of label, label and what it went to, in the order in which they came."""
    left_out: dict[tuple[str, str, str], None] = field(default_factory=dict)
    """Each kind of label, label and reason."""
    gaps: dict[tuple[str, str, str, str], set[int]] = field(default_factory=dict)
    """The years in which a place is missing, by region, place, series and treatment."""
    notes: list[str] = field(default_factory=list)
    _labels: dict[tuple[str, str], str] = field(default_factory=dict)

    def remember(self, kind: str, code: str, label: str) -> None:
        """Speak of `code` as the file does."""
        self._labels.setdefault((kind, code), label)

    def label(self, kind: str, code: str) -> str:
        return shorten(" ".join(self._labels.get((kind, code), code).split()))

    def map(self, kind: str, code: str, to: str) -> None:
        self.mapped[kind, self.label(kind, code), to] = None

    def leave_out(self, kind: str, code: str, reason: str) -> None:
        self.left_out[kind, self.label(kind, code), reason] = None
        if len(self.left_out) > _MOST_LABELS:
            raise InputError(
                f"More than {_MOST_LABELS:,} labels cannot be used, such as the {kind} "
                f"'{self.label(kind, code)}' ({reason}). Is this the right kind of file?"
            )

    def left_out_by_reason(self) -> dict[tuple[str, str], list[str]]:
        """The labels by kind and reason, those that are not recognised first."""
        met = {(kind, self.label(kind, code)) for kind, code in self._labels}
        empty = met - {entry[:2] for entry in (*self.mapped, *self.left_out)}
        entries = [*self.left_out, *((*pair, _NO_FIGURES) for pair in sorted(empty))]
        labels: dict[tuple[str, str], list[str]] = {}
        for kind, label, reason in sorted(entries, key=lambda entry: entry[2] != UNKNOWN):
            labels.setdefault((kind, reason), []).append(label)
        return labels

    def nothing_usable(self, paths: Sequence[Path], wanted: str) -> InputError:
        causes = [
            f" Left out, {kind} {listing(labels)}: {reason}."
            for (kind, reason), labels in list(self.left_out_by_reason().items())[:6]
        ]
        if self.gaps:
            causes.append(" In every year, some of a region's countries are missing.")
        return InputError(f"{listing([p.name for p in paths])}: no {wanted}.{''.join(causes)}")


@dataclass(frozen=True, eq=False)
class Imported:
    tables: dict[str, pd.DataFrame]
    """New series by table, in the dataset's columns and units."""
    account: Account
    unused: dict[str, set[tuple[str, ...]]] = field(default_factory=dict)
    """Series that the files show to be zero: they replace earlier ones by having no rows."""
    lenders: tuple[str, ...] = ("reference",)
    """The built-in datasets that `--borrow` takes from, the most fitting first."""


def listing(labels: Sequence[str], most: int = 6) -> str:
    separator = "; " if any(", " in label for label in labels[:most]) else ", "
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    return f"{separator.join(labels[:most])}{rest}"
