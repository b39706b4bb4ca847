"""A projection's change in energy, split into activity, industry mix and intensity.

The method is the additive log mean Divisia index (LMDI-I), between the first year and each later
one. A cell's energy is its region's activity, times its output per unit of that activity, times
its energy per unit of output. Only each factor's growth counts, so output may be in any unit.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers, ratio
from studies.projection.drivers import Extrapolator
from studies.projection.plan import Projection
from studies.projection.series import covers
from studies.projection.tables import Timeline, by_region
from studies.tables import stack
from targets.dataset import output_measure

EFFECTS = ("activity", "mix", "intensity")
OUTPUT, GDP, WEIGHTED_OUTPUT = "output", "GDP", "output weighted by energy"
"""The measures of activity."""


def decomposition_table(
    projections: Sequence[Projection], extrapolator: Extrapolator
) -> pd.DataFrame:
    """TBtu by cell and year. All cells start in one year, so that their rows can be summed."""
    years, regions = Timeline.of(projections).years, by_region(projections)
    can_add = all(_can_add_output(cells) for cells in regions.values())
    parts = []
    for region, cells in regions.items():
        energy = Timeline(cells, years).use.sum(axis=2)
        output = np.array([_output(each, years) for each in cells])
        if can_add:
            measure, activity = OUTPUT, output.sum(axis=0)
        elif (gdp := _gdp(extrapolator, region, years)) is not None:
            measure, activity = GDP, gdp
        else:
            first_intensity = ratio(energy[:, 0], output[:, 0], otherwise=0.0)
            measure, activity = WEIGHTED_OUTPUT, first_intensity @ output
        effects = lmdi(energy, output, activity)
        parts += [
            {
                "region": region,
                "industry": each.cell.industry,
                "year": years,
                "energy": energy[row],
                "change": energy[row] - energy[row, 0],
                **dict(zip(EFFECTS, effects[:, row], strict=True)),
                "activity_measure": measure,
            }
            for row, each in enumerate(cells)
        ]
    return stack(parts)


def lmdi(energy: Floats, output: Floats, activity: Floats) -> Floats:
    """By effect, cell and year, from energy and output by cell and year, and activity by year.

    Where a factor is zero at either end, the first such takes the whole change. That is the limit
    of the formula as the factor nears zero.
    """
    activity = np.broadcast_to(activity, output.shape)
    factors = np.array(
        [activity, ratio(output, activity, otherwise=0.0), ratio(energy, output, otherwise=0.0)]
    )
    is_zero = (factors <= 0) | (factors[..., :1] <= 0)
    growth = np.where(is_zero, 1.0, ratio(factors, factors[..., :1], otherwise=1.0))
    effects = log_mean(energy, energy[:, :1]) * np.log(growth)
    is_first_zero = is_zero & (is_zero.cumsum(axis=0) == 1)
    return np.where(is_zero.any(axis=0), is_first_zero * (energy - energy[:, :1]), effects) + 0.0


def log_mean(one: Floats, other: Floats) -> Floats:
    """(a - b) / (ln a - ln b), which is a where they are equal, and zero where either is."""
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (one - other) / np.log1p((one - other) / other)
    return np.where(one == other, one, mean)


def _can_add_output(cells: Sequence[Projection]) -> bool:
    """Tonnes of different products make no meaningful sum, and indices make none at all."""
    unit, *others = {each.history.output_unit for each in cells}
    return len(cells) == 1 or (not others and output_measure(unit) == "money")


def _output(projection: Projection, years: Integers) -> Floats:
    cell = projection.cell
    ahead = np.interp(years, cell.years, cell.output)
    return np.where(years < cell.years[0], projection.history.output_in(years), ahead)


def _gdp(extrapolator: Extrapolator, region: str, years: Integers) -> Floats | None:
    macro = extrapolator.macro(region, int(years[-1]))
    if "gdp" not in macro.given or not covers(macro.gdp, years).all():
        return None
    gdp = macro.gdp.at(years)
    return gdp if (gdp > 0).all() else None
