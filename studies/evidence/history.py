"""A cell's consumption by fuel, year by year."""

import itertools
from collections.abc import Collection

import numpy as np
from scipy.linalg import block_diag

from model.arrays import Flags, Floats, Integers
from model.cell import Cell, Runs
from model.interface import Model
from model.vocabulary import GROUPS
from studies.evidence.priors import robust_deviation
from studies.evidence.target import Target, model_inputs
from targets.history import History

SMALLEST_TOTAL_NOISE = 0.02
SMALLEST_SHARE_NOISE = 0.005
RESTART_WEIGHT = 0.6
"""Of the restarted runs' errors; those of the one free run have the rest."""
_MIX_DISCOUNT = 0.9  # a year: share trends do not last, so older errors in the mix count less
_CHANGES_PER_REGRESSOR = 3
_NO_SHARE = 1e-300
_LARGE_BATCH = 128


class HistoryTarget(Target):
    """Errors in the log of total energy and in 2 sqrt(share), made independent and of unit size.

    They are those of one free run through all the years and, since a projection starts from the
    latest of them, those of short runs that restart from what was observed. An item is a whole
    series: its mean in the free run, and the root mean square of all its errors.
    """

    name = "history"
    heavy_tailed = True

    def __init__(
        self,
        model: Model,
        history: History,
        years: Integers,
        breaks: Collection[int],
        *,
        rho: float,
        restart_every: int,
    ) -> None:
        self.model, self.inputs = model, model_inputs(model, history.key)
        self.cell = cell = history.cell(int(years[0]), int(years[-1]))
        use, at_break = history.group_use_in(years), np.isin(years, list(breaks))
        restarts = _restart_spans(years, at_break, restart_every)
        spans = [slice(0, len(years)), *restarts]
        later = (cell.between(years[s], history.use_in(years[s][0])) for s in restarts)
        self.runs = Runs((cell, *later))
        """The free run, and then any restarted ones."""
        starts = zip(spans, self.runs.limits, strict=False)
        self._rows = np.concatenate([first + years[s] - years[s][0] for s, first in starts])

        # A run can hold only the groups that are in use in its base year.
        held = np.array([use[span][0] > 0 for span in spans])
        self._groups: Flags = np.asarray(held.any(axis=0))
        observed = [_series(use[s], self._groups, h) for s, h in zip(spans, held, strict=True)]
        self._observed = np.concatenate(observed)
        whitening = [_whitening(years[span], at_break[span], rho) for span in spans]
        self.whitening: Floats = block_diag(*whitening)

        noise = np.tile(_noise(observed[0], cell, years, at_break), (len(spans), 1))
        if (held[0] != self._groups).any():
            noise[1:] = _noise(_series(use, self._groups), cell, years, at_break)
        compared = np.column_stack([np.ones(len(spans), bool), held[:, self._groups]])
        shares = held.sum(axis=1, keepdims=True)
        compared[:, 1:] &= shares > 1
        noise[:, 1:] *= np.sqrt(shares / np.maximum(shares - 1, 1))  # as they sum to 1
        weights = [1 - RESTART_WEIGHT, *[RESTART_WEIGHT] * len(restarts)] if restarts else [1.0]

        run_of_row = np.repeat(np.arange(len(spans)), [len(each) for each in whitening])
        row, self._series = np.nonzero(compared[run_of_row])
        self._compared = row * noise.shape[1] + self._series
        self._noise = noise[run_of_row[row], self._series]
        self.weight = np.array(weights)[run_of_row[row]]
        if restart_every:
            age = years[-1] - np.concatenate([years[s][1:][~at_break[s][1:]] for s in spans])
            self.weight *= np.where(self._series > 0, _MIX_DISCOUNT ** age[row], 1)

        self._free_years, self._shown = len(years), np.unique(self._series)
        labels = [f"mean share of {group}" for group in np.array(GROUPS)[self._groups]]
        self.items = np.array(["mean total energy, TBtu", *labels])[self._shown].tolist()
        means = _means(_series(use, self._groups))
        self.asked = means[self._shown]
        self.spread = (noise[-1] * np.append(means[0], np.sqrt(means[1:])))[self._shown]

    @property
    def size(self) -> int:
        return len(self._compared)

    def modelled(self, values: Floats) -> Floats:
        return _means(_series(self._run(values)[: self._free_years], self._groups))[self._shown]

    def errors(self, values: Floats) -> Floats:
        if values.ndim == 1 or len(values) < _LARGE_BATCH:
            return self._standardised(_series(self._run(values), self._groups) - self._observed)
        # The same, with the sets innermost in memory: NumPy is slow along the few groups.
        use = self.model.run_each(values, self.runs).T[:, self._rows].copy().T
        errors = _series(use, self._groups).T - self._observed.T[..., None]
        row, series = np.divmod(self._compared, len(errors))
        return ((self.whitening @ errors)[series, row] / self._noise[:, None]).T

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        gradients = _series_gradients(self._run(values), self._groups)
        slopes = self.model.jacobian_of_each(values, directions, self.runs)
        change = slopes.swapaxes(0, 1).take(self._rows, axis=0) @ gradients
        return self._standardised(change.swapaxes(0, 1)).T

    def misses(self, values: Floats) -> Floats:
        weight = np.broadcast_to(self.weight, self.size)
        squares = np.bincount(self._series, weight * self.errors(values) ** 2)[self._shown]
        return np.sqrt(squares / np.bincount(self._series, weight)[self._shown])

    def _run(self, values: Floats) -> Floats:
        use = self.model.run_each(np.atleast_2d(values), self.runs).take(self._rows, axis=1)
        return use if values.ndim > 1 else use[0]

    def _standardised(self, errors: Floats) -> Floats:
        """From the last two axes, year and series, to one."""
        innovations = (self.whitening @ errors).reshape(*errors.shape[:-2], -1)
        return innovations.take(self._compared, axis=-1) / self._noise


