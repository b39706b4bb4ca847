"""What the electricity programme is given and what it returns, in GW, TWh and dollars.

Arrays are by step unless they say otherwise. A step stands for the years since the one before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from model.arrays import Floats, Integers
from model.power import TWH_PER_GW_YEAR


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    technology: str
    fleet: str
    standing: Floats | float = 0.0
    """GW that the programme does not choose."""
    most_built: Floats | float = 0.0
    """GW in each step."""
    life: float = np.inf
    """Of what is built."""
    yearly_cost: Floats | float = 0.0
    """Dollars a kW and year, by the step of building: the annuity of capital, and fixed costs."""
    running_cost: Floats | float = 0.0
    """Dollars a MWh, with fuel and carbon."""
    dispatch_cost: float | None = None
    """In its place, for plant that runs whatever it costs."""
    output: Floats | float = 1.0
    """The most, as a part of capacity, by step and block."""
    availability: Floats | float = 1.0
    """The highest capacity factor."""
    firm: Floats | float = 1.0
    """The part of capacity that counts towards the reserve margin."""
    round_trip: float = 0.0
    """The efficiency of storage; zero for a generator."""
    is_renewable: bool = False
    heat_rate: float = 0.0
    """MMBtu of net heat a MWh."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    years: Integers
    hours: Floats
    """By block, its part of the year."""
    load: Floats
    """GW by step and block."""
    firm_needed: Floats
    plants: Sequence[Plant]
    discount_rate: float
    spells: Sequence[int] = ()
    """By block, the kind of weather within which storage must balance; by default, all one."""
    new_coal_share: float = 1.0
    most_built: Mapping[str, Floats] = field(default_factory=dict)
    """GW by fleet."""
    usual_pace: Floats | float = np.inf
    """GW of coal and gas beyond which they are built only if they must be."""
    most_standing: Mapping[str, Floats] = field(default_factory=dict)
    """GW by fleet, of what the programme builds."""
    renewable_share: Floats | float = np.nan
    """Of demand, to be met exactly; NaN for none."""

    @property
    def shape(self) -> tuple[object, ...]:
        """Problems of one shape differ only in a programme's parameters."""
        plants = ((p.fleet, p.life, p.round_trip, bool(np.any(p.most_built))) for p in self.plants)
        return (*self.years.tolist(), *self.hours.tolist(), *self.spells, *plants)


@dataclass(frozen=True, eq=False)
class Solution:
    """The first three are by plant and step."""

    built: Floats
    capacity: Floats
    generation: Floats
    """That of storage is negative: its losses."""
    unmet: Floats
    """TWh of demand."""
    reserve_missing: Floats
    renewables_missing: Floats
    """TWh."""


def annuity(rate: float, life: float) -> float:
    """The yearly payment that repays one dollar."""
    return rate / (1 - (1 + rate) ** -life)


def levelised_cost(yearly_cost: Floats, running_cost: Floats, capacity_factor: Floats) -> Floats:
    """APERC's equation 6 in dollars a MWh, for costs and output that are even over a life."""
    return yearly_cost / (TWH_PER_GW_YEAR * capacity_factor) + running_cost
