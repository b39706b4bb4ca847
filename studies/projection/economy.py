"""Each industry's output within its region's economy, past the years that are given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.notes import Note, Severity
from model.rules import output as rule
from model.rules.output import RECENT_YEARS, IncomeRule
from studies.projection.macro import INCOME, CannotProject, Macro
from studies.projection.series import EXTENDED, USUAL_ODD_LEAP, Measured, appended, covers
from targets.dataset import TONNES_UNIT, output_measure
from targets.history import Series

REFINING, LIQUIDS = "refining", "liquids_demand"

_SWING_YEARS, _FEWEST_SWINGS = 20, 4
_SMALLEST_SWING, _USUAL_SWING = 0.02, 0.08
_NOT_ALLOWED = "Rules that the data do not allow"


@dataclass(frozen=True, eq=False)
class OutputPath:
    series: Series
    gdp_elasticity: Series
    """By year, how much of a change in GDP carries over to it."""
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Segment:
    """Some consecutive years of an extension. The first is the last that is known."""

    years: Integers
    index: Floats
    gdp_elasticity: Floats | float
    how: str
    by_own_trend: bool = False


@dataclass(frozen=True, eq=False)
class Economy:
    """It holds all the region's industries, so that no result depends on which were chosen."""

    industries: Mapping[str, Measured]
    macro: Macro

    def output_path(
        self, industry: str, given: Measured, last_observed: int, income_rule: IncomeRule
    ) -> OutputPath:
        """The industry's output up to the last year. Years of history are never changed."""
        series, last = given.series, int(given.series.years[-1])
        elasticity, notes = Series(series.years[:1], np.zeros(1)), list[str]()
        has_two_gdps = {"gdp", "output_gdp"} <= self.macro.given.keys()
        if given.unit != TONNES_UNIT and has_two_gdps and last > last_observed:
            series = self._adjusted(series, last_observed)
            elasticity = Series(np.array([last_observed, last_observed + 1]), np.array([0.0, 1.0]))
            notes.append(f"Output after {last_observed} is adjusted from `output_gdp` to `gdp`.")
        if last < self.macro.to_year:
            self.macro.check()
            notes += self._notes_on_methods(last)
        while (last := int(series.years[-1])) < self.macro.to_year:
            segment = self._segment(industry, Measured(series, given.unit), income_rule)
            notes += self._notes_on_outliers(series) if segment.by_own_trend else []
            series = appended(series, segment.years, series.values[-1] * segment.index)
            carried = np.full(len(segment.years), segment.gdp_elasticity)
            carried[0] = elasticity.values[-1]
            elasticity = appended(elasticity, segment.years, carried)
            note = f"Output is extended after {last} {segment.how}."
            notes.append(Note(note, EXTENDED, Severity.INFO))
        return OutputPath(series, elasticity, notes)

    def macro_path(self, variable: str) -> OutputPath:
        """For a sector whose activity is measured by `gdp` or `population`."""
        self.macro.check()
        series, is_gdp = self.macro.projected[variable], variable == "gdp"
        words = self.macro.gdp_in_words if is_gdp else self.macro.population_in_words
        note = Note(f"Activity is measured by {words}.", EXTENDED, Severity.INFO)
        return OutputPath(series, Series(series.years[:1], np.array([float(is_gdp)])), [note])

    def _segment(self, industry: str, own: Measured, income_rule: IncomeRule) -> _Segment:
        """The user's paths of liquids demand and of the whole economy come before any rule."""
        macro, last = self.macro, int(own.series.years[-1])
        years = np.arange(last, macro.to_year + 1)
        kept = 1.0 if macro.methods.constant_trend else macro.rules.tonnes_trend_kept
        if industry == REFINING and (liquids := macro.given.get(LIQUIDS)):
            demand = macro.trend.continued(liquids.series, macro.to_year, kept=kept).at(years)
            index = rule.follow_liquids_demand(1.0, demand)
            return _Segment(years, index, 0.0, "in step with `liquids_demand`")
        if macro.wants_income and not self._why_no_income(last):
            whole = macro.given.get("gross_output")
            if own.unit == TONNES_UNIT or not whole or whole.series.years[-1] <= last:
                return self._with_income(own.series, years, income_rule)
            years = years[years <= whole.series.years[-1]]
        if own.unit != TONNES_UNIT:
            return self._within_total(industry, own, years)
        how = "in tonnes, by its recent growth, "
        how += "held constant" if kept == 1 else "levelling off"
        index = macro.trend.index(own.series, years, kept=kept)
        return _Segment(years, index, 0.0, how, by_own_trend=True)

    def _notes_on_outliers(self, own: Series) -> Iterator[Note]:
        trend = self.macro.trend
        for year in trend.odd_ends(own):
            text = f"Output in {year} is an outlier, and is kept from setting the trend."
            yield Note(text, EXTENDED, Severity.INFO)
        if np.isinf(trend.odd_leap):
            for year in replace(trend, odd_leap=USUAL_ODD_LEAP).odd_ends(own):
                text = (
                    f"Output in {year} is an outlier, and sets the trend. To prevent that, give "
                    f"GOOddYear {USUAL_ODD_LEAP} in --params, or leave the rule to its default."
                )
                yield Note(text, "Trend set by an odd year", Severity.WARNING)

    def _why_no_income(self, last: int) -> str | None:
        if not self.macro.why_no_income and self._first_year_of_income > last:
            return f"needs `gdp` and `population` to start by {last}"
        return self.macro.why_no_income

    @property
    def _first_year_of_income(self) -> int:
        return max(int(self.macro.given[name].series.years[0]) for name in ("gdp", "population"))

    def _notes_on_methods(self, last: int) -> Iterator[Note]:
        if why := self.macro.why_cobb_douglas_is_not_used:
            yield Note(f"GDP cannot follow the Cobb-Douglas model: that {why}.", _NOT_ALLOWED)
        if not self.macro.wants_income:
            return
        if why := self._why_no_income(last):
            if self.macro.methods.output == INCOME:
                raise CannotProject(f"--output-model income {why}")
            yield Note(f"Output cannot follow income: that {why}.", _NOT_ALLOWED)
        elif "PPP" not in self.macro.given["gdp"].unit:
            text = (
                "GDP is not at PPP, so a poorer region's income is understated, and its "
                "industry may grow too fast."
            )
            yield Note(text, EXTENDED)

    def _with_income(self, own: Series, years: Integers, income_rule: IncomeRule) -> _Segment:
        macro, first = self.macro, max(years[0] - RECENT_YEARS, self._first_year_of_income)
        recent, lead = own.years[(own.years >= first) & (own.values > 0)], 0.0
        if len(recent):
            a_head = np.log(own.at(recent) / macro.population.at(recent))
            lead = income_rule.lead(recent, macro.income(recent), a_head)
        income = macro.income(years)
        index = income_rule.index(years, income, macro.population.at(years), lead)
        how = f"as income grows, with {macro.population_in_words} and {macro.gdp_in_words}"
        return _Segment(years, index, income_rule.elasticity_at(income), how)

    def _adjusted(self, given: Series, last_observed: int) -> Series:
        """Observed output is a fact, so only the GDPs' divergence since then counts."""
        macro, assumed = self.macro, self.macro.given["output_gdp"]
        macro.check()
        gdp = macro.given_gdp if macro.given_gdp is macro.given["gdp"].series else macro.gdp
        common = np.intersect1d(gdp.years, assumed.series.years)
        if not len(common):
            return given
        factors = rule.gdp_adjustment(gdp.at(common), assumed.series.at(common))
        anchor = float(np.interp(last_observed, common, factors))
        if common[0] > last_observed and macro.given["gdp"].unit == assumed.unit:
            anchor = 1.0
        years = np.arange(last_observed + 1, given.years[-1] + 1)
        factor = np.interp(years, common, factors / anchor, left=1.0)
        return appended(given, years, given.at(years) * factor)

    def _within_total(self, industry: str, own: Measured, years: Integers) -> _Segment:
        macro, kept = self.macro, self.macro.money_trend_kept
        preliminary = np.column_stack(
            [
                each.at(years[:1])[0] * macro.trend.index(each, years, kept=kept)
                for each in self._parts_of_total(industry, own, int(years[0]))
            ]
        )
        total_growth, drivers = self._total_growth(years)
        path = rule.rescale_to_total(preliminary, total_growth)[:, 0]
        how = f"by its recent growth, {'held constant' if kept == 1 else 'fading'}, "
        how += f"and rescaled to {drivers}" if drivers else "as there is no `gdp` for those years"
        index = ratio(path, path[:1], otherwise=1.0)
        return _Segment(years, index, float("gdp" in macro.given), how, by_own_trend=True)

    def _parts_of_total(self, industry: str, own: Measured, year: int) -> list[Series]:
        """The cell first, then what else is known of the economy in that year in the same money."""

        def comparable(other: Measured) -> bool:
            in_same_money = other.unit == own.unit and output_measure(own.unit) == "money"
            return in_same_money and bool(covers(other.series, year))

        parts = [own.series]
        parts += [
            other.series
            for name, other in self.industries.items()
            if name != industry and comparable(other)
        ]
        whole = self.macro.given.get("gross_output")
        if whole and comparable(whole):
            years = np.arange(whole.series.years[0], year + 1)
            rest = whole.series.at(years) - sum(each.at(years) for each in parts)
            parts.append(Series(years, np.maximum(rest, 0)))
        return parts

    def _total_growth(self, years: Integers) -> tuple[Floats, str]:
        """By year, from `gross_output` where it is given, else from GDP, else NaN; and which."""
        growth, drivers = np.full(len(years) - 1, np.nan), []
        if whole := self.macro.given.get("gross_output"):
            growth = _yearly_growth(whole.series.at(years))
            growth[~(covers(whole.series, years[:-1]) & covers(whole.series, years[1:]))] = np.nan
            if not np.isnan(growth).all():
                drivers.append("`gross_output`")
        if "gdp" in self.macro.given:
            wanted = np.isnan(growth) & (years[:-1] >= self.macro.gdp.years[0])
            growth[wanted] = _yearly_growth(self.macro.gdp.at(years))[wanted]
            if wanted.any():
                drivers.append(self.macro.gdp_in_words)
        return growth, " and then ".join(drivers)


def yearly_swing(series: Series, until: int) -> float:
    """The standard deviation of log growth from one year to the next, in the recent past."""
    kept = (series.years <= until) & (series.years >= until - _SWING_YEARS) & (series.values > 0)
    steps = np.diff(np.log(series.values[kept]))[np.diff(series.years[kept]) == 1]
    if len(steps) < _FEWEST_SWINGS:
        return _USUAL_SWING
    return max(float(steps.std(ddof=1)), _SMALLEST_SWING)


def _yearly_growth(values: Floats) -> Floats:
    return ratio(values[1:], values[:-1], otherwise=np.nan)
