"""Projections that take their parameters, their data and each driver from either of two runs."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from model.arrays import Floats, ratio
from model.errors import InputError, RunFailed
from model.vocabulary import RESULT_GROUPS
from studies.comparison.run import Run
from studies.projection import Case
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection
from studies.scenarios import variables as kinds
from studies.scenarios.scenario import Change
from targets.history import CellKey

CAUSES = ("parameters", "drivers", "data")
UNEXPLAINED = "unexplained"

_ROWS_OF_DRIVER = {
    "output": (kinds.OUTPUT,),
    "gdp": (kinds.GDP, kinds.POPULATION),
    "prices": (kinds.PRICE,),
    "routes": kinds.ROUTES,
    "carbon": (kinds.CARBON_PRICE,),
    "oil": (kinds.OIL_PRICE,),
    "switches": (kinds.SWITCH,),
    "scenario parameters": (kinds.PARAMETER,),
    "steo": (),
}
"""Each driver, and the kinds of a scenario's rows that belong to it."""
DRIVERS = tuple(_ROWS_OF_DRIVER)
_SERIES_OF_DRIVER = {
    "output": ("output",),
    "gdp": ("gdp", "population"),
    "prices": ("fuel_prices", "group_prices"),
    "routes": ("process_mix",),
}
"""Those that a dataset gives, and their fields in a `Cell`."""
_OPTIONS_OF_DRIVER = {
    "prices": ("electricity_cost",),
    "carbon": ("carbon_price", "carbon_from"),
    "oil": ("oil_price", "oil_from"),
}
_BEHIND_GDP = ("gdp", "population", "capital", "employment", "investment_share")

Taken = frozenset[str]
"""What is taken from the second run; the rest comes from the first."""
_NONE, _ALL = Taken(), Taken(DRIVERS)


def shapley_values(causes: Sequence[str], outcome: Callable[[Taken], Floats]) -> dict[str, Floats]:
    """Each cause's mean effect over all the orders in which they could be changed."""
    known = cache(outcome)
    return {
        cause: sum(
            (
                weight * (known(before | {cause}) - known(before))
                for before, weight in _changed_before(cause, causes)
            ),
            np.zeros(()),
        )
        for cause in causes
    }


def _changed_before(cause: str, causes: Sequence[str]) -> Iterator[tuple[Taken, float]]:
    """Each set of the others, and the part of all orders in which just these come before it."""
    others = [each for each in causes if each != cause]
    for size in range(len(causes)):
        for chosen in itertools.combinations(others, size):
            yield Taken(chosen), 1 / (len(causes) * math.comb(len(others), size))


@dataclass(frozen=True)
class Effects:
    by_cause: Mapping[str, Floats]
    """TBtu by fuel group in the last year."""
    by_driver: Mapping[str, Floats]
    """Likewise. They sum to the cause `drivers`."""


