"""Benchmarking as it could have been done in a past year."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from model.errors import InputError
from model.vocabulary import GROUP_OF_FUEL
from targets.benchmarking.adjustment import benchmark_dataset
from targets.benchmarking.constraints import Constraints, find_constraints
from targets.benchmarking.factors import measure_factors
from targets.benchmarking.limits import select_rows
from targets.dataset import Dataset


def benchmark_at_origin(
    reported: Dataset, benchmarked: Dataset, origin: int, *, regions: Collection[str]
) -> Dataset:
    """The dataset for a hindcast from `origin`; `benchmarked` is `reported`, benchmarked whole.

    Consumption up to the origin is benchmarked with the totals and constraints of those years
    alone, since a factor that is interpolated over a gap, or a correction that is smoothed over
    time, would bring in later ones. Later consumption, which is only scored against, is that of
    `benchmarked`. A fuel group that had no factor by the origin keeps its reported level in those
    years too, so that the forecast and the outcome are on one basis.
    """
    rows = reported.consumption.reset_index(drop=True)
    is_early = rows["year"] <= origin
    known = reported.until(origin)
    constraints = _known_constraints(reported, known.consumption)
    known = replace(known, files={})  # or the folder's whole constraints table would be found
    scaled = _groups_with_factor(known)
    able = {region for region, _ in scaled}
    ready = [
        region
        for region in regions
        if region in known.regions
        and (region in able or (constraints and len(constraints.for_region(region))))
    ]
    values = benchmarked.consumption["value"].to_numpy(copy=True)
    groups = pd.MultiIndex.from_arrays([rows["region"], rows["fuel"].map(GROUP_OF_FUEL)])
    unscaled = groups.isin(_groups_with_factor(reported) - scaled)
    values[is_early | unscaled] = rows["value"][is_early | unscaled]
    if ready:
        try:
            early = benchmark_dataset(known, regions=ready, constraints=constraints).dataset
        except InputError as error:
            raise InputError(
                f"With the data to {origin}: {each}" for each in error.problems
            ) from None
        values[is_early] = early.consumption["value"]
    return replace(reported, consumption=rows.assign(value=values))


def _groups_with_factor(dataset: Dataset) -> set[tuple[str, str]]:
    measured = measure_factors(dataset.totals)
    return set(zip(measured["region"], measured["fuel"], strict=True))


def _known_constraints(reported: Dataset, consumption: pd.DataFrame) -> Constraints | None:
    """The rules that cover some of these rows."""
    if not (constraints := find_constraints(reported)):
        return None
    table = consumption.assign(group=consumption["fuel"].map(GROUP_OF_FUEL))
    rules: Any = constraints.rules.itertuples()
    covering = [len(select_rows(table, rule)) > 0 for rule in rules]
    return replace(constraints, rules=constraints.rules[covering])
