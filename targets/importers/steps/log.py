"""What an import brings, and its log of everything else that the files held."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from model.arrays import Flags, Floats
from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import spelling_key
from targets.files.table import shorten
from targets.history import year_ranges
from targets.importers.steps.labels import LabelChoices

UNKNOWN = "not recognised"
_NO_FIGURES = "zero or missing wherever it would count"
IGNORED = "dismissed with --ignore"
MEMO_ITEM = "a memo item, which other rows hold already"
NEGLIGIBLE_SHARE = 0.01
LARGEST_ESTIMATED_SHARE = 0.01
LEFT_EMPTY = "left empty"
ESTIMATED = "estimated"
_MOST_LABELS = 10_000
_UNKNOWN_MARK = "?"
_WHAT_TO_DO = (
    'Say what each stands for with --map "LABEL=MEANING", or leave it out with --ignore "LABEL" '
    "(in Python, mapping= and ignore=)."
)

Finder = Callable[[str], str | None]
"""From a label to its code."""
Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much is done and the total."""
_TREATMENTS = {
    LEFT_EMPTY: "Missing values leave their sums empty, not lower",
    ESTIMATED: (
        f"Missing values below {LARGEST_ESTIMATED_SHARE:.0%} of the total were estimated from "
        "the nearest years"
    ),
}


def is_unknown(code: str) -> bool:
    """Whether `ImportLog.identify` gave this code to a label that it could not find."""
    return code.startswith(_UNKNOWN_MARK)


def rows_with_unknown(table: pd.DataFrame, *levels: str) -> Flags:
    """Which rows have an unknown label in any of these levels of the index."""
    labels = zip(*(table.index.get_level_values(level) for level in levels), strict=True)
    return np.array([any(map(is_unknown, row)) for row in labels], bool)


@dataclass
class _SumWithUnknowns:
    """A sum by year, and the figures of each unknown label that it may lack."""

    kind: str
    where: str
    values: Floats
    amounts: dict[str, Floats] = field(default_factory=dict)

    def shares(self) -> dict[str, tuple[float, str]]:
        """Each label's largest share of the sum, and its wording. Small ones count together."""
        shares = {name: self._share([name]) for name in self.amounts}
        small = [name for name, share in shares.items() if 0 < share <= NEGLIGIBLE_SHARE]
        together = self._share(small)
        return {
            name: (together, f"with others, up to {together:.0%} of {self.where}")
            if name in small
            else (share, f"up to {share:.0%} of {self.where}")
            for name, share in shares.items()
        }

    def _share(self, names: Sequence[str]) -> float:
        lacking = sum((self.amounts[name] for name in names), np.zeros(len(self.values)))
        return float((lacking / np.where(lacking > 0, lacking + self.values, 1)).max(initial=0))


