"""Outside models as black boxes: a program that a study file names, or a Python function."""

from studies.external.black_box import OutsideModel
from studies.external.function import FunctionModel, ModelFunction
from studies.external.program import ProgramModel

__all__ = ["FunctionModel", "ModelFunction", "OutsideModel", "ProgramModel"]
