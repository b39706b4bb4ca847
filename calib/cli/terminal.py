"""Printing. Results go to standard output; errors, notes and progress to standard error."""

import contextlib
import io
import logging
import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from calib.formatting import Tabular, format_table
from model.notes import Note, Severity, group_notes

MOST_CAUTIONS = 5
MOST_OF_A_KIND = 3
LONGEST_NOTE = 600
_IN_THE_FILES = "in the report and run.json"
_NOTE_STYLES = {
    Severity.WARNING: ("Warning", "bold yellow"),
    Severity.CAUTION: ("Note", "yellow"),
    Severity.INFO: ("Note", "dim"),
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

# Markup is off, so that `RFsNGr[gas]` and users' labels print as they are.
_results = Console(markup=False, highlight=False, emoji=False)
_unfolded = Console(markup=False, highlight=False, emoji=False, width=1000)
_messages = Console(markup=False, highlight=False, emoji=False, stderr=True)


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _messages.print(_plain(record.getMessage()), style="dim", soft_wrap=True)


def set_up() -> None:
    """Allow for a console's narrow encoding, and show what the library logs."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    logger = logging.getLogger("calib")
    logger.setLevel(logging.INFO)
    logger.handlers = [_MessageHandler()]


def _plain(text: str) -> str:
    return _CONTROL_CHARACTERS.sub("?", text)


def show(text: str = "", *, style: str | None = None) -> None:
    _results.print(_plain(text), style=style, soft_wrap=True)


def show_error(message: str) -> None:
    _messages.print(_plain(f"Error: {message}"), style="red", soft_wrap=True)


def show_notes(notes: Sequence[str], *, everything: bool = False) -> None:
    """What may change the user's next step: each kind of warning, and the first few of caution.

    A command that writes no report shows `everything`, since the rest could be read nowhere.
    """
    if everything:
        for group in group_notes(notes):
            _show_kind(group, group)
        return
    groups = group_notes(note for note in notes if Note.of(note).severity > Severity.INFO)
    warned = sum(group[0].severity is Severity.WARNING for group in groups)
    left_out = len(groups) > warned + MOST_CAUTIONS
    for place, group in enumerate(groups[: warned + MOST_CAUTIONS]):
        shown = group[: MOST_OF_A_KIND if place < warned else 1]
        _show_kind(group, [*map(_shortened, shown)])
        left_out |= len(shown) < len(group)
    if left_out:
        _messages.print(f"All the notes are {_IN_THE_FILES}.", soft_wrap=True)


def _show_kind(group: Sequence[Note], texts: Sequence[str]) -> None:
    label, style = _NOTE_STYLES[group[0].severity]
    lines = [f"{label}: {texts[0]}"]
    if len(group) > 1:
        count = len(group) if len(texts) == len(group) else f"{len(texts)} of {len(group)}"
        lines = [f"{label}: {group[0].kind} ({count})", *(f"  {text}" for text in texts)]
    _messages.print(_plain("\n".join(lines)), style=style, soft_wrap=True)


def _shortened(note: str) -> str:
    """A list of every cell of a large dataset would fill the screen."""
    if len(note) <= LONGEST_NOTE:
        return note
    start = textwrap.shorten(note, LONGEST_NOTE // 2, placeholder=" ...")
    return f"{start} (The rest is {_IN_THE_FILES}.)"


def show_table(
    table: Tabular, *, title: str | None = None, formats: Mapping[str, str] | None = None
) -> None:
    """`formats` holds a format specification such as `.1%` for any column."""
    if title:
        show(title, style="bold")
    columns = format_table(table, formats or {})
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        justify = "right" if column.numeric else "left"
        shown.add_column(_plain(column.heading), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in zip(*(column.cells for column in columns), strict=True):
        shown.add_row(*map(_plain, row))
    # In a file or a pipe a long label has no reason to fold.
    (_results if _results.is_terminal else _unfolded).print(shown)


def show_written(paths: Sequence[Path]) -> None:
    show(f"Wrote {', '.join(path.name for path in paths)} to {paths[0].parent}")


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields the `progress` argument of the Python functions: (what, done, total)."""
    from rich.progress import (
        BarColumn,
        MofNCompleteColumn,
        Progress,
        TextColumn,
        TimeRemainingColumn,
    )

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=_messages, transient=True, disable=not _messages.is_terminal)
    with bar:
        task = bar.add_task("", visible=False)

        def advance(what: str, done: int, total: int) -> None:
            bar.update(task, description=what, completed=done, total=total, visible=total > 1)

        yield advance
