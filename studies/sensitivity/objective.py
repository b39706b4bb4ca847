"""The fit's objective as a function of any parameters, fitted or not."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers
from studies.fitting.problem import Problem


@dataclass(frozen=True, eq=False)
class Objective:
    """A parameter that the fit leaves alone has no prior term, but still moves the errors."""

    problem: Problem
    varied: Integers
    """The positions of the inputs among the model's parameters."""

    def __call__(self, inputs: Floats) -> Floats:
        values = np.tile(self.problem.values, (len(inputs), 1))
        values[:, self.varied] = inputs
        with np.errstate(all="ignore"):  # a run without energy counts as failed
            return 0.5 * np.sum(self.problem.residuals_at(values) ** 2, axis=-1)

    def slopes(self) -> Floats:
        values = self.problem.values
        directions = np.eye(len(values))[self.varied]
        return self.problem.residuals_at(values) @ self.problem.slopes(values, directions)
