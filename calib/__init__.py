"""Calibrate EIA's World Industrial Model, and say how far the result can be trusted.

Every command has a function of the same name here: `calib.fit("CHI", "steel")`.
"""

import importlib
from typing import TYPE_CHECKING

from calib.shadowing import claim_own_packages
from calib.version import __version__

claim_own_packages()

# Each name is imported on first use, so that `calib --help` loads no numerical library.
_NAMES_BY_MODULE = {
    "calib.api.benchmark": ("BenchmarkResult", "benchmark"),
    "calib.api.compare": ("CompareResult", "compare"),
    "calib.api.data": ("DataResult", "data"),
    "calib.api.fit": ("FitResult", "fit"),
    "calib.api.hindcast": ("HindcastResult", "hindcast"),
    "calib.api.imports": (
        "ImportResult",
        "import_iea",
        "import_ieo",
        "import_ies",
        "import_output",
        "import_plants",
        "import_steo",
        "import_un",
    ),
    "calib.api.project": ("ProjectResult", "project"),
    "calib.api.sensitivity": ("SensitivityResult", "sensitivity"),
    "calib.api.uncertainty": ("UncertaintyResult", "uncertainty"),
    "model.errors": ("CalibError", "InputError"),
    "studies.evidence.target": ("Target",),
    "targets.dataset": ("Dataset",),
    "targets.reading": ("dataset_from_frames",),
}

__all__ = [
    "BenchmarkResult",
    "CalibError",
    "CompareResult",
    "DataResult",
    "Dataset",
    "FitResult",
    "HindcastResult",
    "ImportResult",
    "InputError",
    "ProjectResult",
    "SensitivityResult",
    "Target",
    "UncertaintyResult",
    "__version__",
    "benchmark",
    "compare",
    "data",
    "dataset_from_frames",
    "fit",
    "hindcast",
    "import_iea",
    "import_ieo",
    "import_ies",
    "import_output",
    "import_plants",
    "import_steo",
    "import_un",
    "project",
    "sensitivity",
    "uncertainty",
]

if TYPE_CHECKING:
    from calib.api.benchmark import BenchmarkResult, benchmark
    from calib.api.compare import CompareResult, compare
    from calib.api.data import DataResult, data
    from calib.api.fit import FitResult, fit
    from calib.api.hindcast import HindcastResult, hindcast
    from calib.api.imports import (
        ImportResult,
        import_iea,
        import_ieo,
        import_ies,
        import_output,
        import_plants,
        import_steo,
        import_un,
    )
    from calib.api.project import ProjectResult, project
    from calib.api.sensitivity import SensitivityResult, sensitivity
    from calib.api.uncertainty import UncertaintyResult, uncertainty
    from model.errors import CalibError, InputError
    from studies.evidence.target import Target
    from targets.dataset import Dataset
    from targets.reading import dataset_from_frames
else:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(importlib.import_module(module), name)
        raise AttributeError(f"module 'calib' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
