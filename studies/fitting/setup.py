"""From a cell's history and the user's choices to its problem."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from model.arrays import Integers, ratio
from model.cell import Cell
from model.errors import InputError
from model.interface import Model
from model.notes import Note
from model.parameters import Prior
from model.registry import MODELS, WIM
from model.rules.parameters import CO2_NET_HEAT, INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.sectors import model_for
from model.vocabulary import FUELS, GROUPS
from model.wim.literature import fuel_elasticities
from model.wim.model import PRICE_LAG, SHARE_TREND_KEPT
from model.wim.parameters import LONG_RUN_VALUES, PRIORS_FOR_TONNES, USUAL_PRICE_LAG
from model.wiminput import WimInput
from studies.config import ParameterSettings, Study
from studies.evidence.elasticities import elasticity_target
from studies.evidence.history import HistoryTarget
from studies.evidence.intensities import intensity_target
from studies.evidence.retirements import RETIREMENT_RATE, prior_beside, retirement_target
from studies.evidence.target import Target
from studies.evidence.vehicles import VehicleTarget, vehicle_targets
from studies.external import OutsideModel
from studies.fitting.problem import Problem
from studies.fitting.years import BreakSource, YearChoice, shifts_among
from studies.projection import REFERENCE, Extrapolator
from studies.projection.market import typical_prices
from studies.projection.plan import Projection, ProjectionPlan
from studies.unknowns import choose_unknowns, fixed_values, is_free, parameter_settings
from targets.dataset import TONNES_UNIT
from targets.history import CellKey, Closures, History

TABLE_FILE = Path(__file__).with_name("learnt_priors.csv")
SPREAD_KEPT = 0.5
"""Of the assumed prior's."""


@cache
def learnt_priors(industry: str, last_year: int | None) -> dict[str, Prior]:
    """From the countries' history up to a year, or from all of it; none for too early a year."""
    model = model_for(industry)
    table = _read_table(table_file(model))
    known = table[(table["industry"] == industry) & (table["through"] <= (last_year or 9999))]
    if known.empty:
        return {}
    priors: dict[str, Prior] = {}
    for name, centre in known.iloc[-1, 2:].items():
        assumed = model.parameters[str(name)].assumption(industry)
        prior = replace(assumed.prior, centre=float(centre), spread=SPREAD_KEPT * assumed.spread)
        family, bracket, labels = str(name).partition("[")
        families = model.share_trends if family in model.share_trends else [family]
        priors |= {each + bracket + labels: prior for each in families}
    return priors


def table_file(model: Model) -> Path:
    return TABLE_FILE if model is WIM else TABLE_FILE.with_stem(f"{TABLE_FILE.stem}_{model.name}")


@cache
def _read_table(path: Path) -> pd.DataFrame:
    """A model's is empty until it has been learnt."""
    return pd.read_csv(path) if path.exists() else pd.DataFrame(columns=["through", "industry"])


@dataclass(frozen=True, eq=False)
class CellSetup:
    history: History
    years: Integers
    """Those that are fitted; the first is the base year."""
    observed: HistoryTarget
    added: Sequence[Target]
    """The targets that the user asked for."""
    problem: Problem
    plain: Problem | None
    """If there are such targets, the problem as it would be without them."""
    borrowed: Mapping[str, float]
    """By parameter, the part of its prior's information that comes from other places' history."""
    settled: Mapping[str, float]
    """Values for the tuned file that are not estimated: the study's, and the fit's own."""
    breaks: Mapping[int, BreakSource]
    notes: tuple[str, ...]
    assumed: frozenset[str] = frozenset()
    """The settled values that are our assumptions on prices."""

    @property
    def without_added(self) -> Problem:
        return self.plain or self.problem

    @property
    def shifts(self) -> list[int]:
        return shifts_among(self.breaks)


