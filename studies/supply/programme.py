"""The linear programme that builds and dispatches plant at the least present cost.

These are APERC's equations 4 and 5. Every requirement can be missed at a penalty, so there is
always a solution, and it says what could not be met.
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

from model.arrays import Floats
from model.power import NEW_PLANT, TWH_PER_GW_YEAR
from studies.supply.problem import Problem, Solution

_UNMET, _RENEWABLES_MISSING = 1e5, 2e4  # dollars a MWh
_RESERVE_MISSING, _BEYOND_PACE = 1e4, 2e3  # dollars a kW and year
_NO_LIMIT = 1e7
_CHARGING = 1e-3  # dollars a MWh, so that storage does not cycle for nothing


class Solver:
    """Builds one programme for each shape of problem, and after that changes its parameters."""

    def __init__(self) -> None:
        self._programmes: dict[tuple[object, ...], _Programme] = {}

    def solve(self, problem: Problem) -> Solution:
        if (shape := problem.shape) not in self._programmes:
            self._programmes[shape] = _Programme(problem)
        return self._programmes[shape].solve(problem)


def _parameters(problem: Problem) -> dict[str, Floats]:
    """Costs are present values in millions of dollars, for a GW."""
    years, plants, (steps, blocks) = problem.years, problem.plants, problem.load.shape
    discount = (1 + problem.discount_rate) ** -np.arange(years[-1] - years[0] + 1.0)
    weight = np.diff(discount.cumsum()[years - years[0]], prepend=0.0)

    def by_plant(name: str, *shape: int) -> Floats:
        return np.array([np.broadcast_to(getattr(p, name), (steps, *shape)) for p in plants], float)

    def by_fleet(limits: Any) -> Floats:
        given = [np.broadcast_to(limits.get(fleet, np.inf), steps) for fleet in NEW_PLANT]
        return np.minimum(given, _NO_LIMIT)

    standing, output = by_plant("standing"), by_plant("output", blocks)
    others = (1 - problem.renewable_share) * (problem.load @ problem.hours)
    paid_for = np.array([weight @ _alive(problem, plant.life) for plant in plants])
    running = by_plant("running_cost")
    for row, plant in zip(running, plants, strict=True):
        if plant.dispatch_cost is not None:
            row[:] = plant.dispatch_cost
    return {
        "weight": weight,
        "build_cost": by_plant("yearly_cost") * paid_for,
        "running_cost": running * weight * TWH_PER_GW_YEAR,
        "standing": standing,
        "output": output,
        "availability": by_plant("availability"),
        "firm": by_plant("firm"),
        "most_built": np.minimum(by_plant("most_built"), _NO_LIMIT),
        "fleet_built": by_fleet(problem.most_built),
        "fleet_standing": by_fleet(problem.most_standing),
        "usual_pace": np.minimum(np.broadcast_to(problem.usual_pace, steps), _NO_LIMIT),
        "demand": problem.load,
        "firm_needed": problem.firm_needed,
        "most_others": np.nan_to_num(others, nan=_NO_LIMIT),
        "least_others": np.nan_to_num(others, nan=0.0),
        "coal_share": np.array([problem.new_coal_share]),
    }


def _alive(problem: Problem, life: float) -> Floats:
    """By step, and by the step of building."""
    age = problem.years[:, None] - problem.years
    return ((age >= 0) & (age < life)).astype(float)


class _Programme:
    def __init__(self, problem: Problem) -> None:
        self.model = m = pyo.ConcreteModel()
        self.values = _parameters(problem)
        for name, array in self.values.items():
            ranges = map(range, array.shape)
            m.add_component(name, pyo.Param(*ranges, mutable=True, initialize=0.0))
            self._store(name, array, np.ones(array.shape, bool))
        plants, hours = problem.plants, problem.hours.tolist()
        every, steps, blocks = range(len(plants)), range(len(problem.years)), range(len(hours))
        stores = [p for p in every if plants[p].round_trip]
        chosen = [p for p in every if np.any(plants[p].most_built)]

        m.built = pyo.Var(chosen, steps, bounds=lambda m, p, s: (0, m.most_built[p, s]))
        m.run = pyo.Var(every, steps, blocks, bounds=(0, None))
        m.charge = pyo.Var(stores, steps, blocks, bounds=(0, None))
        m.unmet = pyo.Var(steps, blocks, bounds=(0, None))
        m.reserve_missing = pyo.Var(steps, bounds=(0, None))
        m.renewables_missing = pyo.Var(steps, bounds=(0, None))
        m.beyond_pace = pyo.Var(steps, bounds=(0, None))
        m.rows = pyo.ConstraintList()

        def mean(variable: Any, *index: int) -> Any:
            return sum(hours[b] * variable[*index, b] for b in blocks)

        def added(p: int, s: int) -> Any:
            alive = np.flatnonzero(_alive(problem, plants[p].life)[s]).tolist()
            return sum(m.built[p, v] for v in alive) if p in chosen else 0

        m.capacity = pyo.Var(chosen, steps)
        for p, s in product(chosen, steps):
            m.rows.add(m.capacity[p, s] - added(p, s) == m.standing[p, s])

        def capacity(p: int, s: int) -> Any:
            return m.capacity[p, s] if p in chosen else m.standing[p, s]

        for p, s in product(every, steps):
            m.rows.add(mean(m.run, p, s) <= m.availability[p, s] * capacity(p, s))
            for b in blocks:
                m.rows.add(m.run[p, s, b] <= m.output[p, s, b] * capacity(p, s))
                if p in stores:
                    m.rows.add(m.charge[p, s, b] <= capacity(p, s))

        spells = problem.spells or [0] * len(blocks)
        for p, s, spell in product(stores, steps, set(spells)):
            kept = (m.run[p, s, b] - plants[p].round_trip * m.charge[p, s, b] for b in blocks)
            m.rows.add(sum(hours[b] * net for b, net in enumerate(kept) if spells[b] == spell) == 0)

        for s in steps:
            for b in blocks:
                net = sum(m.run[p, s, b] for p in every) - sum(m.charge[p, s, b] for p in stores)
                m.rows.add(net + m.unmet[s, b] == m.demand[s, b])
            firm = sum(m.firm[p, s] * capacity(p, s) for p in every)
            m.rows.add(firm + m.reserve_missing[s] >= m.firm_needed[s])
            others = [p for p in every if p not in stores and not plants[p].is_renewable]
            not_renewable = sum(mean(m.run, p, s) for p in others) + mean(m.unmet, s)
            m.rows.add(not_renewable - m.renewables_missing[s] <= m.most_others[s])
            m.rows.add(not_renewable + m.renewables_missing[s] >= m.least_others[s])
            built = {}
            for f, fleet in enumerate(NEW_PLANT):
                if own := [p for p in chosen if plants[p].fleet == fleet]:
                    built[fleet] = sum(m.built[p, s] for p in own)
                    m.rows.add(built[fleet] <= m.fleet_built[f, s])
                    m.rows.add(sum(added(p, s) for p in own) <= m.fleet_standing[f, s])
            m.rows.add(sum(built.values()) - m.beyond_pace[s] <= m.usual_pace[s])
            if "coal" in built:
                m.rows.add(built["coal"] <= m.coal_share[0] * sum(built.values()))

        def penalties(s: int) -> Any:
            energy = _UNMET * mean(m.unmet, s) + _RENEWABLES_MISSING * m.renewables_missing[s]
            energy += _CHARGING * sum(mean(m.charge, p, s) for p in stores)
            capacity = _RESERVE_MISSING * m.reserve_missing[s] + _BEYOND_PACE * m.beyond_pace[s]
            return TWH_PER_GW_YEAR * energy + capacity

        m.cost = pyo.Objective(
            expr=sum(m.build_cost[p, s] * m.built[p, s] for p, s in m.built)
            + sum(m.running_cost[p, s] * mean(m.run, p, s) for p, s in product(every, steps))
            + sum(m.weight[s] * penalties(s) for s in steps)
        )
        self.chosen, self.stores, self.highs = chosen, stores, Highs()
        self.highs.config.solver_options["output_flag"] = False
        updates = self.highs.config.auto_updates
        for check in updates:  # only parameters change
            updates[check] = check == "update_parameters"

    def _store(self, name: str, array: Floats, changed: Any) -> None:
        parameter = self.model.component(name)
        for index, value in zip(
            np.argwhere(changed).tolist(), array[changed].tolist(), strict=True
        ):
            parameter[tuple(index)] = value

    def solve(self, problem: Problem) -> Solution:
        values, m = _parameters(problem), self.model
        for name, array in values.items():
            self._store(name, array, array != self.values[name])
        self.values = values
        found = self.highs.solve(m, load_solutions=False).solution_loader.get_vars()
        steps, blocks = problem.load.shape

        def read(variable: Any, *shape: int) -> Floats:
            amounts = np.array([found[each] for each in variable.values()])
            return np.where(amounts > 1e-7, amounts, 0.0).reshape(shape)

        to_twh = problem.hours * TWH_PER_GW_YEAR
        generation = read(m.run, -1, steps, blocks) @ to_twh
        generation[self.stores] -= read(m.charge, len(self.stores), steps, blocks) @ to_twh
        built, capacity = np.zeros_like(generation), values["standing"].copy()
        built[self.chosen] = read(m.built, len(self.chosen), steps)
        capacity[self.chosen] = read(m.capacity, len(self.chosen), steps)
        return Solution(
            built,
            capacity,
            generation,
            read(m.unmet, steps, blocks) @ to_twh,
            read(m.reserve_missing, steps),
            read(m.renewables_missing, steps) * TWH_PER_GW_YEAR,
        )
