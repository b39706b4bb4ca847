"""From the user's choices to each cell's projection: the model's run, and the rules over it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from model.arrays import Floats, Integers, Numbers, sum_by_result_group, with_hydrogen
from model.cell import Cell
from model.errors import InputError
from model.interface import COMPLEX_STEP, Model, Vintages
from model.registry import MODELS
from model.rules.fuels import petroleum, scale_petroleum, substitute_lost_petroleum
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS
from model.sectors import model_for
from studies.config import Study
from studies.external import run_or_fail
from studies.projection.case import LAST_YEAR, REFERENCE, Case
from studies.projection.drivers import Drivers, Extrapolator
from studies.projection.economy import REFINING
from studies.projection.macro import CannotProject
from studies.projection.scenarios import departures_in
from studies.projection.series import Rules, rule_settings
from studies.projection.special import SpecialRules
from studies.scenarios.departures import NO_DEPARTURES
from studies.scenarios.fuels import blending, switched, with_route_needs
from studies.scenarios.variables import BIOFUEL_BLEND
from studies.unknowns import fixed_values
from targets.history import CellKey, History, Series


@dataclass(frozen=True, eq=False)
class Outcome:
    use: Floats
    """TBtu by year and fuel; a batch of runs makes a first axis."""
    parts: Mapping[str, Floats]
    """What of it is `feedstock`, `coking` and `unspecified`."""
    hydrogen: Floats | float = 0.0
    """TBtu by year, beside `use`. Only a scenario has any."""

    @property
    def by_fuel(self) -> Floats:
        """With hydrogen last, as in `by_group`."""
        return with_hydrogen(self.use, self.hydrogen)

    @property
    def by_group(self) -> Floats:
        return sum_by_result_group(self.by_fuel)

    @property
    def energy(self) -> Floats:
        return self.use.sum(axis=-1) + self.hydrogen

    @property
    def reported(self) -> Floats:
        """Without the liquids that the statistics miss."""
        return self.use - self.parts["unspecified"]

    def map(self, function: Callable[[Floats], Floats]) -> "Outcome":
        parts = {name: function(part) for name, part in self.parts.items()}
        hydrogen = np.broadcast_to(self.hydrogen, self.use.shape[:-1])
        return Outcome(function(self.use), parts, function(hydrogen))


@dataclass(frozen=True, eq=False)
class Projection:
    model: Model
    history: History
    values: Floats
    """The model's parameters."""
    drivers: Drivers
    special: SpecialRules
    steo_factor: Floats | None
    """By year."""
    without_oil_case: "Projection | None"
    """What lost petroleum is measured against, if any returns as other fuels."""
    route_change: Floats | None = None
    """By year and process, what a scenario adds to the cell's `process_mix`."""

    @property
    def cell(self) -> Cell:
        return self.drivers.cell

    @cached_property
    def outcome(self) -> Outcome:
        return self.run(self.values)

    @cached_property
    def vintages(self) -> Vintages | None:
        """Before the rules."""
        return self.model.vintages(self.values, self.cell)

    @property
    def notes(self) -> list[str]:
        return [*self.drivers.notes, *self.special.notes]

    def with_cell(self, cell: Cell) -> "Projection":
        """With other drivers, and so without any substitution for dear oil."""
        drivers = replace(self.drivers, cell=cell, substituted=np.zeros(len(cell.years)))
        special = replace(self.special, cell=cell)
        return replace(self, drivers=drivers, special=special, without_oil_case=None)

    def run(self, values: Floats) -> Outcome:
        """For one set of the model's parameters, or for a batch, in which a failed run is NaN."""
        run = partial(run_or_fail, self.model) if values.ndim == 1 else self.model.run_batch
        return self._with_switches(self._with_rules(values, lambda cell: run(values, cell)))

    def derivatives(self, values: Floats, directions: Floats) -> Outcome:
        """Of `run` along each row of `directions`: the model's own, carried through the rules."""
        step, model = 1j * COMPLEX_STEP, self.model

        def tangent(cell: Cell) -> Numbers:
            return model.run(values, cell) + step * model.jacobian(values, directions, cell)

        outcome = self._with_switches(self._with_rules(values + step * directions, tangent))
        return outcome.map(lambda stepped: stepped.imag / COMPLEX_STEP)

    def _with_rules(self, values: Numbers, run_model: Callable[[Cell], Numbers]) -> Outcome:
        special, sets = self.special, np.atleast_2d(values)
        use = self._with_routes(values, run_model)
        output = np.broadcast_to(self.cell.output, use.shape[:-1])
        if special.follow_output:
            output = self.model.physical_output(sets, self.cell).reshape(output.shape)
        use, feedstocks = special.with_feedstocks(use, output)
        use = special.with_lng(use)
        if self.steo_factor is not None:
            use, feedstocks = (scale_petroleum(q, self.steo_factor) for q in (use, feedstocks))
        if self.without_oil_case:
            reference = self.without_oil_case._with_rules(values, run_model).reported
            use = substitute_lost_petroleum(use, reference, self.drivers.substituted)
        # Last, because the STEO's target is on the basis of the statistics, which miss these.
        unspecified = special.unspecified(output)
        coking = special.observed_part(use, "coking")
        parts = {"feedstock": feedstocks, "coking": coking, "unspecified": unspecified}
        return Outcome(use + unspecified if special.adds_liquids else use, parts)

    def _with_routes(self, values: Numbers, run_model: Callable[[Cell], Numbers]) -> Numbers:
        """The model's use by fuel, with what a scenario's change of route needs."""
        cell, change, table = self.cell, self.route_change, self.model.parameters
        use = run_model(cell)
        if change is None or not table.family("ProcessIntensity"):
            return cell.split_by_fuel(use)
        unchanged = run_model(replace(cell, process_mix=cell.process_mix - change))
        intensity = table.records(np.atleast_2d(values))["process_intensity"]
        intensity = intensity.reshape(*values.shape[:-1], *intensity.shape[1:])
        use = with_route_needs(use, unchanged, cell, change, intensity)
        return cell.split_by_fuel(use)

    def _with_switches(self, outcome: Outcome) -> Outcome:
        if (blend := self.drivers.departures.of(BIOFUEL_BLEND)) is not None:
            blends = blending(self.cell, blend)
            outcome = Outcome(*switched(outcome.use, outcome.parts, blends, self.cell))
        if not (switches := self.drivers.departures.switches):
            return outcome
        return Outcome(*switched(outcome.use, outcome.parts, switches, self.cell))

    def co2(self, outcome: Outcome) -> Floats:
        """Million tonnes by year; feedstocks are not burnt."""
        return self.special.co2(outcome.use, outcome.parts).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class ProjectionPlan:
    model: Model
    extrapolator: Extrapolator
    to_year: int
    base_year: int | None = None
    study: Study = field(default_factory=Study)
    steo_factors: Mapping[str, Series] = field(default_factory=dict)
    """By region."""

    def __post_init__(self) -> None:
        if self.to_year > LAST_YEAR:
            raise InputError(f"--to {self.to_year} is past the limit of {LAST_YEAR}.")
        if self.base_year is not None and self.base_year > self.to_year:
            raise InputError(f"--base-year {self.base_year} is after --to {self.to_year}.")

    def base_year_of(self, history: History) -> int:
        if self.base_year is None:
            left_out = self.study.excluded_years(*history.key)
            usable = np.setdiff1d(history.observed_years, left_out)
            if not len(usable):
                raise CannotProject("the study leaves out all its years")
            return int(usable[-1])
        if self.base_year not in history.observed_years:
            why = history.why_unobserved(self.base_year)
            raise CannotProject(f"cannot start from {self.base_year}: {why}")
        return self.base_year

    def project(self, history: History, case: Case) -> Projection:
        base_year = self.base_year_of(history)
        if base_year > self.to_year:
            raise CannotProject(f"its base year {base_year} is after --to", "give --base-year")
        # A run that overflows is reported below, once, in the user's terms.
        with np.errstate(all="ignore"):
            projection = self.set_up(history, base_year, case)
            if not (projection.cell.output > 0).all():
                self.extrapolator.macro(history.region, self.to_year).refuse_zeros(base_year)
            if not np.isfinite(projection.outcome.use).all():
                raise CannotProject("its parameters or drivers give no finite result")
        return projection

    def set_up(
        self, history: History, base_year: int, case: Case, rules: Mapping[str, float] | None = None
    ) -> Projection:
        """As `project`, without running the model yet. `rules` replace the cell's own."""
        liquids = self._liquids_demand(history, case) if history.industry == REFINING else None
        return self._set_up(history, base_year, case, rules, liquids)

    def _liquids_demand(self, refining: History, case: Case) -> Series | None:
        """The petroleum of the region's other cells, before any STEO factor, which would recur."""
        users = self.extrapolator.users_of_liquids(refining.region)
        if not users or refining.output is None or self.model.name not in MODELS:
            return None
        if len(years := np.arange(refining.output.years[-1], self.to_year + 1)) < 2:
            return None
        plan = replace(self, steo_factors={})
        demand = np.sum([plan.petroleum_of(each, years, case) for each in users], axis=(0, 1))
        return Series(years, demand)

    def petroleum_of(self, history: History, years: Integers, case: Case) -> tuple[Floats, Floats]:
        """The cell's petroleum as observed up to its base year, and as projected after it."""
        plan = self if self.base_year in history.observed_years else replace(self, base_year=None)
        known, ahead = history.observed_years, years > plan.base_year_of(history)
        observed = np.interp(years, known, petroleum(history.use_in(known))) * ~ahead
        if not ahead.any():
            return observed, np.zeros(len(years))
        projection = plan.project(history, case)
        use = projection.outcome.reported
        return observed, np.interp(years, projection.cell.years, petroleum(use)) * ahead

    def _set_up(
        self,
        history: History,
        base_year: int,
        case: Case,
        rules: Mapping[str, float] | None,
        liquids: Series | None,
    ) -> Projection:
        model = model_for(history.industry, self.model)
        params, table, key = self.extrapolator.params, model.parameters, history.key
        given = _overlaid(model, params.given(*key), fixed_values(self.study, table, *key))
        own = unchanged = self.own_rules(key, rules)
        departures, route_change = NO_DEPARTURES, None
        before = table.vector(history.industry, given)
        if scenario := case.scenario:
            given |= self.fixed_rules(key) | dict(rules or {})
            given = _overlaid(model, given, scenario.parameters(key, table, given))
            given |= scenario.parameters(key, INDUSTRY_RULE_PARAMETERS, given)
            own, years = self.own_rules(key, given), (base_year, self.to_year)
            departures = departures_in(scenario, self.extrapolator, history, years, own, liquids)
        values = table.vector(history.industry, given)
        drivers_in = partial(self.extrapolator.drivers, history, base_year, self.to_year)
        drivers = drivers_in(case, own, departures, liquids)
        if scenario:
            drivers = replace(drivers, cell=replace(drivers.cell, parameter_change=values - before))
        if scenario and history.process_shares:
            change = drivers.cell.process_mix - drivers_in(REFERENCE, unchanged).cell.process_mix
            route_change = change if change.any() else None
        special = SpecialRules(
            history,
            drivers.cell,
            self.extrapolator.use_rows(history.key),
            regional=rule_settings(params, history.region),
            own=own,
            net_heat=self.extrapolator.net_heat.get(history.region, ()),
        )
        steo_factor = None
        if factors := self.steo_factors.get(history.region):
            steo_factor = np.append(1.0, factors.at(drivers.cell.years[1:]))
        without_oil_case = None
        if drivers.substituted.any() and not model.has_own_price_response:
            usual_oil = case.without_oil_price()
            without_oil_case = self._set_up(history, base_year, usual_oil, rules, liquids)
        return Projection(
            model,
            history,
            values,
            drivers,
            special,
            steo_factor,
            without_oil_case,
            route_change,
        )

    def own_rules(self, key: CellKey, changes: Mapping[str, float] | None = None) -> Rules:
        return rule_settings(
            self.extrapolator.params, *key, {**self.fixed_rules(key), **(changes or {})}
        )

    def fixed_rules(self, key: CellKey) -> dict[str, float]:
        return fixed_values(self.study, INDUSTRY_RULE_PARAMETERS, *key)


def _overlaid(
    model: Model, given: Mapping[str, float], changes: Mapping[str, float]
) -> dict[str, float]:
    """A share trend that is changed replaces the file's, with the part of it that lasts."""
    trends = (n for n in changes for family in model.share_trends[:1] if n.startswith(f"{family}["))
    ended = [f"FsLastingGr[{name.partition('[')[2]}" for name in trends]
    return {**given, **dict.fromkeys(ended, 0.0), **changes}
