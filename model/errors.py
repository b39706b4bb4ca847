"""The errors that a user is meant to read."""

from collections.abc import Iterable

MOST_PROBLEMS_SHOWN = 25


class CalibError(Exception):
    """A failure whose message says all that the user needs; commands show no traceback for it."""


class RunFailed(CalibError):
    """One run of an outside model gave no usable table."""


class InputError(CalibError, ValueError):
    """A file or an option is wrong. `problems` holds every cause that was found."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if (hidden := len(self.problems) - len(lines)) > 0:
            lines.append(f"- and {hidden} more")
        return "\n".join([f"{len(self.problems)} problems:", *lines])
