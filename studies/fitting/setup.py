"""From a cell's history and the user's choices to its problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from model.arrays import Integers
from model.errors import InputError
from model.interface import Model
from model.parameters import Prior
from model.vocabulary import GROUPS
from model.wiminput import WimInput
from studies.config import Study
from studies.evidence.history import HistoryTarget
from studies.evidence.target import Target
from studies.fitting.problem import Problem
from studies.unknowns import choose_unknowns, fixed_values, parameter_settings
from targets.breaks import find_breaks
from targets.history import CellKey, History, year_ranges

FEWEST_YEARS = 3

BreakSource = Literal["detected", "study", "overruled"]


class TooLittleHistory(InputError):
    """A cell cannot be fitted in the years chosen; among many, it is skipped."""


@dataclass(frozen=True, eq=False)
class CellSetup:
    history: History
    years: Integers
    """Those that are fitted; the first is the base year."""
    problem: Problem
    settled: Mapping[str, float]
    """Values that are not estimated but go into the tuned file: the study's, and any anchors."""
    breaks: Mapping[int, BreakSource]
    notes: tuple[str, ...]

    @property
    def shifts(self) -> list[int]:
        return _shifts(self.breaks)


@dataclass(frozen=True, eq=False)
class FitPlan:
    """Everything that defines a fit, apart from the history."""

    model: Model
    study: Study = field(default_factory=Study)
    params: WimInput = field(default_factory=WimInput)
    from_year: int | None = None
    to_year: int | None = None
    pooled: Callable[[CellKey], Mapping[str, Prior]] | None = None
    """Each cell's priors as learnt from the others, which replace those of the parameter table."""
    extra_targets: Sequence[Target] = ()
    """The user's own, each on one cell."""

    def __post_init__(self) -> None:
        if self.from_year and self.to_year and self.from_year >= self.to_year:
            raise InputError(f"--from {self.from_year} must be before --to {self.to_year}.")

    def set_up(self, history: History) -> CellSetup:
        if self.to_year is not None:
            history = history.with_use_until(self.to_year)  # the drivers stay those of `project`
        years = self.usable_years(history)
        if len(years) < FEWEST_YEARS:
            raise TooLittleHistory(f"fewer than {FEWEST_YEARS} usable years to fit")
        breaks = self.breaks_in(history, years)
        shifts = _shifts(breaks)
        if len(years) - len(shifts) < FEWEST_YEARS:
            raise TooLittleHistory(f"fewer than {FEWEST_YEARS} usable years apart from its breaks")
        observed = HistoryTarget(self.model, history, years, shifts, self.study.fit.rho)
        cell = observed.cell

        table = self.model.parameters
        settings = parameter_settings(self.study, table, *history.key)
        settled = {**self.model.anchors(cell), **self.fixed(history.key)}
        values = table.vector(history.industry, {**self.params.given(*history.key), **settled})
        unknowns = choose_unknowns(self.model, cell, settings, self.priors(history.key))
        problem = Problem(self.model, cell, [observed, *self.evidence(history)], values, unknowns)
        return CellSetup(
            history, years, problem, settled, breaks, tuple(self._notes(history, years))
        )

    def evidence(self, history: History) -> list[Target]:
        """A cell's targets, apart from its history and its priors."""
        return [target for target in self.extra_targets if target.inputs[0][0] == history.key]

    def fixed(self, key: CellKey) -> dict[str, float]:
        """The values that the study itself gives."""
        return fixed_values(self.study, self.model.parameters, *key)

    def usable_years(self, history: History) -> Integers:
        years = history.observed_years
        years = years[(years >= (self.from_year or -np.inf)) & (years <= (self.to_year or np.inf))]
        return np.setdiff1d(years, self.study.excluded_years(*history.key), assume_unique=True)

    def breaks_in(self, history: History, years: Integers) -> dict[int, BreakSource]:
        """By the first usable year at the new level."""
        breaks: dict[int, BreakSource] = {}
        if self.study.fit.detect_breaks:
            breaks = {found.year: "detected" for found in find_breaks(history, years)}
        for said in self.study.choices_for(*history.key):
            breaks.update(dict.fromkeys(_first_usable(said.breaks, years), "study"))
            denied = _first_usable(said.not_breaks, years)
            breaks |= {year: "overruled" for year in denied if year in breaks}
        return dict(sorted(breaks.items()))

    def priors(self, key: CellKey) -> dict[str, Prior]:
        """Those that differ from the parameter table's, before the study has its say."""
        priors = dict(self.pooled(key)) if self.pooled else {}
        if self.study.fit.priors_from_params:
            table = self.model.parameters
            for name, value in self.params.given(*key).items():
                if name in table:
                    prior = priors.get(name) or table[name].assumption(key[1]).prior
                    priors[name] = replace(prior, centre=value)
        return priors

    def _notes(self, history: History, years: Integers) -> list[str]:
        notes = history.driver_gaps(int(years[0]), int(years[-1]))
        asked = history.years[history.years >= (self.from_year or -np.inf)]
        unobserved: dict[str, list[int]] = {}
        for year in np.setdiff1d(asked, history.observed_years).tolist():
            unobserved.setdefault(history.why_unobserved(year), []).append(year)
        notes += [f"Skipped {year_ranges(ys)}: {why}." for why, ys in unobserved.items()]
        if len(excluded := np.intersect1d(asked, self.study.excluded_years(*history.key))):
            notes.append(f"The study leaves out {year_ranges(excluded)}.")
        use = history.group_use_in(years)
        if late := [GROUPS[g] for g in np.flatnonzero((use[0] == 0) & use.any(axis=0))]:
            notes.append(
                f"Use of {' and '.join(late)} is zero in the base year {years[0]}, so the model "
                "cannot show it later; it counts in the total only."
            )
        return notes


def _shifts(breaks: Mapping[int, BreakSource]) -> list[int]:
    return [year for year, source in breaks.items() if source != "overruled"]


def _first_usable(marked: tuple[int, ...], years: Integers) -> list[int]:
    inside = [year for year in marked if years[0] < year <= years[-1]]
    return [int(years[np.searchsorted(years, year)]) for year in inside]
