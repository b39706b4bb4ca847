"""Choosing the years that forecasts start from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from model.errors import InputError
from studies.fitting.years import FEWEST_YEARS
from targets.history import History

OriginsLike = int | str | Sequence[int | str]

_FIRST_YEAR = 1000  # a smaller number is a count
_SHORT_FIT = 5  # years


@dataclass(frozen=True)
class Origins:
    """Given years, or else each cell's latest `count` origins that leave a whole horizon."""

    years: tuple[int, ...] = ()
    count: int = 0

    @classmethod
    def parse(cls, given: OriginsLike) -> "Origins":
        text = str(given) if isinstance(given, int | str) else ",".join(map(str, given))
        numbers = [number for item in re.findall(r"[^,\s]+", text) for number in _numbers(item)]
        if len(numbers) == 1 and 0 < numbers[0] < _FIRST_YEAR:
            return cls(count=numbers[0])
        if not numbers or min(numbers) < _FIRST_YEAR:
            raise _refusal(text)
        return cls(years=tuple(sorted(set(numbers))))

    def for_cell(self, history: History, horizon: int) -> list[int]:
        """A cell too short for a whole horizon is forecast from early on, as far as it goes."""
        observed = history.observed_years
        whole = observed[observed <= observed[-1] - horizon]
        if len(whole) < FEWEST_YEARS:
            return list(self.years) or observed[_SHORT_FIT - 1 : -1][: self.count].tolist()
        return list(self.years) or whole[-self.count :].tolist()


def _numbers(item: str) -> range:
    parts = re.fullmatch(r"(\d{1,4})(?:-(\d{4}))?", item)
    if parts and (numbers := range(int(parts[1]), int(parts[2] or parts[1]) + 1)):
        return numbers
    raise _refusal(item)


def _refusal(text: str) -> InputError:
    return InputError(
        f"--origins takes years (2007,2009 or 2005-2009) or how many to use (3), not '{text}'."
    )
