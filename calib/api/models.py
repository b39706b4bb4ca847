"""Opening the model that a command works on: a built-in one, a program or a Python function."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from calib.api.inputs import Inputs
from calib.results.result import PathLike
from model.errors import InputError
from model.interface import Model
from model.registry import WIM, model_named
from studies.config import Study
from studies.external import FunctionModel, ModelFunction, OutsideModel, ProgramModel
from studies.fitting.cells import CellFit
from studies.tables import cell_stem

ModelLike = str | ModelFunction

RUNS_FOLDER = "runs"


def open_model(model: ModelLike | None, study: Study, *, out: PathLike | None = None) -> Model:
    """The model of a `--model` name or a function; for None, the study's `[external]`, or WIM.

    Read the study with `open_inputs(..., built_in_model=not callable(model))`. Nothing is run yet.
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


def open_built_in_model(name: ModelLike, study: Study) -> Model:
    """For the commands that need thousands of runs, or more than a model's consumption."""
    if study.external or callable(name):
        raise InputError(
            "An outside model (a function, or [external] in the study) works only in fit, project "
            "and sensitivity. Choose a built-in model, such as wim."
        )
    return model_named(str(name))


def with_model_files(inputs: Inputs, model: Model) -> Inputs:
    """Count an outside model's template and program among the inputs that a run records."""
    return replace(inputs, files={**inputs.files, **model.files})


def filled_templates(
    model: Model, fits: Sequence[CellFit], *, by_cell: bool, taken: Collection[str]
) -> dict[str, bytes]:
    """The program's input file with the tuned values, for each fit, by a name not `taken`."""
    name = Path(str(model.input_file_name)).name
    if name.casefold() in taken:
        name = f"tuned-{name}"
    files = {}
    for fit in fits:
        prefix = f"{cell_stem(*fit.setup.history.key)}-" if by_cell else ""
        files[prefix + name] = model.input_file(fit.values, fit.setup.problem.cell)
    return files
