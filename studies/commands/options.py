"""The options that commands share. A field is named as its argument, and `run.json` records it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from model.errors import InputError
from model.vocabulary import Names
from studies.commands import DataLike, PathLike
from studies.commands.record import as_recorded
from studies.config import Study, total_elasticity_choice
from studies.external import ModelFunction
from studies.fitting.tables import FitTables
from studies.parallel.engine import Engine, Progress
from studies.projection import Case
from studies.projection.case import PricePath, open_case
from studies.projection.macro import COBB_DOUGLAS, INCOME, TREND, Methods
from targets.dataset import ENERGY_UNIT
from targets.selection import NameList, split_names

StudyLike = PathLike | Mapping[str, Any]
ModelLike = str | ModelFunction

_OUTPUT_MODELS = Names("output model", dict.fromkeys((INCOME, TREND), ()))
_GDP_MODELS = Names("model of GDP", dict.fromkeys((COBB_DOUGLAS, TREND), ()))


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """Of every command that runs a model on chosen cells."""

    command: ClassVar[str]
    takes_outside_model: ClassVar[bool] = True
    takes_power: ClassVar[bool] = False

    region: NameList | None = None
    industry: NameList | None = None
    sector: NameList | None = None
    data: DataLike | None = None
    params: PathLike | FitTables | None = None
    study: StudyLike | None = None
    benchmark: bool = False
    model: ModelLike | None = None
    unit: str = ENERGY_UNIT
    out: PathLike | None = None
    progress: Progress | None = None

    @property
    def needs_history(self) -> bool:
        """Whether to refuse a choice of cells in which none has history."""
        return True

    @property
    def needs_power_tables(self) -> bool:
        """Even in a run of industry alone."""
        return False

    @property
    def asked_years(self) -> tuple[int | None, Collection[int | None]]:
        """The first year of history, and any others, to say if the default data lack them."""
        return None, ()

    @property
    def files(self) -> Mapping[str, Path]:
        """Those that the command's own options name, by role."""
        return {}

    @property
    def regions_in_files(self) -> Mapping[str, Collection[str]]:
        """By option, the regions that its file names, so that strays can be reported."""
        return {}

    def applied_to(self, study: Study) -> Study:
        """An option that is given overrules the study file."""
        return study

    def recorded(self, study: Study) -> dict[str, Any]:
        """Each field as it was given. Extend this to record one as it was understood."""
        record = as_recorded(self)
        if isinstance(self.params, FitTables):
            record["params"] = "a fit's result"
        return record


@dataclass(frozen=True, eq=False, kw_only=True)
class FormatOptions(Options):
    """Of the commands that write further files if asked: `fit`, `project` and `sensitivity`."""

    formats_offered: ClassVar[tuple[str, ...]] = ("csv", "xlsx")

    format: NameList | None = None

    @property
    def formats(self) -> list[str]:
        names = Names("format", dict.fromkeys(self.formats_offered, ()))
        return [names.parse(name) for name in split_names(self.format or (), names)]

    def recorded(self, study: Study) -> dict[str, Any]:
        return super().recorded(study) | {"format": self.formats}


@dataclass(frozen=True, eq=False, kw_only=True)
class ParallelOptions(Options):
    """Of the commands that draw random numbers and share their work among processes."""

    seed: int = 0
    jobs: int = 1
    scheduler: str | None = None

    def engine(self) -> Engine:
        return Engine(jobs=self.jobs, scheduler=self.scheduler, progress=self.progress)


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibrationOptions(ParallelOptions):
    """Of the commands that fit: `fit`, `uncertainty` and `hindcast`."""

    from_year: int | None = None
    pool: bool = False
    elasticity: float | str | None = None

    def applied_to(self, study: Study) -> Study:
        if self.elasticity is None:
            return study
        try:
            return study.with_elasticity(total_elasticity_choice(self.elasticity))
        except ValueError as error:
            raise InputError(f"--elasticity {error}.") from None

    def recorded(self, study: Study) -> dict[str, Any]:
        record = super().recorded(study)
        if self.elasticity is not None:
            record["elasticity"] = total_elasticity_choice(self.elasticity)
        return record


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseOptions(FormatOptions):
    """Of the commands that project a case: `project` and `sensitivity`."""

    base_year: int | None = None
    output_model: str | None = None
    gdp: str | None = None
    carbon_price: float | PathLike | None = None
    carbon_from: int | None = None
    oil_price: PathLike | None = None
    oil_from: int | None = None

    @property
    def methods(self) -> Methods:
        return Methods(
            _OUTPUT_MODELS.parse(self.output_model) if self.output_model else None,
            _GDP_MODELS.parse(self.gdp) if self.gdp else None,
        )

    @property
    def case(self) -> Case:
        return self._case_and_files[0]

    @property
    def files(self) -> Mapping[str, Path]:
        return self._case_and_files[1]

    @property
    def regions_in_files(self) -> Mapping[str, Collection[str]]:
        paths = {"--carbon-price": self.case.carbon_price, "--oil-price": self.case.oil_price}
        return {flag: path.regions for flag, path in paths.items() if isinstance(path, PricePath)}

    @cached_property
    def _case_and_files(self) -> tuple[Case, dict[str, Path]]:
        return open_case(self.carbon_price, self.carbon_from, self.oil_price, self.oil_from)
