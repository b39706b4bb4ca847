"""Where the special rules apply in one cell. None of them changes a year of history."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.cell import Cell
from model.notes import Note, Severity
from model.rules.fuels import (
    DIESEL,
    GAS,
    co2_emitted,
    part_at_ratio,
    project_feedstocks,
    switch_diesel_to_lng,
    unspecified_liquids,
)
from model.rules.parameters import BY_FEEDSTOCK, BY_LIQUID, CO2_NET_HEAT
from model.vocabulary import FUELS, GROUP_OF_FUEL
from studies.projection.series import Rules
from targets.heat_basis import NET_OVER_GROSS
from targets.history import History, Series

CHEMICALS = ("basic_chemicals", "other_chemicals")
OFF_ROAD = ("construction", "extraction")

_RESTATED = Note(
    "The data are in net heat. For CO2 alone they were restated as gross, as its factors are.",
    "CO2 from net heat",
    Severity.INFO,
)
_UNDERSTATED = Note(
    "The data are in net heat and the factors are for gross, so CO2 is about 5% too low (10% for "
    f"gas). A fit corrects that by writing {CO2_NET_HEAT} 1.",
    "CO2 from net heat",
)

UseRows = Mapping[str, Mapping[str, Series]]
"""A cell's consumption other than as fuel, by use and then by fuel."""


