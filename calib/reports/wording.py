"""Pieces of the sentences that reports compute."""

from collections.abc import Iterable, Sequence

from calib.formatting import counted
from model.notes import Gravity, group_notes
from model.wiminput.layout import INDUSTRY_ELEMENTS

_ANY = {"fuel": "a fuel", "price": "a fuel", "process": "given"}


def listed(items: Iterable[object], *, most: int | None = None) -> str:
    """`a, b and c`; or, past the `most`, `a, b and 5 more`."""
    words = list(map(str, items))
    if most is not None and len(words) > most + 1:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def changed(ratio: float) -> str:
    """What a quantity does, from its last value over its first."""
    if abs(ratio - 1) < 0.005:
        return "hardly changes"
    return f"{'rises' if ratio > 1 else 'falls'} by {abs(ratio - 1):.0%}"


def meaning_of(parameter: str) -> str:
    """Of a parameter or a family of them. Empty for a name that WIMInput.xml does not have."""
    if parameter in INDUSTRY_ELEMENTS:
        return INDUSTRY_ELEMENTS[parameter].meaning
    family = INDUSTRY_ELEMENTS.family(parameter)
    return family.meaning.format(*(_ANY[axis.attribute] for axis in family.axes)) if family else ""


def explained(parameter: str, meaning: str = "") -> str:
    """A parameter's name with its meaning, for use within a sentence."""
    meaning = meaning or meaning_of(parameter)
    return f"{parameter} ({_mid_sentence(meaning)})" if meaning else parameter


def _mid_sentence(text: str) -> str:
    """With a small first letter, unless it begins a name such as GDP."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def on_skipped(count: int) -> str:
    """What follows a sum over cells, if some that were wanted are not in it."""
    return f" This leaves out {counted(count, 'skipped cell')}." if count else ""


def on_warnings(notes: Sequence[str]) -> str:
    """A sentence that points to the warnings, or nothing if there is none."""
    groups = [group for group in group_notes(notes) if group[0].gravity is Gravity.WARNING]
    if not groups:
        return ""
    kinds = [_mid_sentence(kind) for group in groups if (kind := group[0].kind)]
    about = f" ({'; '.join(kinds[:3])})" if kinds else ""
    count = sum(map(len, groups))
    return f"Read the {'warning' if count == 1 else f'{count} warnings'} in the notes{about}."