class MixedRuns:
    def __init__(self, first: Run, other: Run) -> None:
        self._runs = (first, other)
        known = [run for run in self._runs if run.has_parameters] or [first]
        self._parameters_from = (known[0], known[-1])
        self.models_differ = known[0].plan.model.name != known[-1].plan.model.name
        self._in_case = Taken(d for d in DRIVERS if _in_case(first, d) != _in_case(other, d))
        self._run, self._on_data = cache(self._new_run), cache(self._new_on_data)

    def effects(self, key: CellKey) -> Effects:
        """Zero if the runs' inputs cannot be combined, so that the gap is unexplained."""
        use = cache(partial(self._use, key))

        def of_causes(taken: Taken) -> Floats:
            drivers = _ALL if "drivers" in taken else _NONE
            return use(taken - {"drivers"}, drivers, drivers)

        by_cause = dict.fromkeys(CAUSES, np.zeros(len(RESULT_GROUPS)))
        by_driver = {}
        with contextlib.suppress(CannotProject, RunFailed, InputError), np.errstate(all="ignore"):
            by_cause = shapley_values(CAUSES, of_causes)
            by_driver = {UNEXPLAINED: by_cause["drivers"]}
            if by_cause["drivers"].any():
                causes = [cause for cause in CAUSES if by_cause[cause].any()]
                by_driver = self._by_driver(key, causes, use) or by_driver
        return Effects(by_cause, by_driver)

    def _by_driver(
        self, key: CellKey, causes: Sequence[str], use: Callable[[Taken, Taken, Taken], Floats]
    ) -> dict[str, Floats]:
        """Averaged over the other `causes` as `drivers` is, so that the parts sum to it.

        Each further cause or driver doubles the work, so only those that differ are mixed.
        """
        in_case, in_data = self._differing_in_case(key), self._differing_in_data(key)

        def outcome(taken: Taken) -> Floats:
            case, series = taken & in_case, taken & in_data
            if taken == in_case | in_data:
                case = series = _ALL
            elif "output" in series and "gdp" not in in_data:
                series |= {"gdp"}
            before = _changed_before("drivers", causes)
            return np.sum([weight * use(other, case, series) for other, weight in before], axis=0)

        return shapley_values([d for d in DRIVERS if d in in_case | in_data], outcome)

    def _differing_in_case(self, key: CellKey) -> Taken:
        first, other = self._runs
        return Taken(d for d in DRIVERS if _in_case(first, d, key) != _in_case(other, d, key))

    def _differing_in_data(self, key: CellKey) -> Taken:
        found = set()
        for parameters in (False, True):
            cells = [self._run(parameters, data, _NONE).project(key).cell for data in (False, True)]
            shared = min(len(cell.years) for cell in cells)
            for driver, names in _SERIES_OF_DRIVER.items():
                pairs = ([getattr(cell, name) for cell in cells] for name in names)
                if any(_differ(one, two, shared) for one, two in pairs):
                    found.add(driver)
        return Taken(found)

    def _use(self, key: CellKey, causes: Taken, case: Taken, drivers: Taken) -> Floats:
        """The second run gives these `causes`, these parts of its `case`, and these series."""
        parameters, case = "parameters" in causes, case & self._in_case
        projection = self._run(parameters, "data" in causes, case).project(key)
        sources = {d: self._run(parameters, d in drivers, case) for d in _SERIES_OF_DRIVER}
        if ("gdp" in drivers) != ("output" in drivers):
            sources["output"] = self._run(parameters, "output" in drivers, case, other_gdp=True)
        driven = {driver: run.project(key) for driver, run in sources.items()}
        if any(each is not projection for each in driven.values()):
            projection = _with_drivers_of(projection, driven)
        own = self._parameters_from[parameters].project(key)
        if driven["output"].history.output_unit != own.history.output_unit:
            projection = _in_output_unit_of(projection, own)
        if not np.isfinite(use := projection.outcome.by_group[-1]).all():
            raise CannotProject("the mixed inputs give no finite result")
        return use

    def _new_run(self, parameters: bool, data: bool, case: Taken, other_gdp: bool = False) -> Run:
        run, steo = self._on_data(parameters, data, other_gdp), self._runs["steo" in case].steo
        if case in (_NONE, self._in_case):
            return run.in_case_of(self._runs[bool(case)])
        return replace(run, case=_mixed_case(*self._runs, case), steo=steo)

    def _new_on_data(self, parameters: bool, data: bool, other_gdp: bool) -> Run:
        run = self._runs[data].with_parameters_of(self._parameters_from[parameters])
        return _with_gdp_of(run, self._runs[not data]) if other_gdp else run


def _differ(one: Floats | None, two: Floats | None, shared: int) -> bool:
    if one is None or two is None:
        return False
    return not np.array_equal(one[-shared:], two[-shared:], equal_nan=True)


def _in_case(run: Run, driver: str, key: CellKey | None = None) -> tuple[object, ...]:
    """All that a run's case says of a driver, anywhere or in one cell."""
    options = (getattr(run.case, name) for name in _OPTIONS_OF_DRIVER.get(driver, ()))
    rows = [row for row in _rows(run, driver) if key is None or row.covers(run.own(key))]
    return *options, rows, driver == "steo" and run.steo


