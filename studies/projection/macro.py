"""A region's GDP, population and income, past the years that are given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers
from model.errors import CalibError, InputError
from model.rules.gdp import Accounts, perpetual_inventory
from model.rules.output import POSSIBLE_INCOMES, RECENT_YEARS, REFERENCE_INCOME
from model.rules.trends import fading_sum, median_slope
from studies.projection.coefficients import Coefficients
from studies.projection.series import USUAL_ODD_LEAP, Measured, Rules, Trend, appended
from targets.checks import NEVER_ZERO
from targets.history import Series

INCOME, TREND, COBB_DOUGLAS = "income", "trend", "cobb-douglas"

# A round assumption for moving dollars between price years. Income enters through its logarithm,
# so a few percent make little difference.
_INFLATION, _PRICE_YEAR = 0.02, 2017
_COBB_DOUGLAS_INPUTS = ("gdp", "population", "capital", "employment", "investment_share")
# Every economy lies well inside these, and a slip of a thousand in a unit lies outside.
_POSSIBLE_RATIOS = {
    ("gdp", "population"): POSSIBLE_INCOMES,
    ("capital", "gdp"): (0.1, 50.0),
    ("employment", "population"): (0.02, 2.0),
}


class CannotProject(CalibError):
    """A cell has no projection; among many, it is skipped."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason}; {advice}" if advice else reason)
        self.reason = reason


@dataclass(frozen=True)
class Methods:
    """How output and GDP are extended. None leaves the choice to what the dataset holds."""

    output: str | None = None
    gdp: str | None = None
    constant_trend: bool = False

    def __post_init__(self) -> None:
        if self.constant_trend and self.output == INCOME:
            raise InputError("--constant-trend belongs to --output-model trend, not income.")


@dataclass(frozen=True, eq=False)
class Macro:
    given: Mapping[str, Measured]
    """By variable."""
    rules: Rules
    methods: Methods
    coefficients: Coefficients
    last_observed: int
    """The region's last year of consumption, after which any GDP is an outlook."""
    to_year: int

    @property
    def money_trend_kept(self) -> float:
        return 1.0 if self.methods.constant_trend else self.rules.money_trend_kept

    @cached_property
    def why_no_income(self) -> str | None:
        return why_unusable(self.given, ("gdp", "population"))

    @property
    def wants_income(self) -> bool:
        return self.methods.output != TREND and not self.methods.constant_trend

    @cached_property
    def trend(self) -> Trend:
        """Asked for by name, it takes odd years as they are, unless GOOddYear is given."""
        usual = USUAL_ODD_LEAP if self.wants_income else np.inf
        given = self.rules.odd_year_leap
        return Trend(self.rules.trend_years, usual if np.isnan(given) else given)

    @cached_property
    def population(self) -> Series:
        given = self.given["population"].series
        return self.trend.continued(given, self.to_year, kept=self.rules.population_trend_kept)

    @cached_property
    def given_gdp(self) -> Series:
        """Without its outlook, if the user asks for the model's in its place."""
        series = self.given["gdp"].series
        if self.methods.gdp == COBB_DOUGLAS:
            return series.until(max(self.last_observed, int(series.years[0]))) or series
        return series

    @cached_property
    def gdp(self) -> Series:
        known = self.given_gdp
        ahead = np.arange(known.years[-1], self.to_year + 1)
        if len(ahead) < 2:
            return known
        if self._uses_cobb_douglas:
            index = self._cobb_douglas(ahead)
        elif self.wants_income and not self.why_no_income:
            index = self._towards_usual_growth(ahead)
        else:
            return self.trend.continued(known, self.to_year, kept=self.money_trend_kept)
        return appended(known, ahead, known.values[-1] * index)

    @cached_property
    def projected(self) -> dict[str, Series]:
        """GDP and population up to the last year, of those that are given."""
        return {name: getattr(self, name) for name in ("gdp", "population") if name in self.given}

    def scaled(self, factors: Mapping[str, Floats], years: Integers) -> "Macro":
        """With the projected GDP and population as if given, times any factors in these years."""
        given = dict(self.given)
        for name, series in self.projected.items():
            values = series.at(years) * factors.get(name, 1.0)
            given[name] = Measured(appended(series, years, values), given[name].unit)
        return replace(self, given=given, methods=replace(self.methods, gdp=None))

    @property
    def gdp_in_words(self) -> str:
        if (end := self.given_gdp.years[-1]) >= self.to_year:
            return "GDP"
        how = " by Cobb-Douglas" if self._uses_cobb_douglas else ""
        return f"GDP (itself extended after {end}{how})"

    @property
    def population_in_words(self) -> str:
        end = self.given["population"].series.years[-1]
        return "population" + (f" (itself extended after {end})" if end < self.to_year else "")

    @property
    def why_cobb_douglas_is_not_used(self) -> str | None:
        """If GDP is extended in another way, though the data hold all of that model's inputs."""
        if not self._wants_cobb_douglas or not self.given.keys() >= set(_COBB_DOUGLAS_INPUTS):
            return None
        return self._why_no_cobb_douglas if self.given_gdp.years[-1] < self.to_year else None

    def income(self, years: Integers) -> Floats:
        """The log of GDP a head over the reference income."""
        gdp = self.gdp.at(years) * dollars_of_2017(self.given["gdp"].unit)
        return np.log(1e3 * gdp / self.population.at(years) / REFERENCE_INCOME)

    def check(self) -> None:
        """Refuse a method that was asked for by name, and that the data do not allow."""
        if self.methods.output == INCOME and self.why_no_income:
            raise CannotProject(f"--output-model income {self.why_no_income}")
        if self.methods.gdp == COBB_DOUGLAS and self._why_no_cobb_douglas:
            raise CannotProject(f"--gdp cobb-douglas {self._why_no_cobb_douglas}")

    def refuse_zeros(self, base_year: int) -> None:
        """A zero that stands for a figure not yet published would end all activity."""
        years = np.arange(base_year, self.to_year + 1)
        for name in filter(self.given.__contains__, NEVER_ZERO):
            if len(zero := years[self.given[name].series.at(years) == 0]):
                reason = f"`{name}` must be above zero, and is 0 in {zero[0]}"
                raise CannotProject(reason, "leave it empty if it is not known")

    @cached_property
    def _why_no_cobb_douglas(self) -> str | None:
        last_year = int(self.given_gdp.years[-1]) if "gdp" in self.given else self.to_year
        return why_no_accounts(self.given, last_year)

    @property
    def _wants_cobb_douglas(self) -> bool:
        usual = TREND if self.methods.constant_trend else COBB_DOUGLAS
        return (self.methods.gdp or usual) == COBB_DOUGLAS

    @property
    def _uses_cobb_douglas(self) -> bool:
        return self._wants_cobb_douglas and not self._why_no_cobb_douglas

    def _cobb_douglas(self, ahead: Integers) -> Floats:
        past = accounts(self.given, self.population, int(ahead[0]))
        people = self.population.at(ahead)
        labour = past.labour[-1] * people[1:] / people[0]
        return np.append(1.0, self.coefficients.cobb_douglas.project(past, labour) / past.gdp[-1])

    def _towards_usual_growth(self, ahead: Integers) -> Floats:
        """If growth faded to nothing, the drift of the income rule would shrink every industry."""
        known, usual = self.given_gdp, self.coefficients.usual_growth
        years = known.years[known.years >= ahead[0] - RECENT_YEARS]
        a_head = np.log(known.at(years) / self.population.at(years))
        lead = median_slope(years, a_head - usual * years)
        change = usual * (ahead - ahead[0])
        change = change + lead * fading_sum(len(ahead) - 1, self.money_trend_kept)
        people = self.population.at(ahead)
        return np.exp(change) * people / people[0]


