"""The seven steps of the World Industrial Model, for one cell.

The code is compiled for float64 and for complex128, whose imaginary part carries an exact
derivative. So every branch tests a real part, and `min`, `max` and `abs` do not appear.
`p` is a record with the fields of `WIM_PARAMETERS`.
"""

from typing import Any

import numpy as np

from model import vocabulary
from model.arrays import Floats, Integers, Numbers
from model.compilation import compiled, compiled_part, exp, log

# Both are part of the type of `p`, so Numba never reuses code that was compiled for other counts.
GROUPS = len(vocabulary.GROUPS)
SWITCHING_GROUPS = len(vocabulary.SWITCHING_GROUPS)
EXISTING, ADDED, NEW, IDLE = range(4)  # ADDED excludes this year's NEW in energy and capacity
ALL_FUELS = GROUPS  # the column of prices after the groups'
SMALLEST_PRICE_EFFECT = 0.1


@compiled
def simulate(
    parameter_sets: Numbers,
    limits: Integers,
    base_years: Integers,
    base_use: Floats,
    log_growth: Floats,
    price_limits: Integers,
    log_price_changes: Floats,
    process_mix: Floats,
    has_processes: bool,
    use: Numbers,
    capacity: Numbers,
    energy: Numbers,
    shares: Numbers,
    factor: Numbers,
    price_change: Numbers,
    log_price_change: Numbers,
) -> None:
    """Fill `use[set, year, group]`, leaving the last set's detail in the four arrays after it.

    The years of several runs stand end to end, each between two of `limits`; their prices,
    which start earlier, between two of `price_limits`. Capacity is a multiple of the run's
    base-year output. `factor` comes as ones, and the others as zeros. The last two arrays are
    room for the perceived prices.
    """
    for number in range(len(parameter_sets)):
        p = parameter_sets[number]
        has_another_lag = number == 0 or p.price_lag != parameter_sets[number - 1].price_lag
        for run in range(len(base_years)):
            span, base = range(limits[run], limits[run + 1]), base_use[run]
            if has_another_lag:
                actual = log_price_changes[price_limits[run] : price_limits[run + 1]]
                perceive_prices(p, span, actual, price_change, log_price_change)
            fade_after = span.start  # a row, which may lie outside the span
            if p.share_trend_year.real > 0:
                fade_after = span.start + p.share_trend_year - base_years[run]
            turn_over_stock(
                p, span, fade_after, summed(base), log_growth, log_price_change, capacity, energy
            )
            shift_shares(p, span, fade_after, base, price_change, shares)
            if has_processes:
                weigh_processes(p, span, process_mix, factor)

        # Step 7: consumption by group.
        for y in range(len(log_growth)):
            added_energy = energy[y, ADDED] + energy[y, NEW]
            for g in range(GROUPS):
                use[number, y, g] = factor[y, g] * (
                    shares[y, EXISTING, g] * energy[y, EXISTING]
                    + shares[y, ADDED, g] * added_energy
                )


@compiled_part
def perceive_prices(
    p: Any, span: range, actual: Floats, by_group: Numbers, log_of_all_fuels: Numbers
) -> None:
    """Fill each year's change in the perceived prices, from the log changes of the actual ones."""
    for column in range(ALL_FUELS + 1):
        change = 0.0
        for row in range(len(actual)):
            change = p.price_lag * change + (1 - p.price_lag) * actual[row, column]
            y = span.stop - len(actual) + row
            if y > span.start and column == ALL_FUELS:
                log_of_all_fuels[y] = change
            elif y > span.start:
                by_group[y, column] = exp(change)


@compiled_part
def turn_over_stock(
    p: Any,
    span: range,
    fade_after: Any,
    base_energy: float,
    log_growth: Floats,
    log_price_change: Numbers,
    capacity: Numbers,
    energy: Numbers,
) -> None:
    """Steps 1 to 5: fill the capacity in use and its energy, by year and vintage."""
    existing, added, added_energy = 1.0, 0.0, 0.0
    trend = 1.0
    last_unfaded = int(fade_after.real) if fade_after.real > span.start else span.start
    retirement_rate = p.retirement_rate
    existing_intensity = base_energy
    new_intensity = existing_intensity * p.new_relative_intensity
    capacity[span.start, EXISTING] = 1.0
    energy[span.start, EXISTING] = base_energy

    for y in range(span.start + 1, span.stop):
        # Step 1: physical output. A lasting fall comes to count in full, as underused plant closes.
        trend *= 1 + p.physical_output_trend
        required = 0.0
        if log_growth[y] > -np.inf:
            log_required = p.physical_output_fraction * log_growth[y]
            if y > last_unfaded and log_growth[y] < log_growth[last_unfaded]:
                fall = log_growth[last_unfaded] - log_growth[y]
                closed = 1 - part_left(p.fall_damping_kept, y - fade_after)
                log_required -= closed * (1 - p.physical_output_fraction) * fall
            required = trend * exp(log_required)

        # Step 2: retirement.
        retirement_rate *= exp(p.retirement_elasticity * log_price_change[y])
        if retirement_rate.real > 1:
            retirement_rate = 1.0
        existing *= 1 - retirement_rate

        # Step 3: build what is short, or idle what is spare, the oldest first.
        shortfall = required - existing - added
        new = shortfall if shortfall.real > 0 else 0.0
        idle = new - shortfall
        idle_existing = idle if idle.real < existing.real else existing
        added_in_use = added - (idle - idle_existing)
        if added_in_use.real < 0:  # by rounding, when output stops
            added_in_use = 0.0

        # Step 4: intensities follow their trends and respond to prices.
        existing_response = exp(p.existing_intensity_elasticity * log_price_change[y])
        added_response = exp(p.added_intensity_elasticity * log_price_change[y])
        rise_left = part_left(p.intensity_rise_kept, y - fade_after)
        existing_intensity *= growth(p.existing_intensity_trend, rise_left) * existing_response
        new_intensity *= growth(p.new_intensity_trend, rise_left) * added_response
        added_energy *= added_response

        # Step 5: the energy of the capacity in use.
        capacity[y, EXISTING] = existing - idle_existing
        capacity[y, ADDED] = added_in_use
        capacity[y, NEW] = new
        capacity[y, IDLE] = idle
        energy[y, EXISTING] = existing_intensity * capacity[y, EXISTING]
        energy[y, ADDED] = added_energy * added_in_use / added if added.real > 0 else 0.0
        energy[y, NEW] = new_intensity * new

        added += new
        added_energy += energy[y, NEW]