@dataclass(frozen=True, eq=False)
class FitPlan:
    """Everything that defines a fit, apart from the history."""

    model: Model
    study: Study = field(default_factory=Study)
    params: WimInput = field(default_factory=WimInput)
    from_year: int | None = None
    to_year: int | None = None
    pooled: Callable[[CellKey], Mapping[str, Prior]] | None = None
    """Each cell's priors as learnt from the others, which replace the usual ones."""
    extrapolator: Extrapolator | None = None
    """For the targets that reach past the history."""
    extra_targets: Sequence[Target] = ()
    """The user's own, each on one cell."""

    def __post_init__(self) -> None:
        if self.from_year and self.to_year and self.from_year >= self.to_year:
            raise InputError(f"--from {self.from_year} must be before --to {self.to_year}.")

    @property
    def years(self) -> YearChoice:
        return YearChoice(self.study, self.from_year, self.to_year)

    def model_for(self, member: str) -> Model:
        return model_for(member, self.model)

    def set_up(self, history: History) -> CellSetup:
        years, breaks = self.years.years_and_breaks(history)
        if self.to_year is not None:
            history = history.with_use_until(self.to_year)  # the drivers stay those of `project`
        model, key, fit = self.model_for(history.industry), history.key, self.study.fit
        history = history.with_default_prices(self.default_prices(history))
        feedstocks = self._feedstock_parts(history, int(years[-1]))
        history = replace(history, feedstock_part=np.array([*feedstocks.values()]))
        every = 0 if model.slow else fit.restart_every
        shifts = shifts_among(breaks)
        observed = HistoryTarget(model, history, years, shifts, rho=fit.rho, restart_every=every)

        # A fuel that comes in later needs its parameters too, since projections start with it.
        bases = [cell.base_use for cell in observed.runs.cells]
        bases += [history.use_in(years[-1])] if every else []
        ever_used = replace(observed.cell, base_use=np.max(bases, axis=0))
        notes = [*self.years.notes(history, years), *_on_late_fuels(history, years, ever_used)]
        added, loose = [t for t in self.extra_targets if t.inputs[0][0] == key], {}
        assumed = self._published_switching(key)
        if wanted := self.study.elasticities_for(*key):
            projection = self.projection(history, max(each.years for each in wanted))
            if elasticities := elasticity_target(projection, wanted, fit, notes):
                added, loose = [*added, elasticities], elasticities.loosened()
                assumed |= self._price_lag(key)

        settings = parameter_settings(self.study, model.parameters, *key)
        assumed = {
            n: v for n, v in assumed.items() if n not in settings or settings[n].fixed is None
        }
        held = {n: ParameterSettings(fixed=v) for n, v in assumed.items() if n not in loose}
        held = {n: said for n, said in held.items() if not _is_to_be_fitted(settings.get(n))}
        priors, also = self.priors(key, history, loose), [*self._for_tonnes(history), *loose]
        evidence = list(self.evidence(history, observed.cell, notes))
        also += [
            name for each in evidence if isinstance(each, VehicleTarget) for name in each.frees
        ]
        unknowns = choose_unknowns(model, ever_used, settings | held, priors, also)
        settled = model.anchors(observed.cell) | self.settled(key, int(years[-1]))
        plain_values = model.parameters.vector(key[1], {**self.params.given(*key), **settled})
        assumed |= {f"PrcDefault[{g}]": level for g, level in history.default_prices.items()}
        assumed |= {name: part for name, part in feedstocks.items() if part}
        settled |= assumed | self._net_heat_rule(key)
        values = model.parameters.vector(key[1], {**self.params.given(*key), **settled})
        for name in (name for unknown in unknowns for name in unknown.names):
            settled.pop(name, None)

        targets, plain = [observed, *evidence], None
        problem = Problem(model, observed.cell, [*targets, *added], values, unknowns)
        if added:
            also = [name for name in also if name != PRICE_LAG]
            usual = choose_unknowns(model, ever_used, settings, self.priors(key, history), also)
            plain = Problem(model, observed.cell, targets, plain_values, usual)
        problem.as_release = fit.as_release
        if added and not (model.slow or fit.as_0_2_or_earlier or "starts" in fit.model_fields_set):
            # An elasticity gives several minima only where it strains the priors.
            is_users = any(target in self.extra_targets for target in added)
            problem.more_starts_beyond = 0 if is_users else 2
        from_others = self._from_other_places(key)
        borrowed = {
            u.name: 1 - (u.prior.spread / model.parameters[u.name].assumption(key[1]).spread) ** 2
            for u in unknowns
            if u.prior == from_others.get(u.name)
        }
        return CellSetup(
            history,
            years,
            observed,
            added,
            problem,
            plain,
            borrowed,
            settled,
            breaks,
            tuple(notes),
            frozenset(assumed),
        )

    def evidence(self, history: History, cell: Cell, notes: list[Note]) -> Iterator[Target]:
        """What the dataset says of a cell, apart from its consumption."""
        table = self.model_for(history.industry).parameters
        for closures in self._closures(history):
            assumed = table[RETIREMENT_RATE].assumption(history.industry).default
            yield retirement_target(history.key, closures, assumed)
        if self.study.fit.intensities and history.intensities:
            names = [parameter.name for parameter in table]
            if target := intensity_target(history, int(cell.years[-1]), names, notes):
                yield target
        yield from vehicle_targets(self.model_for(history.industry), history, cell, notes)

    def settled(self, key: CellKey, last_year: int = 0) -> dict[str, float]:
        """The values that the study gives, and the fade; with no year, from any base year."""
        fit, model = self.study.fit, self.model_for(key[1])
        table = model.parameters
        fixed = fixed_values(self.study, table, *key)
        in_file = self.params.given(*key).get(SHARE_TREND_KEPT, 1.0)
        said = fit.as_release == "0.1" or "share_trend_kept" in fit.model_fields_set
        kept = fixed.get(
            SHARE_TREND_KEPT, fit.share_trend_kept if said or in_file == 1 else in_file
        )
        settings = parameter_settings(self.study, table, *key)
        long_run = self._long_run(key, settings)
        fade = model.fade(last_year, kept) if long_run or not kept == in_file == 1 else {}
        fade |= long_run
        as_in_file = [name for name, setting in settings.items() if setting.fixed is True]
        return {name: value for name, value in fade.items() if name not in as_in_file} | fixed

    def _net_heat_rule(self, key: CellKey) -> dict[str, float]:
        """Not beside the user's own CO2 factors, which may be for net heat already."""
        given = self.params.given(key[0], None)
        factors = (p for p in REGION_RULE_PARAMETERS if p.name in given and "CO2Factor" in p.name)
        has_own = any(given[p.name] != p.assumption(key[0]).default for p in factors)
        if has_own or self.study.fit.as_0_2_or_earlier or self.model.name not in MODELS:
            return {}
        return {CO2_NET_HEAT: self.params.given(*key).get(CO2_NET_HEAT, 1.0)}

    def _long_run(
        self, key: CellKey, settings: Mapping[str, ParameterSettings]
    ) -> dict[str, float]:
        """What acts after the last year fitted. A value that the user's file has changed stays."""
        model, lasting = self.model_for(key[1]), "FsLastingGr[electricity]"
        if self.study.fit.as_0_2_or_earlier or not model.share_trends:
            return {}
        values = {name: v for name, v in LONG_RUN_VALUES.items() if name in model.parameters}
        trend = f"{model.share_trends[0]}[electricity]"
        # Electrification goes one way. The other fuels' learnt trends forecast worse if they last.
        learnt = self.usual_priors(key[1]).get(trend)
        if learnt and is_free(settings.get(trend, ParameterSettings()), otherwise=True):
            values[lasting] = learnt.centre
        return values | {
            name: value
            for name, value in self.params.given(*key).items()
            if name in values and value != model.parameters[name].assumption(key[1]).default
        }

    def usual_priors(self, industry: str) -> dict[str, Prior]:
        """Those learnt from other countries, which hold only for the model that learnt them."""
        is_wanted = self.study.fit.priors == "learnt" and self.model_for(industry).learnt
        return learnt_priors(industry, self.to_year) if is_wanted else {}

    def priors(
        self, key: CellKey, history: History | None = None, loose: Mapping[str, float] = {}
    ) -> dict[str, Prior]:
        """Those that differ from the parameter table's, before the study has its say."""
        table, priors = self.model_for(key[1]).parameters, self._from_other_places(key)

        def prior_of(name: str) -> Prior:
            return priors.get(name) or table[name].assumption(key[1]).prior

        if history:
            priors |= self._for_tonnes(history)
            for closures in self._closures(history):
                priors[RETIREMENT_RATE] = prior_beside(closures, prior_of(RETIREMENT_RATE))
        priors |= {name: replace(prior_of(name), spread=sd) for name, sd in loose.items()}
        given = self.params.given(*key) if self.study.fit.priors_from_params else {}
        return priors | {n: replace(prior_of(n), centre=given[n]) for n in given if n in table}

    def with_drivers_of(self, params: WimInput) -> "FitPlan":
        """Projecting output and routes by the rules of another file, such as the tuned one."""
        assert self.extrapolator is not None
        return replace(self, extrapolator=replace(self.extrapolator, params=params))

    def projection(self, history: History, years_ahead: int) -> Projection:
        """Of the reference case from the last year fitted."""
        assert self.extrapolator is not None, "a plan needs drivers to project"
        base_year = int(self.years.usable(history)[-1])
        if (last := base_year + years_ahead) not in self._projections:
            self._projections[last] = ProjectionPlan(
                self.model, self.extrapolator, last, study=self.study
            )
        known = history if self.to_year is None else history.until(self.to_year)
        return self._projections[last].set_up(known, base_year, REFERENCE)

    @cached_property
    def _projections(self) -> dict[int, ProjectionPlan]:
        return {}

    def default_prices(self, history: History) -> dict[str, float]:
        """By group: the study's level, else the file's, else the typical one."""
        if isinstance(self.model, OutsideModel):  # whose input has no place for them
            return {}
        typical = {} if self.study.fit.as_0_2_or_earlier else typical_prices(history)
        fixed = fixed_values(self.study, INDUSTRY_RULE_PARAMETERS, *history.key)
        given = {**self.params.given(*history.key), **fixed}
        return {g: given.get(f"PrcDefault[{g}]", typical.get(g, np.nan)) for g in GROUPS}

    def _feedstock_parts(self, history: History, year: int) -> dict[str, float]:
        """By fuel: the study's, else the file's, else that year's if an elasticity is a target."""
        key, use, rows = history.key, history.use_in(year), {}
        if self.extrapolator and self._price_lag(key) and self.study.elasticities_for(*key):
            rows = dict(self.extrapolator.use_rows(key).get("feedstock", {}))
        found = np.array([rows[f].at(np.array([year]))[0] if f in rows else 0.0 for f in FUELS])
        parts = ratio(found, use, otherwise=0.0).clip(0, 1).round(3).tolist()
        given = {
            **self.params.given(*key),
            **fixed_values(self.study, INDUSTRY_RULE_PARAMETERS, *key),
        }
        names = (f"FeedPart[{fuel}]" for fuel in FUELS)
        return {name: given.get(name, part) for name, part in zip(names, parts, strict=True)}

    def _price_lag(self, key: CellKey) -> dict[str, float]:
        """Without it, a large elasticity takes the base year's prices for lasting ones."""
        if self.study.fit.as_0_2_or_earlier or PRICE_LAG not in self.model_for(key[1]).parameters:
            return {}
        return {PRICE_LAG: self.params.given(*key).get(PRICE_LAG) or USUAL_PRICE_LAG}

    def _published_switching(self, key: CellKey) -> dict[str, float]:
        values = fuel_elasticities(key[1]) if self.study.takes_published(*key) else {}
        table = self.model_for(key[1]).parameters
        return {name: value for name, value in values.items() if name in table}

    def _from_other_places(self, key: CellKey) -> dict[str, Prior]:
        settings = parameter_settings(self.study, self.model_for(key[1]).parameters, *key)
        # A learnt prior is narrow around its own centre only, so a user's centre displaces it.
        own = {name for name, s in settings.items() if s.prior and s.prior.mean is not None}
        own |= set(self.params.given(*key) if self.study.fit.priors_from_params else ())
        usual = {n: prior for n, prior in self.usual_priors(key[1]).items() if n not in own}
        return usual | dict(self.pooled(key) if self.pooled else {})

    def _for_tonnes(self, history: History) -> Mapping[str, Prior]:
        is_wanted = self.study.fit.dtopfrac_for_tonnes and self.model.name == WIM.name
        return PRIORS_FOR_TONNES if is_wanted and history.output_unit == TONNES_UNIT else {}

    def _closures(self, history: History) -> list[Closures]:
        fit, table = self.study.fit, self.model_for(history.industry).parameters
        if RETIREMENT_RATE not in table or not fit.retirements:
            return []
        return [c for c in history.closures if not (c.whole_sites and fit.as_0_2_or_earlier)]


def _is_to_be_fitted(said: ParameterSettings | None) -> bool:
    return said is not None and bool(said.free or said.prior or said.bounds)


def _on_late_fuels(history: History, years: Integers, ever_used: Cell) -> Iterator[Note]:
    used = history.group_use_in(years).any(axis=0)
    if late := [GROUPS[g] for g in np.flatnonzero(used & (ever_used.base_group_use == 0))]:
        yield Note(
            f"Use of {' and '.join(late)} is zero in the base year {years[0]}, so the model "
            "cannot show it later; it counts in the total only.",
            "Fuels that the fit cannot follow",
        )