@dataclass(frozen=True, eq=False)
class SpecialRules:
    history: History
    cell: Cell
    rows: UseRows
    regional: Rules
    own: Rules
    net_heat: Collection[str] = ()
    """The fuel groups that the data are known to give in net heat."""

    def observed_part(self, use: Floats, name: str) -> Floats:
        """The part of `use` that is feedstock or coking, by the ratios of the history."""
        if name not in self.rows:
            return np.broadcast_to(0.0, use.shape)
        return part_at_ratio(use, *self._latest_observed[name])

    @cached_property
    def _latest_observed(self) -> dict[str, tuple[Floats, Floats]]:
        """By use: its TBtu and those of all uses, as last observed in each of the cell's years."""
        observed = self.history.observed_years
        latest = observed[np.searchsorted(observed, self.cell.years, side="right") - 1]
        whole = self.history.use_in(latest)
        return {name: (self.observed_rows(name, latest), whole) for name in self.rows}

    def observed_rows(self, name: str, years: Integers) -> Floats:
        """TBtu of one use, by year and fuel."""
        rows = self.rows.get(name, {})
        return np.column_stack([rows[f].at(years) if f in rows else 0.0 * years for f in FUELS])

    def with_feedstocks(self, use: Floats, output: Floats) -> tuple[Floats, Floats]:
        """All consumption, with chemical feedstocks projected apart, and the feedstocks."""
        feedstocks = self.observed_part(use, "feedstock")
        if not self._projects_feedstocks:
            return use, feedstocks
        fuel, start = use - feedstocks, self._last_observed
        # Switching must not turn feedstock into fuel, so fuel keeps its part of all use.
        part = ratio(fuel.sum(axis=-1), use.sum(axis=-1), otherwise=0.0)
        fuel[..., start:, :] *= ratio(part[..., [start]], part[..., start:], otherwise=1.0)[
            ..., None
        ]
        feedstocks[..., start:, :] = project_feedstocks(
            feedstocks[..., start, :],
            ratio(output[..., start:], output[..., [start]], otherwise=0.0),
            coal_path=self._coal_path,
            shares=self._feedstock_shares,
        )
        return fuel + feedstocks, feedstocks

    def with_lng(self, use: Floats) -> Floats:
        if (start := self._lng_start) is None or np.isnan(self._diesel_gap).any():
            return use
        elasticity = self.regional.lng_elasticity
        switched = switch_diesel_to_lng(use[..., start:, :], self._diesel_gap[start:], elasticity)
        return np.concatenate([use[..., :start, :], switched], axis=-2)

    def unspecified(self, output: Floats) -> Floats:
        if not self.adds_liquids:
            return np.broadcast_to(0.0, (*output.shape, len(FUELS)))
        start, discrepancy = self._last_observed, self.own.unspecified_liquids
        index = ratio(output, output[..., [start]], otherwise=0.0)
        index[..., : start + 1] = 0
        return unspecified_liquids(_by_fuel(BY_LIQUID.labels, discrepancy), index)

    def co2(self, use: Floats, parts: Mapping[str, Floats]) -> Floats:
        """Million tonnes by fuel; feedstocks are not burnt."""
        factors = self.regional.co2_factor, self.regional.coke_co2_factor
        emitted = co2_emitted(use - parts["feedstock"], parts["coking"], *factors)
        if not self.own.restates_net_heat > 0:
            return emitted
        groups = [GROUP_OF_FUEL[fuel] for fuel in FUELS]
        return emitted / [NET_OVER_GROSS[g] if g in self.net_heat else 1.0 for g in groups]

    @property
    def adds_liquids(self) -> bool:
        return self._has_future and bool((self.own.unspecified_liquids > 0).any())

    @property
    def follow_output(self) -> bool:
        """Whether any of the rules needs the model's physical output."""
        return self._projects_feedstocks or self.adds_liquids

    @property
    def change_use(self) -> bool:
        return self.follow_output or self._lng_start is not None

    @property
    def notes(self) -> list[str]:
        notes, last = list[str](), self.history.observed_years[-1]
        if self._projects_feedstocks:
            note = f"Feedstocks follow output after {last}, apart from fuel"
            if len(self._coal_path):
                note += f"; coal keeps its given path to {last + len(self._coal_path)}"
            if self._feedstock_shares is not None:
                note += "; their growth is shared by FeedShr"
            notes.append(Note(f"{note}.", "Special rules", Severity.INFO))
        if self._lng_start is not None and np.isnan(self._diesel_gap).any():
            notes.append("No diesel goes to LNG: that needs the prices of both diesel and gas.")
        elif self._lng_start is not None:
            year = self.cell.years[self._lng_start]
            notes.append(f"New diesel demand goes to LNG as their price gap widens from {year}.")
        if self.adds_liquids:
            notes.append(f"Unspecified liquids are added from {last + 1}, which makes a step.")
        if self.net_heat:
            notes.append(_RESTATED if self.own.restates_net_heat > 0 else _UNDERSTATED)
        return notes

    @cached_property
    def _last_observed(self) -> int:
        """A position among the cell's years, or past their end."""
        return int(self.history.observed_years[-1] - self.cell.years[0])

    @property
    def _has_future(self) -> bool:
        return self._last_observed < len(self.cell.years) - 1

    @property
    def _projects_feedstocks(self) -> bool:
        return self._has_future and self.cell.industry in CHEMICALS and "feedstock" in self.rows

    @cached_property
    def _coal_path(self) -> Floats:
        """Rows of coal feedstock that run on past the history."""
        coal = self.rows["feedstock"].get("CL")
        first = self.history.observed_years[-1] + 1
        return coal.at(np.arange(first, coal.years[-1] + 1)) if coal else np.zeros(0)

    @cached_property
    def _feedstock_shares(self) -> Floats | None:
        shares = _by_fuel(BY_FEEDSTOCK.labels, self.regional.feedstock_share)
        return shares / shares.sum() if shares.any() else None

    @cached_property
    def _lng_start(self) -> int | None:
        if self.cell.industry not in OFF_ROAD or np.isnan(self.regional.lng_year):
            return None
        start = max(int(self.regional.lng_year - self.cell.years[0]), self._last_observed)
        return start if start < len(self.cell.years) else None

    @property
    def _diesel_gap(self) -> Floats:
        return self.cell.fuel_prices[:, DIESEL] - self.cell.fuel_prices[:, GAS]


def _by_fuel(labels: tuple[str, ...], values: Floats) -> Floats:
    result = np.zeros(len(FUELS))
    result[[FUELS.index(fuel) for fuel in labels]] = np.nan_to_num(values)
    return result
