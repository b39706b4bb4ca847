"""The road model's fleet against counts of vehicles, and its cost of fuel against pump prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from model.arrays import Floats, Numbers
from model.cell import Cell
from model.interface import COMPLEX_STEP, Model
from model.notes import Note, Severity
from model.road import RoadModel, simulate
from model.rules.parameters import TYPICAL_PRICE_UNIT
from studies.evidence.target import Target, model_inputs
from targets.dataset import PUMP_PRICES
from targets.history import History, Series, year_ranges


@dataclass(frozen=True)
class _Measure:
    """How one series of a `Fleet` is compared. The numbers are our own assumptions."""

    label: str
    spread: float
    """Of the log, in the latest year."""
    frees: tuple[str, ...] = ()
    """The parameters that only such a series can tell."""
    widening: float = 0.0
    """For each year before the latest: a young market's first years say little of its next."""


_MEASURES = {
    "stock": _Measure("million vehicles", 0.08),
    "sales": _Measure("million vehicles sold", 0.25, ("VehNewPart",)),
    "electric_share": _Measure("electric share of sales", 0.2, widening=0.2),
    "electric_stock": _Measure("million electric vehicles", 0.2, widening=0.2),
    "pump_price": _Measure("pump price", 0.15, ("PumpMargin",)),
}
_AUTOCORRELATION = 0.7
_LEAST = 1e-4  # a hundred vehicles
_FLOOR = 0.05
"""This part of a series' mean is added before taking logs, as a year may have no sales."""


class VehicleTarget(Target):
    """Errors in logs, made independent from year to year. An item is the mean of a series."""

    name = "vehicles"
    heavy_tailed = True

    def __init__(self, model: Model, cell: Cell, observed: dict[str, Series]) -> None:
        self.inputs, self._cell = model_inputs(model, (cell.region, cell.industry)), cell
        self._observed, measures = observed, [_MEASURES[name] for name in observed]
        self.frees = [name for measure in measures for name in measure.frees]
        pairs = list(zip(measures, observed.values(), strict=True))
        self.items = [f"mean {m.label}, {_span(series)}" for m, series in pairs]
        self.asked = np.array([series.values.mean() for _, series in pairs])
        size = np.maximum(self.asked, _LEAST)
        self.spread = size * [measure.spread for measure in measures]

        item = np.repeat(np.arange(len(pairs)), [len(series.years) for _, series in pairs])
        self._mean = np.eye(len(pairs))[item] / np.bincount(item)
        self._floor = _FLOOR * size[item]
        self._logs = np.log(np.concatenate([series.values for _, series in pairs]) + self._floor)
        self._whitening: Floats = block_diag(*(_whitening(*pair) for pair in pairs))

    @property
    def size(self) -> int:
        return len(self._logs)

    def modelled(self, values: Floats) -> Floats:
        return self._run(values) @ self._mean

    def errors(self, values: Floats) -> Floats:
        return (np.log(self._run(values) + self._floor) - self._logs) @ self._whitening.T

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        stepped: Numbers = values + 1j * COMPLEX_STEP * directions
        return self.errors(stepped).imag.T / COMPLEX_STEP

    def misses(self, values: Floats) -> Floats:
        return np.sqrt(self.errors(values) ** 2 @ self._mean)

    def _run(self, values: Numbers) -> Numbers:
        fleet = simulate(np.atleast_2d(values), self._cell)
        rows = {name: series.years - fleet.years[0] for name, series in self._observed.items()}
        found = np.hstack([getattr(fleet, name)[:, at] for name, at in rows.items()])
        return found if values.ndim > 1 else found[0]


def vehicle_targets(
    model: Model, history: History, cell: Cell, notes: list[Note]
) -> Iterator[VehicleTarget]:
    """The fleet runs in every year that has drivers, which may be later than the energy's last."""
    if not isinstance(model, RoadModel) or not history.vehicles:
        return
    first = cell.years[0] - len(cell.earlier_macro)
    last = max(cell.years[-1], min(history.macro[n].years[-1] for n in history.sector.drivers))
    observed = {}
    for name, series in _observed(history, notes).items():
        kept = (first <= series.years) & (series.years <= last)
        if kept.any():
            observed[name] = Series(series.years[kept], series.values[kept])
        if not kept.all():
            years = year_ranges(series.years[~kept])
            text = f"The vehicles' {name} in {years} is not used: GDP or population is missing."
            notes.append(Note(text, "Vehicles not used", Severity.INFO))
    if observed:
        end = max(cell.years[-1], *(series.years[-1] for series in observed.values()))
        yield VehicleTarget(model, history.cell(int(cell.years[0]), int(end)), observed)


def _observed(history: History, notes: list[Note]) -> dict[str, Series]:
    """By the names that a `Fleet` has."""
    given = history.vehicles
    found = {name: given[name] for name in _MEASURES if name in given}
    if electric := given.get("electric_sales"):
        sales = given.get("sales")
        if sales and len(years := np.intersect1d(electric.years, sales.years)):
            found["electric_share"] = Series(years, electric.at(years) / sales.at(years))
        else:
            text = "electric_sales is not used: no year of it has the sales of all vehicles."
            notes.append(Note(text, "Vehicles not used"))
    if prices := [given[name] for name in PUMP_PRICES if name in given]:
        if history.pump_price_unit == (unit := history.price_unit or TYPICAL_PRICE_UNIT):
            years = np.unique(np.concatenate([series.years for series in prices]))
            found["pump_price"] = Series(years, np.mean([p.at(years) for p in prices], axis=0))
        else:
            text = f"Pump prices are not used: they are in {history.pump_price_unit}, not {unit}."
            notes.append(Note(text, "Vehicles not used"))
    return found


def _span(series: Series) -> str:
    return year_ranges(np.arange(series.years[0], series.years[-1] + 1))


def _whitening(measure: _Measure, series: Series) -> Floats:
    spread = measure.spread + measure.widening * (series.years[-1] - series.years)
    correlation = _AUTOCORRELATION ** np.abs(np.subtract.outer(series.years, series.years))
    whitening: Floats = np.linalg.inv(np.linalg.cholesky(correlation)) / spread
    return whitening
