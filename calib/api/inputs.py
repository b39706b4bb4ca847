"""Opening what commands have in common: the study, the dataset, WIMInput.xml and the cells."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from calib.results.result import PathLike, RunRecord
from model.errors import InputError
from model.vocabulary import same_region
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import Study, read_study
from studies.projection import Extrapolator
from targets.builtin import builtin_source, is_default, select_default_cells
from targets.builtin import open_dataset as open_dataset
from targets.dataset import Dataset
from targets.history import CellKey, History, cell_histories
from targets.selection import ALL, NameList, Selection, select_cells, select_regions, split_names

if TYPE_CHECKING:
    from calib.api.fit_result import FitResult

ParamsLike = Union[PathLike, "FitResult"]
DataLike = PathLike | Dataset
StudyLike = PathLike | Mapping[str, Any]

_LARGEST_ELASTICITY = 2


@dataclass(frozen=True, eq=False)
class Inputs:
    study: Study
    dataset: Dataset
    params: WimInput
    histories: Mapping[CellKey, History]
    """Of every cell in the dataset."""
    selection: Selection
    files: Mapping[str, Path]
    """Everything that was read, by role."""
    options: Mapping[str, Any]
    fit: "FitResult | None"
    """If that is what `params` was."""
    reported: Dataset
    """Before any benchmarking."""

    @property
    def notes(self) -> list[str]:
        about_data = self.dataset.notes_about(self.selection.regions, self.selection.industries)
        return [*about_data, *self.params.notes, *self.selection.notes]

    @property
    def data_credit(self) -> str:
        """A sentence for reports on where the history comes from."""
        source = self.dataset.files.get("consumption")
        if source is None:
            return "The data were given as tables in Python."
        if builtin := builtin_source(self.dataset):
            return builtin.caveat
        return f"The data come from the folder {source.resolve().parent.name}."

    def extrapolator_in(self, year: int | None) -> Extrapolator:
        """The drivers, from nothing later than a year."""
        return Extrapolator(self.dataset if year is None else self.dataset.until(year), self.params)

    def record(self, command: str, *, seed: int | None = None, **options: Any) -> RunRecord:
        return RunRecord.of(command, {**self.options, **options}, self.files, seed=seed)


def open_inputs(
    region: NameList | None,
    industry: NameList | None,
    *,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    study: StudyLike | None = None,
    benchmark: bool = False,
    built_in_model: bool = True,
    history_needed: bool = True,
    elasticity: float | None = None,
    start_year: int | None = None,
    other_years: Collection[int | None] = (),
) -> Inputs:
    """An argument that is given overrules the study file's setting of the same name.

    The years are those of history that the user asked for, should the default data lack them.
    """
    files: dict[str, Path] = {}
    if study is not None and not isinstance(study, Mapping):
        files["study"] = study = Path(study)
    settings = read_study(study or {}, INDUSTRY_ELEMENTS if built_in_model else None)
    if elasticity is not None:
        if not -_LARGEST_ELASTICITY <= elasticity <= 0:
            raise InputError(
                f"--elasticity must be from {-_LARGEST_ELASTICITY:g} to 0, as in -0.4, since "
                f"demand falls when prices rise; not {elasticity:g}."
            )
        settings = settings.with_elasticity(elasticity)
    region, industry = region or settings.region, industry or settings.industry
    if not region or not industry:
        raise InputError("Give --region and --industry: each one name, a comma list or all.")

    params, fit, wim_input = params or settings.params, None, WimInput()
    if isinstance(params, str | os.PathLike):
        files["params"] = Path(params)
        wim_input = WimInput.read(Path(params))
    elif params is not None:
        fit, wim_input = params, _tuned_by(params)
    data = data or settings.data
    dataset = reported = open_dataset(data)
    if benchmark:
        from targets.benchmarking import benchmark_dataset

        regions = select_regions(region, dataset.regions)
        dataset = benchmark_dataset(dataset, regions=regions).dataset
    histories = cell_histories(dataset)
    select = select_cells
    if is_default(data, dataset):
        select = partial(select_default_cells, start_year=start_year, other_years=other_years)
    selection = select(histories, region, industry, history_needed=history_needed)
    _check_study_regions(settings, dataset)

    options = {
        "region": region,
        "industry": industry,
        "data": "tables" if isinstance(data, Dataset) else data,
        "params": "a fit's result" if fit else params,
        "study": study,
        "benchmark": benchmark,
    }
    files |= dataset.files
    return Inputs(settings, dataset, wim_input, histories, selection, files, options, fit, reported)


def _tuned_by(fit: object) -> WimInput:
    from calib.api.fit_result import FitResult  # only a caller who has one has imported it

    if not isinstance(fit, FitResult):
        raise InputError(f"params takes a file's path or a FitResult, not {type(fit).__name__}.")
    return fit._params


def _check_study_regions(study: Study, dataset: Dataset) -> None:
    """A misspelt region in `[[cells]]` would otherwise match nothing, in silence."""
    for number, cell in enumerate(study.cells, start=1):
        for name in split_names(cell.region):
            try:
                (code, *_) = select_regions([name], dataset.regions)
            except InputError as error:
                raise InputError(f"Study file, cells.{number}.region: {error}") from None
            if name != ALL and not same_region(name, code):
                raise InputError(f"Study file, cells.{number}.region: write '{name}' as '{code}'.")
