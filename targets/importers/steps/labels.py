"""What labels mean: by the tables in `mappings`, and by the user's `--map` and `--ignore`."""

import csv
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from model.errors import InputError
from model.vocabulary import spelling_key

LabelMapping = Mapping[str, str] | Iterable[str] | None
"""Each label's meaning, as a dictionary or as `LABEL=MEANING`."""
_FOLDER = Path(__file__).parents[1] / "mappings"
_Label = TypeVar("_Label")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class LabelChoices:
    """Labels are compared without their letter case, spaces and punctuation."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()

    @classmethod
    def of(cls, mapping: LabelMapping, ignore: Iterable[str] | None) -> "LabelChoices":
        if isinstance(mapping, Mapping):
            pairs = [(str(label), str(meaning)) for label, meaning in mapping.items()]
        else:
            pairs = [text.rpartition("=")[::2] for text in _texts(mapping)]
        choices = cls({label.strip(): meaning.strip() for label, meaning in pairs}, _texts(ignore))
        problems = [
            f"--map needs LABEL=MEANING, as in 'Town gas=coal', not '{'='.join(pair).strip('=')}'."
            for pair in pairs
            if not all(map(spelling_key, pair))
        ]
        problems += [
            f"'{label}' is given two meanings by --map and --ignore. Keep one."
            for label, meaning in pairs
            if choices.is_ignored(label) or choices.meaning(label) != meaning.strip()
        ]
        if problems:
            raise InputError(problems)
        return choices

    def meaning(self, label: str) -> str | None:
        return self._meanings.get(spelling_key(label))

    def is_ignored(self, label: str) -> bool:
        return spelling_key(label) in self._ignored

    def alias(self, labels: Iterable[str]) -> str:
        """A key that keeps a row with mapped labels from being a duplicate of their targets."""
        return "=".join(spelling_key(label) for label in labels if self.meaning(label))

    @cached_property
    def _meanings(self) -> dict[str, str]:
        return {spelling_key(label): meaning for label, meaning in self.mapping.items()}

    @cached_property
    def _ignored(self) -> set[str]:
        return set(map(spelling_key, self.ignore)) - {""}


def _texts(given: Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))


def read_mapping(name: str) -> list[dict[str, str]]:
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


class CodeTable:
    """A table of each `code`, its `names` set apart by `|`, and perhaps what it is `part_of`."""

    def __init__(self, name: str) -> None:
        self.rows = {row["code"]: row for row in read_mapping(name)}

    def __getitem__(self, code: str) -> dict[str, str]:
        return self.rows[code]

    def matches(self, label: str) -> list[str]:
        return self._by_spelling.get(spelling_key(label), [])

    def find(self, label: str) -> str | None:
        return next(iter(self.matches(label)), None)

    def name(self, code: str) -> str:
        return self[code]["names"].partition("|")[0] or code.capitalize()

    def above(self, code: str) -> Iterator[str]:
        """The subtotals that hold `code`, from the smallest."""
        while code := self[code]["part_of"]:
            yield code

    def is_within(self, code: str, subtotals: Collection[str]) -> bool:
        return any(subtotal in subtotals for subtotal in self.above(code))

    @cached_property
    def subtotals(self) -> set[str]:
        return {row["part_of"] for row in self.rows.values()} - {""}

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        codes: dict[str, list[str]] = {}
        for code, row in self.rows.items():
            for key in {spelling_key(name) for name in (code, *row["names"].split("|"))} - {""}:
                codes.setdefault(key, []).append(code)
        return codes


def grouped(pairs: Iterable[tuple[_Label, _Item]]) -> dict[_Label, list[_Item]]:
    """The items of each label, both in the order in which they came."""
    groups: dict[_Label, list[_Item]] = {}
    for label, item in pairs:
        groups.setdefault(label, []).append(item)
    return groups


def grouped_sets(pairs: Iterable[tuple[_Label, _Item]]) -> dict[_Label, set[_Item]]:
    return {label: set(items) for label, items in grouped(pairs).items()}
