"""Opening what a command's options name: the study, WIMInput.xml, the data, cells and model."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Generic, TypeVar

from model.errors import InputError
from model.interface import Model
from model.notes import Note
from model.parameters import ParameterTable
from model.registry import WIM, model_named
from model.sectors import parameters_for
from model.vocabulary import POWER
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.commands import PathLike, input_checks
from studies.commands.options import ModelLike, Options
from studies.commands.record import as_recorded
from studies.config import Study, read_study
from studies.external import FunctionModel, OutsideModel, ProgramModel
from studies.fitting import origin
from studies.fitting.stored import notes_on_unconverged, unconverged_cells
from studies.fitting.tables import FitTables
from studies.supply.grid import Grid, open_grids
from targets.builtin import builtin_source, is_default, open_dataset, select_default_cells
from targets.dataset import Dataset
from targets.history import CellKey, History, cell_histories
from targets.sectors import asks_beyond_industry, members_in, within_sectors
from targets.selection import (
    ALL,
    Selection,
    select_cells,
    select_members,
    select_regions,
    split_sectors,
)

OptionsT = TypeVar("OptionsT", bound=Options)
OptionsT_co = TypeVar("OptionsT_co", bound=Options, covariant=True)

RUNS_FOLDER = "runs"


@dataclass(frozen=True, eq=False, kw_only=True)
class FinishedFit(FitTables):
    """As much of a fit's result as a later command needs, when it is given as `params`."""

    _params: WimInput = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs(Generic[OptionsT_co]):
    options: OptionsT_co
    """With the study's region, industry, data and params in place of any that were not given."""
    study: Study
    params: WimInput
    dataset: Dataset
    unbenchmarked: Dataset
    histories: Mapping[CellKey, History]
    """Of every cell in the chosen sectors, which are all that the datasets here hold."""
    selection: Selection
    model: Model
    """The run's choice; `model_for` gives each cell's."""
    files: Mapping[str, Path]
    """Everything that is read, by role."""

    @property
    def fit(self) -> FinishedFit | None:
        return self.options.params if isinstance(self.options.params, FinishedFit) else None

    @property
    def cells(self) -> list[CellKey]:
        """The chosen ones that have history."""
        return [history.key for history in self.selection.histories]

    @property
    def parameters(self) -> ParameterTable:
        """Of all the chosen cells' models."""
        return parameters_for(self.selection.industries, self.model)

    def power_grids(
        self, regions: Iterable[str], last_year: int | None
    ) -> tuple[dict[str, Grid], list[Note]]:
        """None unless `--sector` names power, or is `all` and the dataset has it."""
        named = split_sectors(self.options.sector or ())
        if POWER not in named and ALL not in named:
            return {}, []
        if POWER not in named and self.dataset.power.empty:
            text = "--sector all leaves out power, as the data have no table `power`; `un` has one."
            return {}, [Note(text, "Skipped")]
        return open_grids(self.dataset, self.params, regions, last_year, is_needed=POWER in named)

    @property
    def notes(self) -> list[str]:
        about_data = self.dataset.notes_about(self.selection.regions, self.selection.industries)
        return [*about_data, *self.params.notes, *self.selection.notes, *self._checks]

    @property
    def _notes_on_origin(self) -> list[Note]:
        if self.options.params is None:
            return []
        options = as_recorded(self.options)
        data, file = origin.data_in_words(self.dataset, options), self.files.get("params")
        if file and not self.params.has_origins:
            return origin.notes_on_earlier_file(file, self.dataset, data, options)
        return origin.notes_on_origin(self.params, self.selection.histories, data, options)

    @cached_property
    def _checks(self) -> list[Note]:
        notes = [
            *self._notes_on_origin,
            *input_checks.unused_in_params(self.params, self.histories),
            *input_checks.unused_in_study(self.study, self.histories),
            *input_checks.impossible_intensities(self.selection.histories),
            *input_checks.much_unspecified(self.dataset, self.selection.histories),
        ]
        asks_for_all = ALL in split_sectors(self.options.sector or ())
        if asks_for_all and not self.options.takes_power and not self.dataset.power.empty:
            text = "--sector all leaves out power, which works only in fit and project."
            notes.append(Note(text, "Skipped"))
        for source, names in self.options.regions_in_files.items():
            notes += input_checks.unmatched_regions(source, names, self.dataset.regions)
        if not isinstance(self.model, OutsideModel):
            notes += input_checks.unusual_values(self.params, self.study, self.cells)
        return notes

    def notes_on_fit(self, cells: Iterable[CellKey]) -> list[Note]:
        """A warning for each of these cells in which the fit behind `params` did not converge."""
        fit = self.fit.summary if self.fit else self.files.get("params")
        return notes_on_unconverged(unconverged_cells(fit), cells)

    @property
    def data_credit(self) -> str:
        """A sentence for reports on where the history comes from."""
        source = self.dataset.location
        if source is None:
            return "The data were given as tables in Python."
        if builtin := builtin_source(self.dataset):
            return builtin.caveat
        kind = "workbook" if source.is_file() else "folder"
        return f"The data come from the {kind} {source.resolve().name}."


