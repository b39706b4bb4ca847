"""The study file: frozen settings that refuse unknown keys and list every problem at once."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from model.errors import InputError
from model.parameters import ParameterTable
from model.text import decode_text, read_small_file
from model.vocabulary import GROUP_NAMES, INDUSTRY_NAMES, did_you_mean, same_region, spelling_key
from model.wim.literature import PUBLISHED, total_elasticity
from targets import units
from targets.builtin import OFFERED
from targets.selection import ALL, split_names


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _accept_any_letter_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = {spelling_key(name): name for name in cls.model_fields}
        tidied = {fields.get(spelling_key(str(key)), key): value for key, value in given.items()}
        if len(tidied) < len(given):
            raise ValueError("a key is given twice, in different spellings")
        return tidied


def beside_study_file(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError("the lower end must be below the upper end")
    return pair


StudyPath = Annotated[Path, AfterValidator(beside_study_file)]
Range = Annotated[tuple[float, float], AfterValidator(_rising)]


LOG_FILE = "run.log"
DRIVERS_FILE = "drivers.csv"


def _argument_list(command: object) -> object:
    if isinstance(command, str):
        raise ValueError(
            'must be a list of arguments, such as ["./wim", "WIMInput.xml"]; no shell is used'
        )
    if isinstance(command, list | tuple):
        if any("\0" in str(word) for word in command):
            raise ValueError("an argument holds a null character")
        return [str(word) if isinstance(word, Path | int | float) else word for word in command]
    return command


def _inside_run_folder(name: str) -> str:
    path = PureWindowsPath(name)  # which knows the separators and roots of every system
    if path.anchor or not path.parts or ".." in path.parts or "\0" in name:
        raise ValueError("must name a file inside the run's folder, by a relative path")
    return path.as_posix()


def _energy_unit(unit: str) -> str:
    units.energy(unit)
    return unit


RunFile = Annotated[str, AfterValidator(_inside_run_folder)]


class ExternalSettings(Section):
    command: Annotated[tuple[str, ...], BeforeValidator(_argument_list), Field(min_length=1)]
    template: StudyPath
    input: RunFile | None = None
    """The name that the filled template gets."""
    output: RunFile
    """The table that the program writes."""
    unit: Annotated[str, AfterValidator(_energy_unit)] = "TBtu"
    """Of that table, where it states none."""
    timeout: float = Field(default=600, gt=0, le=1e6)
    """Seconds for one run."""
    folder: StudyPath = Field(default=Path(), validate_default=True)
    """Where the files named by `command` and `files` are."""
    files: tuple[RunFile, ...] = ()
    """Files and folders to copy into each run's folder."""
    keep: Literal["all", "log"] = "all"
    """What stays of a run that succeeded."""

    @property
    def input_name(self) -> str:
        return self.input or self.template.name.replace(".template", "") or "input"

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [self.input_name, self.output, LOG_FILE, DRIVERS_FILE]
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError(
                f"'input' and 'output' must differ from each other, {LOG_FILE} and {DRIVERS_FILE}"
            )
        return self


NO_SHOCK = "none"


