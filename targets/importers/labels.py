"""What the user says of a file's labels: `--map` and `--ignore`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from model.errors import InputError
from model.vocabulary import spelling_key

LabelMapping = Mapping[str, str] | Iterable[str] | None
"""Each label's meaning, as a dictionary or as `LABEL=MEANING`."""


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

    @property
    def options(self) -> dict[str, object]:
        """For the record of the run."""
        return {"mapping": dict(self.mapping), "ignore": list(self.ignore)}

    def meaning(self, label: str) -> str | None:
        return self._meanings.get(spelling_key(label))

    def is_ignored(self, label: str) -> bool:
        return spelling_key(label) in self._ignored

    def alias(self, labels: Iterable[str]) -> str:
        """Sets a row with mapped labels apart from the row that has their meanings as labels."""
        return "=".join(spelling_key(label) for label in labels if self.meaning(label))

    @cached_property
    def _meanings(self) -> dict[str, str]:
        return {spelling_key(label): meaning for label, meaning in self.mapping.items()}

    @cached_property
    def _ignored(self) -> set[str]:
        return set(map(spelling_key, self.ignore)) - {""}


NO_CHOICES = LabelChoices()


def _texts(given: Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))
