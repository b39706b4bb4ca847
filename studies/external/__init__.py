"""Outside models as black boxes: a program that a study file names, or a Python function."""

from collections.abc import Iterable

from model.interface import Case, Model
from studies.engine import Engine
from studies.external.black_box import OutsideModel
from studies.external.function import FunctionModel, ModelFunction
from studies.external.program import ProgramModel

__all__ = ["FunctionModel", "ModelFunction", "OutsideModel", "ProgramModel"]


def check_response(model: Model, cases: Iterable[Case], engine: Engine) -> list[str]:
    return model.check(cases, engine.map, for_slopes=False)