def dollars_of_2017(unit: str) -> float:
    """What one of a checked unit's dollars is worth; one without a year is taken as it is."""
    year = next((int(word) for word in unit.split() if word.isdigit()), _PRICE_YEAR)
    return (1 + _INFLATION) ** (_PRICE_YEAR - year)


def why_unusable(given: Mapping[str, Measured], needed: tuple[str, ...]) -> str | None:
    if missing := [f"`{name}`" for name in needed if name not in given]:
        return f"needs {', '.join(missing)} in the `macro` table"
    if empty := [f"`{name}`" for name in needed if (given[name].series.values <= 0).any()]:
        return f"needs {', '.join(empty)} to be above zero"
    if "USD" not in given["gdp"].unit.split():
        return "needs `gdp` in U.S. dollars"
    return _why_impossible(given, "gdp", "population")


def _why_impossible(given: Mapping[str, Measured], first: str, second: str) -> str | None:
    one, other = given[first], given[second]
    years, (least, most) = other.series.years, _POSSIBLE_RATIOS[first, second]
    if least <= np.median(one.series.at(years) / other.series.values) <= most:
        return None
    year = np.minimum(years[-1:], one.series.years[-1])
    sizes = " against ".join(f"{each.series.at(year)[0]:.4g} {each.unit}" for each in (one, other))
    return f"needs `{first}` and `{second}` in their stated units, and no economy has {sizes}"


def why_no_accounts(given: Mapping[str, Measured], last_year: int) -> str | None:
    if why := why_unusable(given, _COBB_DOUGLAS_INPUTS):
        return why
    capital, gdp = given["capital"].unit, given["gdp"].unit
    if "USD" not in capital or ("PPP" in capital) != ("PPP" in gdp):
        return "needs `capital` in dollars, at PPP if `gdp` is"
    if _first_year_of_accounts(given) > last_year:
        return f"needs all its inputs to start by {last_year}"
    return _why_impossible(given, "capital", "gdp") or _why_impossible(
        given, "employment", "population"
    )


def accounts(given: Mapping[str, Measured], population: Series, last_year: int) -> Accounts:
    """Capital is built up from its first year, since published stocks depreciate at other rates.

    Past their last years, the share invested and the share of people at work stay as they were.
    """
    years = np.arange(_first_year_of_accounts(given), last_year + 1)
    gdp, capital = (
        given[name].series.at(years) * dollars_of_2017(given[name].unit)
        for name in ("gdp", "capital")
    )
    share, employment = given["investment_share"].series.at(years), given["employment"].series
    at_work = Series(employment.years, employment.values / population.at(employment.years))
    labour = at_work.at(years) * population.at(years)
    return Accounts(years, gdp, perpetual_inventory(capital[0], share * gdp), labour, share)


def _first_year_of_accounts(given: Mapping[str, Measured]) -> int:
    return max(int(given[name].series.years[0]) for name in _COBB_DOUGLAS_INPUTS)