@dataclass
class ImportLog:
    """Where each label went, what was left out or missing, and the notes for the user."""

    choices: LabelChoices = field(default_factory=LabelChoices)
    mapped: dict[tuple[str, str, str], None] = field(default_factory=dict)
    """Each kind of label, label and what it went to, in the order in which they came."""
    left_out: dict[tuple[str, str, str], None] = field(default_factory=dict)
    """Each kind of label, label and reason."""
    gaps: dict[tuple[str, str, str, str], set[int]] = field(default_factory=dict)
    """The years in which a place is missing, by region, place, series and treatment."""
    notes: list[str] = field(default_factory=list)
    _labels: dict[tuple[str, str], str] = field(default_factory=dict)
    _choices_applied: set[str] = field(default_factory=set)
    """The labels to which a choice was applied."""
    _bad_mappings: dict[str, str] = field(default_factory=dict)
    """The kind of each label that is mapped to nothing of its kind."""
    _sums_with_unknowns: dict[tuple[str, str, bytes], _SumWithUnknowns] = field(
        default_factory=dict
    )

    def identify(
        self, kind: str, find: Finder, *labels: str, find_meaning: Finder | None = None
    ) -> str:
        """The code of the thing with these labels (a code first, a name last), as the user chose.

        It is empty if the user ignores the label. An unknown label gets a code that `is_unknown`,
        and its figures must then go to `measure_unknown`. What a label is mapped to is looked up
        with `find_meaning`, if that is given.
        """
        name = next((label.strip() for label in reversed(labels) if label.strip()), "")
        for label in labels:
            if self.choices.is_ignored(label):
                self._choices_applied.add(spelling_key(label))
                self.leave_out(kind, name, IGNORED)
                return ""
            meaning = self.choices.meaning(label)
            if meaning and (code := (find_meaning or find)(meaning)):
                self._choices_applied.add(spelling_key(label))
                self.mapped[kind, shorten(name), f"{shorten(meaning)} (--map)"] = None
                return code
            if meaning:
                self._bad_mappings[label.strip()] = kind
        if code := next(filter(None, map(find, labels)), None):
            return code
        self.leave_out(kind, name, UNKNOWN)
        return _UNKNOWN_MARK + name

    def measure_unknown(
        self, kind: str, code: str, amounts: ArrayLike, sums: ArrayLike, where: str
    ) -> None:
        """Compare an unknown label's figures with the sums that may lack them, year by year.

        `where` names those sums. Unless the figures are negligible, `check_labels` will refuse.
        """
        amounts, sums = (np.abs(np.nan_to_num(np.atleast_1d(each))) for each in (amounts, sums))
        total = self._sums_with_unknowns.setdefault(
            (kind, where, sums.tobytes()), _SumWithUnknowns(kind, where, sums)
        )
        total.amounts[code] = total.amounts.get(code, 0.0) + amounts

    def check_labels(self) -> None:
        """Refuse unknown labels with figures that matter, and a --map to an unknown meaning."""
        problems = [
            f"--map: '{shorten(self.choices.meaning(label) or '')}' is no {kind} that calib knows. "
            f"Give '{shorten(label)}' a name or code from the manual's page on importing."
            for label, kind in self._bad_mappings.items()
            if spelling_key(label) not in self._choices_applied
        ]
        if problems:
            raise InputError(problems)
        largest: dict[str, tuple[float, str]] = {}
        for total in self._sums_with_unknowns.values():
            for code, share in total.shares().items():
                label = f"{total.kind} '{self.label(total.kind, code)}'"
                largest[label] = max(largest.get(label, share), share)
        largest_first = sorted(largest.items(), key=lambda item: -item[1][0])
        if cases := [
            f"{name} ({size})" for name, (share, size) in largest_first if share > NEGLIGIBLE_SHARE
        ]:
            raise InputError(
                "Labels that are not recognised have figures, so the sums would be incomplete: "
                f"{listing(cases, 40)}. {_WHAT_TO_DO}"
            )
        given = (*self.choices.mapping, *self.choices.ignore)
        if unmet := [
            repr(shorten(each)) for each in given if spelling_key(each) not in self._choices_applied
        ]:
            self.notes.append(
                f"--map or --ignore names labels that the files lack: {listing(unmet)}."
            )

    def keep_label(self, kind: str, code: str, label: str) -> None:
        """Use the file's own label for `code` in messages."""
        self._labels.setdefault((kind, code), label)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str, kind: str = "") -> None:
        self.notes.append(Note(text, kind, Severity.WARNING))

    def note_partial_sum(self, text: str, severity: Severity = Severity.WARNING) -> None:
        self.notes.append(Note(text, "Sums that may be incomplete", severity))

    def label(self, kind: str, code: str) -> str:
        label = self._labels.get((kind, code), code.removeprefix(_UNKNOWN_MARK) or code)
        return shorten(" ".join(label.split()))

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

    def mapped_table(self) -> pd.DataFrame:
        return pd.DataFrame(sorted(self.mapped), columns=["kind", "label", "to"])

    def left_out_table(self) -> pd.DataFrame:
        rows = [
            (kind, label, reason)
            for (kind, reason), labels in self.left_out_by_reason().items()
            for label in labels
        ]
        return pd.DataFrame(rows, columns=["kind", "label", "reason"])

    def gap_table(self) -> pd.DataFrame:
        rows = [(*key[:3], year_ranges(sorted(years)), key[3]) for key, years in self.gaps.items()]
        return pd.DataFrame(
            sorted(rows), columns=["region", "country", "series", "years", "treatment"]
        )

    def summary_notes(self) -> list[str]:
        """The notes on labels that are not recognised, and on countries that are missing."""
        notes: list[str] = [
            Note(f"Unknown {kind} left out: {listing([*map(repr, labels)], 12)}.", "Unknown labels")
            for (kind, reason), labels in self.left_out_by_reason().items()
            if reason == UNKNOWN
        ]
        for treatment, opening in _TREATMENTS.items():
            by_country: dict[str, set[int]] = {}
            for (_, country, _, treated), years in self.gaps.items():
                if treated == treatment:
                    by_country.setdefault(country, set()).update(years)
            latest_first = sorted(by_country.items(), key=lambda item: (-max(item[1]), item[0]))
            if cases := [
                f"{country} ({year_ranges(sorted(years))})" for country, years in latest_first
            ]:
                notes.append(f"{opening}: {listing(cases)}.")
        return notes

    def nothing_usable(self, paths: Sequence[Path], wanted: str) -> InputError:
        has_unknown = any(reason == UNKNOWN for *_, reason in self.left_out)
        causes = [
            f" Left out, {kind} {listing(labels)}: {reason}."
            for (kind, reason), labels in list(self.left_out_by_reason().items())[:6]
            if not (has_unknown and reason == _NO_FIGURES)  # its figures may be the unknown's
        ]
        if has_unknown:
            causes.append(f" {_WHAT_TO_DO.replace('each', 'an unknown label')}")
        if self.gaps:
            causes.append(" In every year, some of a region's countries are missing.")
        return InputError(f"{listing([p.name for p in paths])}: no {wanted}.{''.join(causes)}")


@dataclass(frozen=True, eq=False)
class Imported:
    tables: dict[str, pd.DataFrame]
    """New series by table, in the dataset's columns and units."""
    log: ImportLog
    unused: dict[str, set[tuple[str, ...]]] = field(default_factory=dict)
    """Series that the files show to be zero: they replace earlier ones by having no rows."""
    lenders: tuple[str, ...] = ("reference",)
    """The built-in datasets that `--borrow` takes from, in order of preference."""


def listing(labels: Sequence[str], most: int = 6) -> str:
    separator = "; " if any(", " in label for label in labels[:most]) else ", "
    rest = f" and {len(labels) - most} more" if len(labels) > most else ""
    return f"{separator.join(labels[:most])}{rest}"
