"""Outside models as black boxes: a program that a study file names, or a Python function."""

from studies.external.black_box import FunctionModel, ModelFunction, OutsideModel, run_or_fail
from studies.external.check import Probe, check_outside_model, widen_steps
from studies.external.program import ProgramModel

__all__ = [
    "FunctionModel",
    "ModelFunction",
    "OutsideModel",
    "Probe",
    "ProgramModel",
    "check_outside_model",
    "run_or_fail",
    "widen_steps",
]