def _lower_case(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _steps(given: object) -> object:
    """`coal=50,gas=30` as a table; nothing for `none`."""
    if isinstance(given, str):
        if _lower_case(given) == NO_SHOCK:
            return {}
        pairs = [item.partition("=")[::2] for item in given.split(",")]
        if not all(percent.strip() for _, percent in pairs):
            raise ValueError(
                f"must be percentages by fuel group, as in coal=50,gas=30, or {NO_SHOCK}"
            )
        steps = [(group, percent.strip().removesuffix("%")) for group, percent in pairs]
    elif isinstance(given, Mapping):
        steps = list(given.items())
    else:
        return given
    by_group = {GROUP_NAMES.parse(str(group)): percent for group, percent in steps}
    if len(by_group) < len(steps):
        raise ValueError("a fuel group is given twice")
    return by_group


StudiedYear = Annotated[int, Field(ge=1800, le=2200)]
Samples = Annotated[int, Field(ge=2, le=2**24)]
Percent = Annotated[float, Field(gt=-100, le=10_000)]


class SensitivitySettings(Section):
    method: Annotated[Literal["local", "morris", "sobol"], BeforeValidator(_lower_case)] = "local"
    parameters: str | tuple[str, ...] | None = None
    ranges: Annotated[
        Literal["auto", "priors", "fit", "published"], BeforeValidator(_lower_case)
    ] = "auto"
    base_year: StudiedYear | None = None
    year: StudiedYear = 2050
    price_shock: Annotated[dict[str, Percent], BeforeValidator(_steps)] | None = None
    """Percent by fuel group; empty for no shock."""
    samples: Samples | None = None
    """A fixed size, in place of a sample that grows."""
    max_samples: Samples | None = None
    tolerance: float | None = Field(default=None, gt=0, lt=1)


TOTAL = "total"
LONG_RUN = 25
"""Years."""


class PriorSettings(Section):
    mean: float | None = None
    sd: float | None = Field(default=None, gt=0)
    heavy_tailed: bool | None = None


class ParameterSettings(Section):
    free: bool | None = None
    fixed: StrictBool | float | None = None
    """A value, or true for the value in WIMInput.xml."""
    bounds: Range | None = None
    prior: PriorSettings | None = None
    range: Range | None = None
    """What a sensitivity study varies it over."""

    @model_validator(mode="after")
    def _free_or_fixed(self) -> Self:
        if self.free is not None and self.fixed is not None:
            raise ValueError("give 'free' or 'fixed', not both")
        return self


def _known_parameter(name: str, info: ValidationInfo) -> str:
    if table := (info.context or {}).get("parameters"):
        table.select(name)
    return name


def _known_industries(names: str) -> str:
    for name in split_names(names, INDUSTRY_NAMES):
        if name != ALL:
            INDUSTRY_NAMES.parse(name)
    return names


def _comma_list(names: object) -> object:
    return ",".join(map(str, names)) if isinstance(names, list) else names


def _folder_or_builtin(path: Path, info: ValidationInfo) -> Path:
    beside = beside_study_file(path, info)
    return path if str(path).casefold() in OFFERED and not beside.is_dir() else beside


ParameterName = Annotated[str, AfterValidator(_known_parameter)]
Regions = Annotated[str, BeforeValidator(_comma_list)]
Industries = Annotated[str, BeforeValidator(_comma_list), AfterValidator(_known_industries)]
Year = Annotated[int, Field(ge=1800, le=2300)]


def _group_or(whole: str) -> AfterValidator:
    return AfterValidator(
        lambda name: whole if spelling_key(name) in (ALL, TOTAL) else GROUP_NAMES.parse(name)
    )


class ElasticitySettings(Section):
    """A response of demand to a lasting price rise that the user trusts."""

    value: float = Field(ge=-10, le=10)
    sd: float | None = Field(default=None, ge=1e-4)
    """By default, small enough for the value to be met."""
    fuel: Annotated[str, _group_or(TOTAL)] = TOTAL
    price: Annotated[str, _group_or(ALL)] = ALL
    years: int = Field(default=LONG_RUN, ge=1, le=100)

    def __str__(self) -> str:
        demand = "total energy" if self.fuel == TOTAL else self.fuel
        price = "all prices" if self.price == ALL else f"the price of {self.price}"
        return f"{self.years}-year elasticity of {demand} to {price}"


_LARGEST_ELASTICITY = 2


def total_elasticity_choice(given: object) -> float | str:
    if _lower_case(given) == PUBLISHED:
        return PUBLISHED
    with suppress(ValueError):
        if -_LARGEST_ELASTICITY <= (value := float(str(given))) <= 0:
            return value
    raise ValueError(
        f"must be from {-_LARGEST_ELASTICITY} to 0, as in -0.4, since demand falls when prices "
        f"rise, or {PUBLISHED}; not {given}"
    )


class _Choices(Section):
    """What can be said of every cell, or of some."""

    parameters: dict[ParameterName, ParameterSettings] = Field(default_factory=dict)
    exclude_years: tuple[Year, ...] = ()
    breaks: tuple[Year, ...] = ()
    not_breaks: tuple[Year, ...] = ()
    elasticity: Annotated[float | str, BeforeValidator(total_elasticity_choice)] | None = None
    """As `--elasticity`."""
    elasticities: tuple[ElasticitySettings, ...] = ()

    def elasticities_of(self, industry: str) -> tuple[ElasticitySettings, ...]:
        if (given := self.elasticity) is None:
            return self.elasticities
        value = total_elasticity(industry) if isinstance(given, str) else given
        return ElasticitySettings(value=value), *self.elasticities


class CellSettings(_Choices):
    region: Regions = ALL
    industry: Industries = ALL

    def covers(self, region: str, industry: str) -> bool:
        in_region = any(n == ALL or same_region(n, region) for n in split_names(self.region))
        industries = split_names(self.industry, INDUSTRY_NAMES)
        return in_region and any(n == ALL or INDUSTRY_NAMES.find(n) == industry for n in industries)


Release = Literal["0.1", "0.2"]
_METHOD_OF_0_2: dict[str, object] = {"intensities": False}
"""The keys of `[fit]` whose defaults have changed since."""
_AS_RELEASED = {
    "0.2": _METHOD_OF_0_2,
    "0.1": {
        **_METHOD_OF_0_2,
        "restart_every": 0,
        "share_trend_kept": 1.0,
        "priors": "assumed",
        "retirements": False,
        "dataset_breaks": False,
        "dtopfrac_for_tonnes": False,
    },
}


class FitSettings(Section):
    as_release: Annotated[Release, BeforeValidator(str)] | None = None
    """Take that release's method for every key that is not given."""
    restart_every: int = Field(default=5, ge=0, le=100)
    """Years between restarts from observed consumption; 0 for none."""
    share_trend_kept: float = Field(default=0.9, ge=0, le=1)
    """The part of last year's share trends that is kept, after the last year fitted."""
    priors: Literal["learnt", "assumed"] = "learnt"
    retirements: bool = True
    intensities: bool = True
    dataset_breaks: bool = True
    dtopfrac_for_tonnes: bool = True
    starts: int = Field(default=4, ge=1, le=1000)
    rho: float = Field(default=0.9, ge=0, le=1)
    """The correlation between the errors of consecutive years."""
    detect_breaks: bool = True
    priors_from_params: bool = False
    """Centre the priors on the values that WIMInput.xml gives."""
    steo_sd: float = Field(default=0.05, ge=1e-4, le=100)
    """With `--steo`, the standard deviation of the log gap to the target in each year."""
    outlook_sd: float = Field(default=0.03, ge=1e-3, le=100)
    """With `--outlook`, the standard deviation of the log gap in growth to each published year."""

    @property
    def as_0_2_or_earlier(self) -> bool:
        return self.as_release in ("0.1", "0.2")

    @model_validator(mode="after")
    def _with_the_method_of_a_release(self) -> Self:
        for key, value in _AS_RELEASED.get(self.as_release or "", {}).items():
            if key not in self.model_fields_set:
                object.__setattr__(self, key, value)
        return self


class Study(_Choices):
    version: Literal[1] = 1
    region: Regions | None = None
    industry: Industries | None = None
    sector: Annotated[str, BeforeValidator(_comma_list)] | None = None
    data: Annotated[Path, AfterValidator(_folder_or_builtin)] | None = None
    params: StudyPath | None = None
    fit: FitSettings = Field(default_factory=FitSettings)
    external: ExternalSettings | None = None
    sensitivity: SensitivitySettings = Field(default_factory=SensitivitySettings)
    cells: tuple[CellSettings, ...] = ()

    def excluded_years(self, region: str, industry: str) -> list[int]:
        return [year for said in self.choices_for(region, industry) for year in said.exclude_years]

    def elasticities_for(self, region: str, industry: str) -> list[ElasticitySettings]:
        """A later value of the same elasticity overrules an earlier one."""
        parts = self.choices_for(region, industry)
        said = (each for part in parts for each in part.elasticities_of(industry))
        return list({str(each): each for each in said}.values())

    def takes_published(self, region: str, industry: str) -> bool:
        said = [part.elasticity for part in self.choices_for(region, industry)]
        return next((each for each in said[::-1] if each is not None), None) == PUBLISHED

    def with_elasticity(self, value: float | str) -> Self:
        """The option overrules whatever the study says of the same elasticity."""
        cells = (*self.cells, CellSettings(elasticity=value))
        return self.model_copy(update={"cells": cells})

    def without_elasticities(self) -> Self:
        none = {"elasticity": None, "elasticities": ()}
        cells = tuple(cell.model_copy(update=none) for cell in self.cells)
        return self.model_copy(update={**none, "cells": cells})

    def choices_for(self, region: str, industry: str) -> list[_Choices]:
        """What applies to a cell, in order: each overrules those before it."""
        return [self, *(cell for cell in self.cells if cell.covers(region, industry))]


LIMIT_MB = 5


def read_study(given: Path | Mapping[str, Any], parameters: ParameterTable | None) -> Study:
    """A study from a TOML file or its dictionary. Parameter names are checked against the table."""
    if isinstance(given, Path):
        settings, source, folder = _read_toml(given), str(given), given.parent
    else:
        settings, source, folder = dict(given), "study", Path()
    if "external" in map(spelling_key, settings):
        parameters = None  # an outside model brings its own
    try:
        return Study.model_validate(settings, context={"folder": folder, "parameters": parameters})
    except ValidationError as error:
        problems = (f"{source}: {_describe(problem)}" for problem in error.errors())
        raise InputError(dict.fromkeys(problems)) from None


def _read_toml(path: Path) -> dict[str, Any]:
    text = decode_text(read_small_file(path, limit_mb=LIMIT_MB), str(path))
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def _describe(problem: Mapping[str, Any]) -> str:
    keys = [key + 1 if isinstance(key, int) else key for key in problem["loc"] if key != "[key]"]
    if "fixed" in keys[2:] and problem["type"] != "extra_forbidden":
        where = ".".join(map(str, keys[: keys.index("fixed") + 1]))
        return f"{where}: must be a number, true or false."
    where = ".".join(map(str, keys))
    if problem["type"] == "extra_forbidden":
        return f"{where}: unknown key.{did_you_mean(str(keys[-1]), _keys(Section))}"
    cause = problem["msg"].removeprefix("Value error, ")
    cause += "" if cause.endswith((".", "?")) else "."
    return f"{where}: {cause}" if where else cause


def _keys(section: type[Section]) -> Iterator[str]:
    yield from section.model_fields
    for kind in section.__subclasses__():
        yield from _keys(kind)
