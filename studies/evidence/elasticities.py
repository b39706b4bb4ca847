"""The response of demand to a lasting rise in prices, against values that the user trusts."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats, Numbers, ratio, sum_by_group
from model.cell import Runs
from model.errors import InputError
from model.interface import COMPLEX_STEP
from model.notes import Note, Severity
from model.vocabulary import GROUPS, SWITCHING_GROUPS
from model.wim.model import PRICE_LAG
from studies.config import TOTAL, ElasticitySettings, FitSettings
from studies.evidence.target import Target, model_inputs
from studies.external import OutsideModel
from studies.projection.plan import Projection
from studies.projection.shock import PriceShock, priced_groups
from targets.selection import ALL

QUANTITIES = (TOTAL, *GROUPS)
_LOOSE_SPREAD = 0.5
_SHORT_RUN = 5  # years
_MAIN_FUEL = 1 / 3  # of a cell's energy
_LOG_STEP = 1e-5
_DEFAULT_SPREAD = 0.01
"""The spread of a target that gives none, as a part of its value."""
_SMALLEST_SPREAD = 2e-4
_LARGEST_FOR_FUEL = -0.65
"""Beyond it the parameters reach their bounds, and the fit bends the efficiency trends."""


class PriceResponse:
    """Elasticities by price, years ahead and quantity, with other prices at their base year's."""

    def __init__(self, projection: Projection, prices: Sequence[str] = ()) -> None:
        """By default for all prices and for each. Then the first is the sum of the others."""
        groups, percent = priced_groups(projection.cell), 100 * np.expm1(_LOG_STEP)
        self.prices, self._sums = list(prices) or [ALL, *groups], not prices
        moved = [groups if price == ALL else [price] for price in prices or groups]
        shocks = [PriceShock(dict.fromkeys(each, percent)) for each in [[], *moved]]
        self._projections = [shock.apply(projection) for shock in shocks]
        self._model, self._runs = projection.model, None
        if not projection.special.change_use and projection.steo_factor is None:
            self._runs = Runs(tuple(each.cell for each in self._projections))

    def elasticities(self, values: Floats) -> Floats:
        """For a batch of values, the sets are on the second axis."""
        demand = self._demand(values)
        return self._differences(np.log(ratio(demand, demand[0], otherwise=1.0)))

    def with_slopes(self, values: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """The elasticities, and their derivatives with the directions on the second axis."""
        stepped = values + 1j * COMPLEX_STEP * np.vstack([np.zeros(len(values)), directions])
        demand = self._demand(stepped)
        level, slopes = demand[:, 0].real, demand[:, 1:].imag / COMPLEX_STEP
        relative = ratio(slopes, level[:, None], otherwise=0.0)
        log_level = np.log(ratio(level, level[0], otherwise=1.0))
        return self._differences(log_level), self._differences(relative)

    def _differences(self, log_demand: Floats) -> Floats:
        each = (log_demand[1:] - log_demand[0]) / _LOG_STEP
        return np.concatenate([each.sum(axis=0, keepdims=True), each]) if self._sums else each

    def _demand(self, values: Numbers) -> Numbers:
        """By shock, any set, year and quantity. The model alone is far quicker than with rules."""
        if self._runs is None:
            by_group = sum_by_group(np.array([each.run(values).use for each in self._projections]))
        else:
            use = self._model.run_each(np.atleast_2d(values), self._runs)
            use = use.reshape(len(use), len(self._projections), -1, len(GROUPS)).swapaxes(0, 1)
            by_group = use if values.ndim > 1 else use[:, 0]
        return np.concatenate([by_group.sum(axis=-1, keepdims=True), by_group], axis=-1)


class ElasticityTarget(Target):
    name = "elasticity"

    def __init__(
        self, projection: Projection, wanted: Sequence[ElasticitySettings], fit: FitSettings
    ) -> None:
        self.projection, self._wanted = projection, wanted
        self._as_released = fit.as_0_2_or_earlier
        self.tight = not self._as_released
        # A search that 0.2 stored needs its last digits, from a run for each price.
        prices = [] if self._as_released else list(dict.fromkeys(each.price for each in wanted))
        self._response = PriceResponse(projection, prices)
        self.inputs = model_inputs(projection.model, projection.history.key)
        self.items = [str(each) for each in wanted]
        self.asked = np.array([each.value for each in wanted])
        default = np.maximum(_DEFAULT_SPREAD * np.abs(self.asked), _SMALLEST_SPREAD)
        self.spread = np.array([own.sd or sd for own, sd in zip(wanted, default, strict=True)])
        self._price = [self._response.prices.index(each.price) for each in wanted]
        self._years = [each.years for each in wanted]
        self._quantity = [QUANTITIES.index(each.fuel) for each in wanted]

    def modelled(self, values: Floats) -> Floats:
        return self._chosen(self._response.elasticities(values)).T

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        _, slopes = self._response.with_slopes(values, directions)
        return self._chosen(slopes) / self.spread[:, None]

    def loosened(self) -> dict[str, float]:
        """Wider priors for the parameters behind it, or the fit would distort the others."""
        use, spreads = self.projection.cell.base_group_use, dict[str, float]()
        for each in sorted(self._wanted, key=lambda each: -each.years):
            if {each.fuel, each.price} <= set(SWITCHING_GROUPS):
                spreads[f"FuelElas[{each.fuel},{each.price}]"] = _LOOSE_SPREAD
            is_own = each.fuel == each.price
            is_main_fuel = is_own and use[GROUPS.index(each.fuel)] > _MAIN_FUEL * use.sum()
            if each.fuel == TOTAL or each.price == ALL or is_main_fuel:
                # Existing plant responds at once, and a long-run value is no evidence of that.
                spreads["TPCRemElas"] = _LOOSE_SPREAD / (1 if each.years <= _SHORT_RUN else 2)
                spreads["TPCAddElas"] = spreads["UsePrcElas"] = _LOOSE_SPREAD
            if each.years <= _SHORT_RUN and not self._as_released:
                spreads[PRICE_LAG] = _LOOSE_SPREAD
        return {n: sd for n, sd in spreads.items() if n in self.projection.model.parameters}

    def _chosen(self, everything: Floats) -> Floats:
        return everything[self._price, ..., self._years, self._quantity]


def _within_reach(
    wanted: ElasticitySettings, projection: Projection, notes: list[Note]
) -> ElasticitySettings:
    """Feedstocks ignore prices, so the rest of a cell's energy must give the whole response."""
    if (wanted.fuel, wanted.price) != (TOTAL, ALL) or not projection.special.follow_output:
        return wanted
    use, parts = projection.outcome.use, projection.outcome.parts
    part = parts["feedstock"][wanted.years].sum() / use[wanted.years].sum()
    reach = round((1 - part) * min(wanted.value, _LARGEST_FOR_FUEL), 2)
    if not (part > 0 and reach > wanted.value):
        return wanted
    text = (
        f"Feedstocks, which ignore prices, are {part:.0%} of energy, so the target for the "
        f"{wanted} is {reach:z.2f}, not {wanted.value:g}."
    )
    notes.append(Note(text, "Elasticities limited by feedstocks"))
    return wanted.model_copy(update={"value": float(reach)})


def elasticity_target(
    projection: Projection,
    wanted: Sequence[ElasticitySettings],
    fit: FitSettings,
    notes: list[Note],
) -> ElasticityTarget | None:
    """The target, unless the cell can have none of the responses. It notes those left out."""
    if isinstance(projection.model, OutsideModel):
        raise InputError("Elasticities can be targets for the built-in models only.")
    if projection.model.has_own_price_response:
        text = "Its model has a response to prices of its own, so it takes no target elasticity."
        notes.append(Note(text, "Targets left out"))
        return None
    cell, usable = projection.cell, []
    used = {group for group, use in zip(GROUPS, cell.base_group_use, strict=True) if use > 0}
    priced = set(priced_groups(cell))
    for each in wanted:
        needed = each.price if each.fuel == TOTAL else each.fuel
        if needed not in (ALL, *used):
            why = f"no {needed} is used in {cell.years[0]}"
        elif each.price not in (ALL, *priced):
            why = f"{each.price} has no price"
        elif each.price == ALL and not used & priced:
            why = f"none of the fuels used in {cell.years[0]} has a price"
        else:
            usable.append(each if fit.as_0_2_or_earlier else _within_reach(each, projection, notes))
            continue
        notes.append(Note(f"The {each} is no target: {why}.", "Targets left out", Severity.WARNING))
    return ElasticityTarget(projection, usable, fit) if usable else None