@compiled_part
def part_left(kept: Any, years: Any) -> Any:
    """Of something that has kept a part of itself in each of these years."""
    if years.real <= 0 or kept == 1:
        return 1.0
    return exp(years * log(kept)) if kept.real > 0 else 0.0


@compiled_part
def growth(intensity_trend: Any, rise_left: Any) -> Any:
    """The year's factor on an intensity: a rise fades, and an improvement goes on."""
    return 1 + (intensity_trend * rise_left if intensity_trend.real > 0 else intensity_trend)


@compiled_part
def shift_shares(
    p: Any, span: range, fade_after: Any, base_use: Floats, price_change: Numbers, shares: Numbers
) -> None:
    """Step 6: fill the fuel shares, by year, vintage (existing or added) and group."""
    for g in range(GROUPS):
        shares[span.start, EXISTING, g] = base_use[g]
        shares[span.start, ADDED, g] = base_use[g] * p.added_share_factor[g]
    normalise(shares, span.start, EXISTING)
    normalise(shares, span.start, ADDED)
    has_pool = False
    for g in range(GROUPS):
        has_pool |= p.existing_pool_fraction[g] != 0 or p.added_pool_fraction[g] != 0

    for y in range(span.start + 1, span.stop):
        strength = part_left(p.share_trend_kept, y - fade_after)
        for g in range(GROUPS):
            effect = 1.0
            if g < SWITCHING_GROUPS:
                in_logs = p.log_price_response if y > fade_after.real else 0.0
                effect = price_effect(p.fuel_elasticity[g], price_change[y], in_logs)
            lasting = 1 + (1 - strength) * p.lasting_share_trend[g]
            existing_growth = (lasting + strength * p.existing_share_trend[g]) * effect
            added_growth = (lasting + strength * p.added_share_trend[g]) * effect
            shares[y, EXISTING, g] = shares[y - 1, EXISTING, g] * existing_growth
            shares[y, ADDED, g] = shares[y - 1, ADDED, g] * added_growth
        if has_pool:
            prices = price_change[y]
            switch(
                shares[y, EXISTING], p.existing_pool_fraction, p.existing_pool_elasticity, prices
            )
            switch(shares[y, ADDED], p.added_pool_fraction, p.added_pool_elasticity, prices)
        normalise(shares, y, EXISTING)
        normalise(shares, y, ADDED)


@compiled_part
def price_effect(elasticity: Numbers, price_change: Numbers, in_logs: Any) -> Any:
    """The year's factor on a share. Only in logs does a price's return undo its rise."""
    linear, logged = 1.0, 0.0
    for priced in range(SWITCHING_GROUPS):
        linear += elasticity[priced] * (price_change[priced] - 1)
    if linear.real < SMALLEST_PRICE_EFFECT:
        linear = SMALLEST_PRICE_EFFECT
    if in_logs == 0:
        return linear
    for priced in range(SWITCHING_GROUPS):
        logged += elasticity[priced] * log(price_change[priced])
    return linear + in_logs * (exp(logged) - linear)


@compiled_part
def switch(shares: Numbers, fraction: Numbers, elasticity: Numbers, price_change: Numbers) -> None:
    """Move the switchable part of the shares toward the fuels that have become cheaper."""
    pool, wanted = 0.0, 0.0
    for g in range(GROUPS):
        pool += shares[g] * fraction[g]
        wanted += shares[g] * fraction[g] * exp(elasticity[g] * log(price_change[g]))
    if wanted != 0:
        for g in range(GROUPS):
            response = exp(elasticity[g] * log(price_change[g]))
            shares[g] += shares[g] * fraction[g] * (response * pool / wanted - 1)


@compiled_part
def summed(by_group: Floats) -> float:
    result = 0.0
    for g in range(GROUPS):
        result += by_group[g]
    return result


@compiled_part
def normalise(shares: Numbers, y: int, vintage: int) -> None:
    total = 0.0
    for g in range(GROUPS):
        total += shares[y, vintage, g]
    scale = 1 / total if total.real > 0 else np.nan
    for g in range(GROUPS):
        shares[y, vintage, g] *= scale


@compiled_part
def weigh_processes(p: Any, span: range, process_mix: Floats, factor: Numbers) -> None:
    """Fill the process factor: each year's use per tonne over the base year's, by group."""
    intensity = p.process_intensity
    for g in range(GROUPS):
        base = 0.0
        for y in span:
            per_tonne = 0.0
            for process in range(len(intensity)):
                per_tonne += intensity[process, g] * process_mix[y, process]
            if y == span.start:
                base = per_tonne
            factor[y, g] = per_tonne / base if base.real > 0 else 1.0
