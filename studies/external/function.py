"""A user's Python function as a model."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from model.arrays import Floats
from model.cell import Cell
from model.errors import InputError, RunFailed
from studies.config import Study
from studies.external.black_box import OutsideModel
from studies.external.tables import OUTPUT_LAYOUT, drivers_of, use_from
from targets.files import table_from_frame

ModelFunction = Callable[[dict[str, float], pd.DataFrame], Any]
"""From the parameters by name and the drivers by year, to a table of consumption in TBtu."""


class FunctionModel(OutsideModel):
    """Its parameters are those that the study names."""

    def __init__(self, function: ModelFunction, study: Study) -> None:
        if not study.parameters:
            raise InputError(
                "A function as the model needs a study that names its parameters, such as "
                'study={"parameters": {"trend": {"bounds": [-0.1, 0.1]}}}.'
            )
        super().__init__(study.parameters, study)
        self._function = function

    def identity(self) -> object:
        try:
            return inspect.getsource(self._function)
        except (OSError, TypeError):
            return getattr(self._function, "__qualname__", type(self._function).__qualname__)

    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        drivers = drivers_of(cell).assign(region=cell.region, industry=cell.industry)
        try:
            returned = self._function(dict(values), drivers)
        except (Exception, SystemExit) as error:
            raise RunFailed(f"The function raised {type(error).__name__}: {error}") from error
        if not isinstance(returned, pd.DataFrame | Mapping):
            raise RunFailed(f"The function must return a DataFrame, not {type(returned).__name__}.")
        try:
            table = table_from_frame(pd.DataFrame(returned), OUTPUT_LAYOUT, "The function's table")
            return use_from(table, cell, "TBtu")
        except ValueError as error:
            raise RunFailed(str(error)) from None
