"""A region's prices past their history, and what a case does to them."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers
from model.errors import InputError
from model.notes import Note, Severity
from model.rules.parameters import TYPICAL_PRICE_UNIT, TYPICAL_PRICES
from model.rules.trends import oil_price_case, return_to_mean
from model.vocabulary import FUELS_OF_GROUP
from studies.projection.case import MMBTU_PER_BARREL, Case, PricePath
from studies.projection.series import EXTENDED, Measured, Rules, appended
from targets.history import History, Series
from targets.jumps import UNIT_SLIPS

# Prices that run more years than this past the consumption are an outlook, and not history.
_LONGEST_LEAD_OF_PRICE_HISTORY = 10
# Round figures, far beyond the usual cases.
_HIGHEST_CARBON_PRICE, _LARGEST_OIL_RATIO = 5000, 10
_OIL_PRICE_PROXIES = ("CD", "petroleum", *FUELS_OF_GROUP["petroleum"])


def typical_prices(history: History) -> Mapping[str, float]:
    """By group; none if the region's prices are in other money, which is never exchanged."""
    in_dollars = _currency(history.price_unit.partition("/")[0]) == "USD"
    return TYPICAL_PRICES if in_dollars or not history.prices else {}


def price_unit(history: History) -> str:
    """Empty if the cell has no prices at all."""
    return history.price_unit or (TYPICAL_PRICE_UNIT if history.default_prices else "")


def notes_on_default_prices(history: History) -> list[Note]:
    text = "There is no price of {}, so it counts as flat at {:g} {}, an assumption in PrcDefault."
    return [
        Note(text.format(group, level, price_unit(history)), "Assumed prices", Severity.INFO)
        for group, level in history.default_prices.items()
    ]


@dataclass(frozen=True, eq=False)
class PriceChange:
    """How a case differs from the reference case, by year."""

    values: Floats
    first_year: int
    notes: list[str]

    @classmethod
    def of(
        cls, values: Floats | None, years: Integers, *, unchanged: float
    ) -> "PriceChange | None":
        """Of a scenario's path, if it has one."""
        return (
            None if values is None else cls(values, int(years[np.argmax(values != unchanged)]), [])
        )