def open_inputs(options: OptionsT) -> Inputs[OptionsT]:
    files: dict[str, Path] = {}
    source = options.study
    if source is not None and not isinstance(source, Mapping):
        files["study"] = source = Path(source)
    known_parameters = None if callable(options.model) else INDUSTRY_ELEMENTS
    study = options.applied_to(read_study(source or {}, known_parameters))
    region, industry, sector = options.region or study.region, options.industry, options.sector
    if not (industry or sector):
        industry, sector = study.industry, study.sector
    if not region or not (industry or sector):
        raise InputError(
            "Give --region and --industry (or --sector): each one name, a comma list or all."
        )
    data, params = options.data or study.data, options.params or study.params
    options = replace(options, region=region, industry=industry, sector=sector)
    options = replace(options, data=data, params=params, study=source)

    if isinstance(params, str | os.PathLike):
        files["params"] = params = Path(params)
    wim_input = _open_params(params)
    dataset = open_dataset(
        data, sectors=asks_beyond_industry(industry, sector) or options.needs_power_tables
    )
    if POWER in split_sectors(sector or ()) and not options.takes_power:
        raise InputError(
            "Power works only in fit and project. Choose the sectors that it supplies."
        )
    members = select_members(industry, sector, members_in(dataset))
    dataset = unbenchmarked = within_sectors(dataset, members)
    if options.benchmark:
        from targets.benchmarking import benchmark_dataset

        regions = select_regions(region, dataset.regions)
        dataset = benchmark_dataset(dataset, regions=regions).dataset
    histories, select = cell_histories(dataset), select_cells
    if is_default(data, dataset):
        start_year, other_years = options.asked_years
        select = partial(select_default_cells, start_year=start_year, other_years=other_years)
    selection = select(histories, region, members, history_needed=options.needs_history)
    study = input_checks.with_labels_of(study, dataset.regions)

    if not options.takes_outside_model and (study.external or callable(options.model)):
        raise InputError(
            "An outside model (a function, or [external] in the study) works only in fit, project "
            "and sensitivity. Choose a built-in model, such as wim."
        )
    model = open_model(options.model, study, out=options.out)
    model_files = model.files if isinstance(model, OutsideModel) else {}
    return Inputs(
        options=options,
        study=study,
        params=wim_input,
        dataset=dataset,
        unbenchmarked=unbenchmarked,
        histories=histories,
        selection=selection,
        model=model,
        files={**files, **dataset.files, **options.files, **model_files},
    )


def open_model(model: ModelLike | None, study: Study, *, out: PathLike | None = None) -> Model:
    """The model of a name or a function; for None, the study's `[external]`, or WIM.

    A program's runs get folders under `out`/runs, or among the temporary files without `out`.
    """
    if study.external and model not in (None, OutsideModel.name):
        raise InputError("The study names an outside model under [external]; leave out --model.")
    if study.external:
        return ProgramModel(study.external, study, None if out is None else Path(out, RUNS_FOLDER))
    if callable(model):
        return FunctionModel(model, study)
    if model == OutsideModel.name:
        raise InputError("An outside model needs a --study with an [external] section.")
    return WIM if model is None else model_named(str(model))


def _open_params(params: object) -> WimInput:
    if params is None:
        return WimInput()
    if isinstance(params, Path):
        return WimInput.read(params)
    if isinstance(params, FinishedFit):
        return params._params
    raise InputError(f"params takes a file's path or a FitResult, not {type(params).__name__}.")
