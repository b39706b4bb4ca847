"""Scenarios against the reference case: what each path departs from, and which rows take effect."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity, gather_notes
from model.sectors import SECTOR_OF, is_of_another_sector
from model.vocabulary import GROUP_OF_FUEL, GROUPS, POWER
from studies.projection.case import MMBTU_PER_BARREL, REFERENCE
from studies.projection.drivers import Drivers, Extrapolator
from studies.projection.series import Rules
from studies.scenarios import variables as kinds
from studies.scenarios.departures import NO_DEPARTURES, Departures, Reference, measure, price_of
from studies.scenarios.fuels import biofuel_blend
from studies.scenarios.scenario import Change, Paths, Scenario
from studies.scenarios.variables import Variable
from targets.history import CellKey, History, Series
from targets.selection import ALL

_NOT_USED = "Rows of a scenario that are not used"


def departures_in(
    scenario: Scenario,
    extrapolator: Extrapolator,
    history: History,
    years: tuple[int, int],
    own: Rules,
    liquids: Series | None = None,
) -> Departures:
    """From the first to the last of `years`. A path is the same wherever the projection ends."""
    paths = scenario.paths(history.key)
    if not paths:
        return NO_DEPARTURES
    horizon = max(years[1], *(path[-1].year for path in paths.values()))
    drivers = extrapolator.drivers(history, years[0], horizon, REFERENCE, own, liquids=liquids)
    references = {
        variable: _reference(variable, extrapolator, drivers, paths) for variable in paths
    }
    departures = measure(scenario, drivers.cell, references, years[1])
    return replace(
        departures, notes=[*departures.notes, *_cautions(departures, history, extrapolator)]
    )


def _cautions(
    departures: Departures, history: History, extrapolator: Extrapolator
) -> Iterator[str]:
    if list(departures.macro) == [kinds.POPULATION.name]:
        yield "Where a scenario changes only population, GDP stays, so more people earn less each."
    for route in kinds.ROUTES:
        if departures.of(route) is not None and route.name not in history.process_shares:
            yield f"The dataset gives no share of {route.name}, so a scenario's starts from zero."
    feedstocks = extrapolator.use_rows(history.key).get("feedstock", {})
    groups = {GROUP_OF_FUEL[fuel] for fuel, rows in feedstocks.items() if rows.values[-1]}
    for switch in departures.switches:
        if switch.source in groups and switch.part.any():
            text = (
                f"Switching {switch.source} also replaces it as a feedstock. To keep that, give "
                "the industry its own rows."
            )
            yield Note(text, "Feedstocks switched", Severity.WARNING)


def _reference(
    variable: Variable, extrapolator: Extrapolator, drivers: Drivers, paths: Paths
) -> Reference | str:
    """The series that a path departs from, or why the cell has none."""
    cell, history, kind = drivers.cell, drivers.extended, variable.kind
    market, zero = extrapolator.market(history), np.zeros(len(cell.years))
    money = market.money.partition("/")[0]
    match kind:
        case kinds.OUTPUT:
            return Reference(cell.output, history.output_unit)
        case kinds.GDP | kinds.POPULATION:
            given = extrapolator.macro(cell.region, int(cell.years[-1])).given.get(kind.name)
            if given is None:
                return f"the dataset has no {kind.name}"
            return Reference(history.macro[kind.name].at(cell.years), given.unit)
        case kinds.PRICE:
            if np.isnan(price := price_of(cell, variable.labels[0])).any():
                return f"there is no price of {variable.labels[0]}"
            return Reference(price, market.money)
        case kinds.OIL_PRICE:
            if all(change.is_multiple for change in paths[variable]):
                return Reference(zero + 1)  # GDP responds even where petroleum has no price
            if oil := market.oil_price(cell.years, int(history.observed_years[-1])):
                return Reference(oil.series.values, oil.unit.partition("/")[0] + "/barrel")
            if np.isnan(price := price_of(cell, "petroleum")).any():
                return "there is no price of petroleum"
            return Reference(price * MMBTU_PER_BARREL, f"{money}/barrel")
        case kinds.CARBON_PRICE:
            if np.isnan(cell.fuel_prices).all():
                return "there are no prices to add it to"
            return Reference(zero, money and f"{money}/t")
        case kinds.SWITCH:
            source = variable.labels[0]
            is_used = cell.base_group_use[GROUPS.index(source)] > 0
            has_routes = any(each.kind in kinds.ROUTES for each in paths)
            may_be_added = has_routes and source in ("gas", "electricity")
            return Reference(zero) if is_used or may_be_added else f"no {source} is used"
        case kinds.BIOFUEL_BLEND:
            blend = biofuel_blend(cell)
            return "no liquid fuel is used" if np.isnan(blend) else Reference(zero + blend)
        case kinds.PARAMETER:
            own = (
                p for p in variable.parameters if not is_of_another_sector(p.name, cell.industry)
            )
            applies = any(each.applies_to(cell.industry) for each in own)
            return Reference(zero) if applies else "the industry has no such parameter"
    if not history.process_shares:
        return "the table `processes` gives no share of a route to start from"
    share = history.process_shares.get(kind.name)
    return Reference(share.at(cell.years) if share else zero)


def check_rows(
    scenario: Scenario, projected: Mapping[CellKey, Drivers], others: Collection[CellKey]
) -> list[Note]:
    """Refuse a row that matches nothing, and name those that hold only in `others` or in part.

    `others` are the cells of the dataset that were not projected.
    """
    refused, left_out = dict[str, list[Change]](), dict[str, list[Change]]()
    sectors = {SECTOR_OF[member] for _, member in (*projected, *others)}
    for change in (each for each in scenario.changes if each.industries != (POWER,)):
        covered = [drivers for key, drivers in projected.items() if change.covers(key)]
        reasons = [_why_unused(scenario, change, drivers) for drivers in covered]
        ends = [(scenario.paths(each.extended.key)[change.variable][-1], each) for each in covered]
        goes_on = any(not _why_unused(scenario, *end) for end in ends)
        if not all(reasons) or (goes_on and change.is_neutral):
            continue
        of_other_sectors = any(SECTOR_OF.get(member) not in sectors for member in change.industries)
        is_elsewhere = of_other_sectors or any(map(change.covers, others))
        why = reasons[0] if reasons else _why_no_cell(change, is_elsewhere=is_elsewhere)
        (left_out if is_elsewhere or goes_on else refused).setdefault(why, []).append(change)
    if not refused and sum(map(len, left_out.values())) == len(scenario.changes):
        refused = left_out
    if refused:
        raise InputError(
            [f"{scenario.where(rows)}: matches nothing, as {why}." for why, rows in refused.items()]
        )
    notes = [
        Note(f"{scenario.where(rows)}: left out, as {why}.", _NOT_USED, Severity.WARNING)
        for why, rows in left_out.items()
    ]
    missed = {key: _missed(scenario, drivers) for key, drivers in projected.items()}
    return [*notes, *gather_notes(missed)]


def check_power_rows(scenario: Scenario, base_years: Mapping[str, int]) -> list[Note]:
    """Likewise for the rows that name power. `base_years` are of the regions that have it."""
    elsewhere = []
    for change in (each for each in scenario.changes if POWER in each.industries):
        years = [year for region, year in base_years.items() if change.covers((region, POWER))]
        if not years:
            elsewhere.append(change)
        elif 0 < change.year <= min(years) and not change.is_neutral:
            why = f"a scenario starts after the base year, {min(years)}"
            raise InputError(f"{scenario.where([change])}: matches nothing, as {why}.")
    if not elsewhere:
        return []
    where, why = scenario.where(elsewhere), "power is not projected there. See --sector"
    if sum(each.industries == (POWER,) for each in elsewhere) == len(scenario.changes):
        raise InputError(f"{where}: matches nothing, as {why}.")
    return [Note(f"{where}: left out, as {why}.", _NOT_USED, Severity.WARNING)]


def _why_unused(scenario: Scenario, change: Change, drivers: Drivers) -> str:
    if change not in scenario.paths(drivers.extended.key)[change.variable]:
        return "other rows name its cells more closely"
    if 0 < change.year <= (base_year := drivers.cell.years[0]):
        return f"a scenario starts after the base year, {base_year}"
    return drivers.departures.unused.get(change.variable, "")


def _why_no_cell(change: Change, *, is_elsewhere: bool) -> str:
    if is_elsewhere:
        return "none of its cells is among those projected"
    if (industry := change.variable.kind.industry) and industry not in change.industries:
        kind = "the route " if change.variable.kind in kinds.ROUTES else ""
        return f"only {industry} has {kind}{change.variable.name}"
    return "the dataset has no history for its cells"


def _missed(scenario: Scenario, drivers: Drivers) -> Iterator[Note]:
    """A switch of a fuel that is not used misses nothing."""
    unused = {v: why for v, why in drivers.departures.unused.items() if v.kind != kinds.SWITCH}
    for variable, path in scenario.paths(drivers.extended.key).items():
        if 0 < path[-1].year <= drivers.cell.years[0]:
            unused.setdefault(variable, "its path ends by the base year")
    for variable, why in unused.items():
        yield Note(f"In '{scenario.name}', {variable.name} has no effect: {why}.", _NOT_USED)


def change_table(scenarios: Sequence[Scenario]) -> pd.DataFrame:
    """The rows as they were understood. It can be read again as a table of scenarios."""
    return pd.DataFrame(
        {
            "scenario": scenario.name,
            "region": ",".join(change.regions) or ALL,
            "industry": ",".join(change.industries) or ALL,
            "variable": change.variable.name,
            "year": change.year or None,
            "value": change.value,
            "unit": change.unit,
            "ratio": change.ratio if change.variable.kind == kinds.SWITCH else np.nan,
        }
        for scenario in scenarios
        for change in scenario.changes
    ).astype({"year": "Int64"})
