"""Fuels as raw materials: chemical feedstocks and coking coal."""

import numpy as np

from model.arrays import Floats, ratio
from model.vocabulary import FUELS

COAL = FUELS.index("CL")


def project_feedstocks(
    base: Floats, output_index: Floats, *, coal_path: Floats, shares: Floats | None
) -> Floats:
    """Feedstocks by year and fuel (FFmFeed): they follow output, whatever efficiency and prices do.

    `coal_path` fixes coal in the years after the first, for as long as it runs. From its end,
    `shares` by fuel divide any growth of the total; a fall is borne by all in proportion.
    """
    feedstocks = output_index[..., None] * base[..., None, :]
    end = min(len(coal_path), output_index.shape[-1] - 1)
    feedstocks[..., 1 : end + 1, COAL] = coal_path[:end]
    level = feedstocks[..., [end], :]
    growth = ratio(output_index[..., end:], output_index[..., [end]], otherwise=1.0)[..., None]
    if shares is None:
        feedstocks[..., end:, :] = growth * level
    else:
        increment = np.maximum(growth - 1, 0) * level.sum(axis=-1, keepdims=True)
        feedstocks[..., end:, :] = np.minimum(growth, 1) * level + increment * shares
    return feedstocks


def part_at_ratio(use: Floats, part_observed: Floats, use_observed: Floats) -> Floats:
    """A part of consumption, such as coking coal (Ccoal), at its observed ratio (CCRat)."""
    return use * ratio(part_observed, use_observed, otherwise=0.0)
