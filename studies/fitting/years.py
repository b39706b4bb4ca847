"""Which years of a cell's history are fitted, and where its level shifts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from model.arrays import Integers
from model.errors import InputError
from model.notes import Note, Severity
from studies.config import Study
from targets.history import History, year_ranges
from targets.jumps import find_breaks

FEWEST_YEARS = 3

BreakSource = Literal["detected", "dataset", "study", "overruled"]


class TooLittleHistory(InputError):
    """A cell cannot be fitted in the years chosen; among many, it is skipped."""


def shifts_among(breaks: Mapping[int, BreakSource]) -> list[int]:
    return [year for year, source in breaks.items() if source != "overruled"]


@dataclass(frozen=True, eq=False)
class YearChoice:
    study: Study
    first: int | None
    last: int | None

    def usable(self, history: History) -> Integers:
        years = history.observed_years
        years = years[(years >= (self.first or -np.inf)) & (years <= (self.last or np.inf))]
        return np.setdiff1d(years, self.study.excluded_years(*history.key), assume_unique=True)

    def years_and_breaks(self, history: History) -> tuple[Integers, dict[int, BreakSource]]:
        """A break stands at the first usable year at the new level."""
        years, too_few = self.usable(history), f"fewer than {FEWEST_YEARS} usable years"
        if len(years) < FEWEST_YEARS <= len(history.observed_years):
            covered = year_ranges(history.observed_years)
            raise TooLittleHistory(f"{too_few} to fit; the data cover {covered}")
        if len(years) < FEWEST_YEARS:
            raise TooLittleHistory(f"{too_few} to fit")

        breaks: dict[int, BreakSource] = {}
        if self.study.fit.detect_breaks:
            breaks = {found.year: "detected" for found in find_breaks(history, years)}
        if self.study.fit.dataset_breaks:
            breaks.update(dict.fromkeys(_first_usable(history.breaks, years), "dataset"))
        for choice in self.study.choices_for(*history.key):
            breaks.update(dict.fromkeys(_first_usable(choice.breaks, years), "study"))
            overruled = _first_usable(choice.not_breaks, years)
            breaks |= {year: "overruled" for year in overruled if year in breaks}
        if len(years) - len(shifts_among(breaks)) < FEWEST_YEARS:
            raise TooLittleHistory(f"{too_few} apart from its breaks")
        return years, dict(sorted(breaks.items()))

    def notes(self, history: History, years: Integers) -> Iterator[Note]:
        for gap in history.driver_gaps(int(years[0]), int(years[-1])):
            yield Note(gap, "Gaps in the drivers")
        asked = history.years[history.years >= (self.first or -np.inf)]
        unobserved: dict[str, list[int]] = {}
        for year in np.setdiff1d(asked, history.observed_years).tolist():
            unobserved.setdefault(history.why_unobserved(year), []).append(year)
        for why, skipped in unobserved.items():
            # Tables often start in different years.
            is_usual = self.first is None and skipped[-1] < history.observed_years[0]
            severity = Severity.INFO if is_usual else Severity.CAUTION
            yield Note(f"Skipped {year_ranges(skipped)}: {why}.", "Years left out", severity)
        if len(excluded := np.intersect1d(asked, self.study.excluded_years(*history.key))):
            yield Note(f"The study leaves out {year_ranges(excluded)}.", "Years left out")


def _first_usable(marked: tuple[int, ...], years: Integers) -> list[int]:
    inside = [year for year in marked if years[0] < year <= years[-1]]
    return [int(years[np.searchsorted(years, year)]) for year in inside]
