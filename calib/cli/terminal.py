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
from model.notes import Severity, group_notes

MOST_KINDS = 8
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


def show_notes(
    notes: Sequence[str],
    *,
    most: int | None = MOST_KINDS,
    most_of_a_kind: int = MOST_OF_A_KIND,
    rest: str = _IN_THE_FILES,
) -> None:
    """A few notes of each of the `most` most severe kinds, and of every kind of warning.

    With `most=None` every note is shown. `rest` says where those left out can be read.
    """
    hidden = 0
    for place, group in enumerate(group_notes(notes)):
        worst = group[0]
        is_kind_of_warning = worst.kind and worst.severity is Severity.WARNING
        if most is not None and place >= most and not is_kind_of_warning:
            hidden += len(group)
            continue
        shown = group if most is None else group[:most_of_a_kind]
        hidden += len(group) - len(shown)
        label, style = _NOTE_STYLES[worst.severity]
        texts = list(map(_shortened if most and rest == _IN_THE_FILES else str, shown))
        lines = [f"{label}: {texts[0]}"]
        if len(group) > 1:
            count = len(group) if shown == group else f"{len(shown)} of {len(group)}"
            lines = [f"{label}: {worst.kind} ({count})", *(f"  {text}" for text in texts)]
        _messages.print(_plain("\n".join(lines)), style=style, soft_wrap=True)
    if hidden:
        count = "1 more note is" if hidden == 1 else f"{hidden} more notes are"
        _messages.print(f"{count} {rest}.", soft_wrap=True)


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