def _restart_spans(years: Integers, at_break: Flags, every: int) -> list[slice]:
    """Counted back from the last year, and at each break. Each starts where the one before ends."""
    if not every:
        return []
    regular = np.searchsorted(years, np.arange(years[-1], years[0], -every), side="right") - 1
    ends = np.unique([0, *regular, *np.flatnonzero(at_break)]).tolist()
    return [slice(a, b + 1) for a, b in itertools.pairwise(ends)] if len(ends) > 2 else []


def _means(series: Floats) -> Floats:
    """Of total energy and of the shares, over the years after the first."""
    return np.append(np.exp(series[1:, 0]).mean(), ((series[1:, 1:] / 2) ** 2).mean(axis=0))


def _series(use: Floats, groups: Flags, compared: Flags | None = None) -> Floats:
    """A group that is not `compared` counts in the total only."""
    log_total = np.log(use.sum(axis=-1, keepdims=True))
    held = (use if compared is None else use * compared)[..., groups]
    shares = held / (held.sum(axis=-1, keepdims=True) + _NO_SHARE)
    return np.concatenate([log_total, 2 * np.sqrt(shares)], axis=-1)


def _series_gradients(use: Floats, groups: Flags) -> Floats:
    """The derivatives of `_series`, by year, group and series."""
    held = use[:, groups]
    gradients = np.zeros((*use.shape, 1 + held.shape[1]))
    gradients[..., 0] = 1 / use.sum(axis=1, keepdims=True)
    total = held.sum(axis=1)[:, None, None]
    shares = held[:, None, :] / total
    of_shares = (np.eye(held.shape[1]) - shares) / total
    gradients[:, groups, 1:] = of_shares / np.sqrt(shares + _NO_SHARE)
    return gradients


def _noise(observed: Floats, cell: Cell, years: Integers, at_break: Flags) -> Floats:
    """The size of the yearly changes that a trend, output and prices do not explain.

    It does not depend on the model, so that all models and methods have the same objective.
    """
    rows = years - years[0]
    drivers = [years, np.log(cell.output[rows]), np.cumsum(cell.log_price_change)[rows]]
    both = np.diff(np.column_stack([*drivers, observed]), axis=0) / np.sqrt(np.diff(years))[:, None]
    regressors, changes = np.hsplit(both[~at_break[1:]], [len(drivers)])
    regressors = regressors[:, : max(1, len(changes) // _CHANGES_PER_REGRESSOR)]
    coefficients, _, rank, _ = np.linalg.lstsq(regressors, changes)
    residuals = changes - regressors @ coefficients
    residuals *= np.sqrt(len(changes) / (len(changes) - rank))

    shares = observed.shape[1] - 1
    floor = np.array([SMALLEST_TOTAL_NOISE, *[SMALLEST_SHARE_NOISE] * shares])
    return np.maximum(robust_deviation(residuals), floor)


def _whitening(years: Integers, at_break: Flags, rho: float) -> Floats:
    """The matrix that makes AR(1) errors with the autocorrelation `rho` independent.

    At a break the change in the error is a shift of level: it is taken out of all later errors,
    and the year itself is left out. The base year has no error, since the model starts from it.
    """
    without_shifts = np.eye(len(years))
    for index in np.flatnonzero(at_break):
        without_shifts[index:, index] -= 1
        without_shifts[index:, index - 1] += 1
    steps = np.diff(years)
    innovations = without_shifts[1:] - (rho**steps)[:, None] * without_shifts[:-1]
    variance = np.cumsum(rho ** (2.0 * np.arange(steps.max())))[steps - 1]
    return (innovations / np.sqrt(variance)[:, None])[~at_break[1:]]
