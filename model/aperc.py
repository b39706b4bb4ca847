"""APERC's industry model: equations 2 and 3 of Annex I to the APEC Outlook, 6th edition.

Intensity is measured against a reference, so that the intercept is a yearly trend whatever the
unit of output. The annex gives no equation for the fuel mix, which stays as in the base year.
"""

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell
from model.interface import Model
from model.parameters import ANY, NOT_NEGATIVE, Assumption, Family, ParameterTable

IMPROVEMENT_YEARS = (2016, 2040)
_ENERGY_INTENSIVE = ("steel", "basic_chemicals", "other_chemicals", "minerals")


def _improved_efficiency_cut(industry: str) -> Assumption:
    """Table 3 of the annex."""
    return Assumption(0.1 if industry in _ENERGY_INTENSIVE else 0.2, 0.05, (0, 0.5))


# The annex publishes no coefficients: the priors are our own assumptions.
# fmt: off
APERC_PARAMETERS = ParameterTable(
    Family("ApercA", "intercept",
           "Yearly change of log intensity, at the reference intensity",
           ANY, Assumption(-0.005, 0.015, (-0.15, 0.15))),
    Family("ApercB", "persistence",
           "Weight of last year's log intensity",
           ANY, Assumption(1.0, 0.1, (0, 1), prior_centre=0.95)),
    Family("ApercC", "output_sensitivity",
           "Fall in log intensity per unit of log growth in output",
           ANY, Assumption(0.0, 0.25, (-0.3, 1), prior_centre=0.3)),
    Family("ApercD", "price_sensitivity",
           "Fall in log intensity per unit of log growth in energy prices",
           ANY, Assumption(0.05, 0.1, (0, 1))),
    Family("ApercRef", "reference_intensity",
           "Reference intensity in TBtu per unit of output; 0 means the base year's",
           NOT_NEGATIVE, Assumption(0.0)),
    Family("ApercCut", "improved_efficiency_cut",
           "Further fall in intensity from 2016 to 2040 in the Improved Efficiency scenario",
           (0.0, 0.99), _improved_efficiency_cut),
)
# fmt: on


class ApercModel(Model):
    parameters = APERC_PARAMETERS

    def __init__(self, *, improved_efficiency: bool = False) -> None:
        self.name = "aperc-improved" if improved_efficiency else "aperc"
        self.improved_efficiency = improved_efficiency

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        p = self.parameters.records(values)
        base_intensity = _base_intensity(cell)
        given = p["reference_intensity"]
        reference = np.where(given.real > 0, given, base_intensity)
        yearly_change = (
            p["intercept"]
            - np.outer(_log_growth(cell.output), p["output_sensitivity"])
            - np.outer(cell.log_price_change, p["price_sensitivity"])
        )
        persistence, by_year = p["persistence"], [np.log(base_intensity / reference)]
        for change in yearly_change[1:]:
            by_year.append(change + persistence * by_year[-1])
        log_intensity = np.array(by_year).T
        energy = reference[:, None] * np.exp(log_intensity) * cell.output
        if self.improved_efficiency:
            energy *= (1 - p["improved_efficiency_cut"][:, None]) ** _improvement_done(cell)
        use: Numbers = energy[:, :, None] * cell.base_group_use / cell.base_use.sum()
        return use

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        return [("ApercA",), ("ApercB",), ("ApercC",), ("ApercD",)]

    def anchors(self, cell: Cell) -> dict[str, float]:
        return {"ApercRef": _base_intensity(cell)}


def _base_intensity(cell: Cell) -> float:
    return float(cell.base_use.sum() / cell.output[0])


def _log_growth(output: Floats) -> Floats:
    """By year; after a year without output, growth counts from the last year with some."""
    last_active = np.maximum.accumulate(np.where(output > 0, np.arange(len(output)), 0))
    return np.diff(np.log(output[last_active]), prepend=np.log(output[0]))


def _improvement_done(cell: Cell) -> Floats:
    """The part of the scenario's period that lies between the base year and each year."""
    done = np.interp(cell.years, IMPROVEMENT_YEARS, (0.0, 1.0))
    return done - float(done[0])
