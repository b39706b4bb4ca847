"""A cell's consumption by fuel, year by year."""

from collections.abc import Collection

import numpy as np

from model.arrays import Flags, Floats, Integers
from model.cell import Cell
from model.interface import Model
from model.vocabulary import GROUPS
from studies.evidence.loss import typical_size
from studies.evidence.target import Target, model_inputs
from targets.history import History

SMALLEST_TOTAL_NOISE = 0.02
SMALLEST_SHARE_NOISE = 0.005
_CHANGES_PER_CAUSE = 3
_NO_SHARE = 1e-300


class HistoryTarget(Target):
    """Errors in the log of total energy and in 2 sqrt(share), made independent and of unit size.

    An item is a whole series: its mean over the years, and the root mean square of its errors.
    """

    name = "history"
    heavy_tailed = True

    def __init__(
        self, model: Model, history: History, years: Integers, breaks: Collection[int], rho: float
    ) -> None:
        self.inputs = model_inputs(model, history.key)
        self.model, self.cell = model, history.cell(int(years[0]), int(years[-1]))
        self._rows = years - years[0]
        use, at_break = history.group_use_in(years), np.isin(years, list(breaks))
        self._groups = use[0] > 0  # those that the model can hold
        self._observed = _series(use, self._groups)
        self._noise = _noise(self._observed, self.cell, years, at_break)
        self.whitening = _whitening(years, at_break, rho)

        shares = [f"mean share of {group}" for group in np.array(GROUPS)[self._groups]]
        self.items = ["mean total energy, TBtu", *shares][: len(self._noise)]
        self.asked = _means(self._observed)
        self.spread = self._noise * np.append(self.asked[0], np.sqrt(self.asked[1:]))

    @property
    def size(self) -> int:
        return len(self.whitening) * len(self._noise)

    def modelled(self, values: Floats) -> Floats:
        return _means(_series(self._run(values), self._groups))

    def errors(self, values: Floats) -> Floats:
        errors = _series(self._run(values), self._groups) - self._observed
        return (self.whitening @ errors / self._noise).reshape(*values.shape[:-1], -1)

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        gradients = _series_gradients(self._run(values), self._groups)
        slopes = self.model.jacobian(values, directions, self.cell)
        change = (slopes.swapaxes(0, 1).take(self._rows, axis=0) @ gradients).swapaxes(0, 1)
        return (self.whitening @ change / self._noise).reshape(len(slopes), self.size).T

    def misses(self, values: Floats) -> Floats:
        return np.sqrt(np.mean(self.errors(values).reshape(-1, len(self.items)) ** 2, axis=0))

    def _run(self, values: Floats) -> Floats:
        use = self.model.run_batch(np.atleast_2d(values), self.cell).take(self._rows, axis=1)
        return use if values.ndim > 1 else use[0]


def _means(series: Floats) -> Floats:
    """Of total energy and of the shares, over the years after the first."""
    return np.append(np.exp(series[1:, 0]).mean(), ((series[1:, 1:] / 2) ** 2).mean(axis=0))


def _series(use: Floats, groups: Flags) -> Floats:
    log_total = np.log(use.sum(axis=-1, keepdims=True))
    if groups.sum() == 1:
        return log_total
    held = use[..., groups]
    shares = held / (held.sum(axis=-1, keepdims=True) + _NO_SHARE)
    return np.concatenate([log_total, 2 * np.sqrt(shares)], axis=-1)


def _series_gradients(use: Floats, groups: Flags) -> Floats:
    """The derivatives of `_series`, by year, group and series."""
    held = use[:, groups]
    gradients = np.zeros((*use.shape, 1 + held.shape[1]))
    gradients[..., 0] = 1 / use.sum(axis=1, keepdims=True)
    if held.shape[1] == 1:
        return gradients[..., :1]
    total = held.sum(axis=1)[:, None, None]
    shares = held[:, None, :] / total
    of_shares = (np.eye(held.shape[1]) - shares) / total
    gradients[:, groups, 1:] = of_shares / np.sqrt(shares + _NO_SHARE)
    return gradients


def _noise(observed: Floats, cell: Cell, years: Integers, at_break: Flags) -> Floats:
    """The size of the yearly changes that a trend, output and prices do not explain.

    It owes nothing to the model, so that every model and method faces the same objective.
    """
    rows = years - years[0]
    drivers = [years, np.log(cell.output[rows]), np.cumsum(cell.log_price_change)[rows]]
    both = np.diff(np.column_stack([*drivers, observed]), axis=0) / np.sqrt(np.diff(years))[:, None]
    causes, changes = np.hsplit(both[~at_break[1:]], [len(drivers)])
    causes = causes[:, : max(1, len(changes) // _CHANGES_PER_CAUSE)]
    effects, _, rank, _ = np.linalg.lstsq(causes, changes)
    left = (changes - causes @ effects) * np.sqrt(len(changes) / (len(changes) - rank))

    shares = observed.shape[1] - 1
    floor = np.array([SMALLEST_TOTAL_NOISE, *[SMALLEST_SHARE_NOISE] * shares])
    noise = np.maximum(typical_size(left), floor)
    if shares:  # they sum to one, so they hold one fact fewer than their number
        noise[1:] *= np.sqrt(shares / (shares - 1))
    return noise


def _whitening(years: Integers, at_break: Flags, rho: float) -> Floats:
    """For errors of which the part `rho` carries over to the next year.

    At a break the change in the error is a shift of level: it is taken out of all later errors,
    and the year itself says nothing. The base year has no error, since the model starts from it.
    """
    without_shifts = np.eye(len(years))
    for index in np.flatnonzero(at_break):
        without_shifts[index:, index] -= 1
        without_shifts[index:, index - 1] += 1
    steps = np.diff(years)
    new_errors = without_shifts[1:] - (rho**steps)[:, None] * without_shifts[:-1]
    variance = np.cumsum(rho ** (2.0 * np.arange(steps.max())))[steps - 1]
    return (new_errors / np.sqrt(variance)[:, None])[~at_break[1:]]
