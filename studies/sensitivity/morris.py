"""Morris's elementary effects, by SALib. Each is the change over the whole of an input's range."""

from typing import Any

import numpy as np
from SALib.analyze.morris import analyze
from SALib.sample.morris import sample
from scipy.special import stdtrit

from model.arrays import Floats, Integers, ratio
from studies.sensitivity.method import CONFIDENCE, ROUNDING, Columns, Method, Seeds

LEVELS = 4
_FEWEST_RESAMPLES = 2  # SALib's bootstrap cannot be turned off, and a mean's interval needs none


class Morris(Method):
    fewest_blocks = 1
    largest_block = 128
    moments = 3
    tolerance = 0.05
    usual_sizes = (128, 4096)
    slow_sizes = (8, 16)

    def runs_per_sample(self, inputs: int) -> int:
        return inputs + 1

    def design(self, problem: dict[str, Any], size: int, block: int, seeds: Seeds) -> Floats:
        # The same seed in 32-bit words, low first: SALib 1.5 takes no larger number.
        seed = list(reversed(divmod(seeds(block), 2**32)))
        rows = sample(problem, size, num_levels=LEVELS, seed=seed)
        return rows.reshape(size, -1, problem["num_vars"])

    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        """The mean of the effects, of their sizes and of their squares."""
        if len(x) == 1:  # SALib needs two for a deviation; a copy changes none of the means
            x, y = x.repeat(2, axis=0), y.repeat(2, axis=0)
        rows = x.reshape(-1, x.shape[-1])
        moments = np.zeros((self.moments, x.shape[-1], y.shape[-1]))
        varies = np.ptp(y, axis=(0, 1)) > ROUNDING * np.abs(y).max(axis=(0, 1))
        for output in np.flatnonzero(varies):
            found = analyze(
                problem, rows, y[..., output].ravel(),
                num_resamples=_FEWEST_RESAMPLES, num_levels=LEVELS, seed=1,
            )  # fmt: skip
            square = found["mu"] ** 2 + found["sigma"] ** 2 * (1 - 1 / len(x))
            moments[..., output] = found["mu"], found["mu_star"], square
        return moments

    def combine(self, kept: Integers, moments: Floats) -> Columns:
        count = kept.sum(axis=0)
        mean, size, square = (kept[:, None, None] * moments).sum(axis=0) / count

        def deviation(centre: Floats) -> Floats:
            return np.sqrt(np.maximum(square - centre**2, 0) * count / (count - 1))

        half_width = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation(size) / np.sqrt(count)
        return {"mu": mean, "mu_star": size, "mu_star_conf": half_width, "sigma": deviation(mean)}

    def looseness(self, columns: Columns) -> Floats:
        """As a part of the largest effect."""
        widest = columns["mu_star_conf"].max(axis=0)
        relative = ratio(widest, columns["mu_star"].max(axis=0), otherwise=0.0)
        return np.where(np.isnan(widest), np.nan, relative)