def _rows(run: Run, driver: str) -> list[Change]:
    changes = run.case.scenario.changes if run.case.scenario else ()
    return [change for change in changes if change.variable.kind in _ROWS_OF_DRIVER[driver]]


def _mixed_case(first: Run, other: Run, taken: Taken) -> Case:
    runs = {driver: other if driver in taken else first for driver in DRIVERS}
    options = {
        n: getattr(runs[d].case, n) for d, names in _OPTIONS_OF_DRIVER.items() for n in names
    }
    changes = tuple(change for driver, run in runs.items() for change in _rows(run, driver))
    scenario = first.case.scenario or other.case.scenario
    return Case(**options, scenario=scenario and replace(scenario, changes=changes))


def _with_gdp_of(run: Run, other: Run) -> Run:
    """Its own output, extended with the other's GDP and population."""
    own, theirs = run.plan.extrapolator, other.plan.extrapolator
    kept, given = own.dataset.macro, theirs.dataset.macro
    given = given[given["variable"].isin(_BEHIND_GDP)]
    given = given.assign(region=given["region"].map(run.data.label))
    macro = pd.concat([kept[~kept["variable"].isin(_BEHIND_GDP)], given], ignore_index=True)
    methods = replace(own.methods, gdp=theirs.methods.gdp)
    extrapolator = replace(own, dataset=replace(own.dataset, macro=macro), methods=methods)
    return replace(run, plan=replace(run.plan, extrapolator=extrapolator))


def _with_drivers_of(projection: Projection, others: Mapping[str, Projection]) -> Projection:
    """Each driver of another from the later base year on; until then, its own growth."""
    cell, joined = projection.cell, {}
    shared = {d: min(len(cell.years), len(other.cell.years)) for d, other in others.items()}
    for driver, other in others.items():
        for name in _SERIES_OF_DRIVER[driver]:
            own, theirs = getattr(cell, name), getattr(other.cell, name)
            if own is None or theirs is None:
                continue
            # Lagged prices start before the base year, and must meet the later ones too.
            earlier = getattr(cell, f"earlier_{name}", own[:0])
            whole = _joined(np.concatenate([earlier, own]), theirs, shared[driver])
            joined[name] = whole[len(earlier) :]
            if len(earlier):
                joined[f"earlier_{name}"] = whole[: len(earlier)]
    later = others["prices"].drivers.substituted[-shared["prices"] :]
    substituted = np.append(projection.drivers.substituted[: -len(later)], later)
    without_oil_case = None
    if substituted.any():
        without_oil_case = _with_drivers_of(
            projection.without_oil_case or projection,
            {driver: other.without_oil_case or other for driver, other in others.items()},
        )
    mixed = projection.with_cell(replace(cell, **joined))  # type: ignore[arg-type]
    drivers = replace(mixed.drivers, substituted=substituted)
    return replace(mixed, drivers=drivers, without_oil_case=without_oil_case)


def _joined(own: Floats, other: Floats, shared: int) -> Floats:
    """The other's last years, and before them its own, scaled to meet them."""
    meeting, target = own[[-shared]], other[[-shared]]
    earlier = own[:-shared] * ratio(target, meeting, otherwise=np.nan)
    earlier = np.where(np.isnan(earlier), target, earlier)
    return np.concatenate([np.where(meeting == target, own[:-shared], earlier), other[-shared:]])


def _in_output_unit_of(projection: Projection, other: Projection) -> Projection:
    """A parameter may be an intensity, which holds only in the unit that it was fitted in."""
    cell = projection.cell
    shared = min(len(cell.years), len(other.cell.years))
    scale = ratio(other.cell.output[[-shared]], cell.output[[-shared]], otherwise=1.0)
    rescaled = projection.with_cell(replace(cell, output=cell.output * scale))
    without_oil_case = projection.without_oil_case
    return replace(
        rescaled,
        drivers=replace(rescaled.drivers, substituted=projection.drivers.substituted),
        without_oil_case=without_oil_case and _in_output_unit_of(without_oil_case, other),
    )