@dataclass(frozen=True, eq=False)
class Market:
    region: str
    prices: Mapping[str, Series]
    money: str
    """Empty if there are no prices, not even assumed ones."""
    world_oil_price: Measured | None
    rules: Rules

    def extended(self, series: Series, last_observed: int, to_year: int) -> Series:
        """While there is history of consumption, a price is held flat, as it was in the fit."""
        after = max(int(series.years[-1]), last_observed)
        if to_year <= after:
            return series
        years = np.arange(after, to_year + 1)
        mean = series.values[series.years > series.years[-1] - self.rules.price_mean_years].mean()
        span = self.rules.price_return_years
        path = return_to_mean(series.values[-1], mean, years, after=after, span=span)
        return appended(series, years, path)

    def extension_notes(self, last_observed: int, to_year: int) -> list[str]:
        ends = {max(int(series.years[-1]), last_observed) for series in self.prices.values()}
        how = f"they return over {self.rules.price_return_years:g} years "
        how += f"to the mean of their last {self.rules.price_mean_years:g}"
        return [
            Note(f"Prices are extended after {end}: {how}.", EXTENDED, Severity.INFO)
            for end in sorted(ends)
            if end < to_year
        ]

    def carbon_price(self, case: Case, years: Integers, last_observed: int) -> PriceChange:
        """In the money of the region's prices."""
        given = case.carbon_price
        assert given is not None
        path = given.of(self.region) if isinstance(given, PricePath) else _constant(given, years)
        if path is None or not self.money:
            cause = "there are no prices to add it to" if path else "the path has none"
            return PriceChange(np.zeros(len(years)), 0, [f"No carbon price applies: {cause}."])
        money = given.money if isinstance(given, PricePath) else "USD"
        notes = self._compare_money("carbon price", money, self.money, "t")
        wanted = case.carbon_from or self._year_after_history(years, last_observed)
        first = _first_year(wanted, years, path)
        notes.append(_timing("carbon price", "--carbon-from", first, years, case.carbon_from))
        if isinstance(given, PricePath) and path.values[path.years < first].any():
            notes.append("The carbon path's earlier years are left out. See --carbon-from.")
        return PriceChange(path.at(years) * (years >= first), first, notes)

    def relative_oil_price(self, case: Case, years: Integers, last_observed: int) -> PriceChange:
        """The world oil price over the reference case's."""
        if isinstance(case.oil_price, PricePath):
            return self._relative_to_path(case.oil_price, case.oil_from, years, last_observed)
        level = self.rules.high_oil_price if case.oil_price == "high" else self.rules.low_oil_price
        first = _first_year(case.oil_from or self._year_after_history(years, last_observed), years)
        span = self.rules.oil_price_years
        notes = [
            _timing(f"{case.oil_price} oil price", "--oil-from", first, years, case.oil_from),
            f"The {case.oil_price} oil price is an assumption: {level:g} times the reference "
            f"case's, reached over {span:g} years.",
        ]
        values = oil_price_case(level, years, first_year=first, span=span)
        return PriceChange(values, first, notes)

    def unlikely_prices(self, carbon: PriceChange | None, oil: PriceChange | None) -> list[Note]:
        """Whether they came from an option, a path or a scenario."""
        texts = []
        if carbon and "USD" in self.money and carbon.values.max() > _HIGHEST_CARBON_PRICE:
            texts.append(f"The carbon price reaches {carbon.values.max():,.0f} dollars a tonne")
        if oil and np.abs(np.log(oil.values)).max() > np.log(_LARGEST_OIL_RATIO):
            texts.append(f"The oil price departs over {_LARGEST_OIL_RATIO}-fold from the reference")
        return [Note(f"{text}: check its unit.", UNIT_SLIPS, Severity.WARNING) for text in texts]

    def oil_price(self, years: Integers, last_observed: int) -> Measured | None:
        """The reference case's, in money a barrel."""
        if (given := self.world_oil_price or self._oil_price_proxy()) is None:
            return None
        values = self.extended(given.series, last_observed, int(years[-1])).at(years)
        if (values <= 0).any():
            raise InputError(f"The `oil_price` of {self.region} must be above zero.")
        return Measured(Series(years, values), given.unit)

    def _relative_to_path(
        self, given: PricePath, oil_from: int | None, years: Integers, last_observed: int
    ) -> PriceChange:
        path = given.of(self.region)
        reference = self.oil_price(years, last_observed) if path else None
        if path is None or reference is None:
            cause = "the path has none" if path is None else "the dataset has none to compare with"
            return PriceChange(np.ones(len(years)), 0, [f"The oil price is unchanged: {cause}."])
        notes = self._compare_money("oil price", given.money, reference.unit, "barrel")
        if self.world_oil_price is None:
            notes.append(
                "The dataset has no `oil_price`, so the reference case's is taken to be the price "
                f"of petroleum at {MMBTU_PER_BARREL} MMBtu a barrel."
            )
        first = _first_year(oil_from or 0, years, path)
        notes.append(_timing("oil price path", "--oil-from", first, years, first))
        base = reference.series.values
        return PriceChange(np.where(years >= first, path.at(years) / base, 1.0), first, notes)

    def _oil_price_proxy(self) -> Measured | None:
        for label in _OIL_PRICE_PROXIES:
            if series := self.prices.get(label):
                return Measured(Series(series.years, series.values * MMBTU_PER_BARREL), self.money)
        return None

    def _year_after_history(self, years: Integers, last_observed: int) -> int:
        """After the year in which most prices end, since one may be stale or be a forecast."""
        ends = [int(series.years[-1]) for series in self.prices.values()]
        end = min(statistics.multimode(ends), default=last_observed)
        is_outlook = end >= years[-1] and end > last_observed + _LONGEST_LEAD_OF_PRICE_HISTORY
        return (last_observed if is_outlook else end) + 1

    def _compare_money(self, what: str, given: str, own: str, per: str) -> list[str]:
        own = own.partition("/")[0]
        if _currency(given) != _currency(own):
            raise InputError(
                f"The {what} is in {given} and the prices of {self.region} are in {own}; money is "
                f"never exchanged. Give a file with the columns year, value and unit ({own}/{per})."
            )
        if given in (own, _currency(own)):
            return []
        return [f"The {what} is in {given} but counts as {own}: money is never deflated."]


def _constant(value: float, years: Integers) -> Series:
    return Series(years[:1], np.array([float(value)]))


def _first_year(wanted: int, years: Integers, path: Series | None = None) -> int:
    """Never the base year, whose consumption was observed at the actual prices."""
    return max(wanted, int(years[0]) + 1, int(path.years[0]) if path else 0)


def _timing(what: str, flag: str, first: int, years: Integers, chosen: int | None) -> str:
    if first <= years[-1]:
        return f"The {what} applies from {first}."
    why = "" if chosen else ", after the dataset's prices"
    return f"The {what} has NO EFFECT: it would start in {first}{why}. See {flag}."


def _currency(money: str) -> str:
    return next((word for word in money.split() if word.isalpha()), "")
