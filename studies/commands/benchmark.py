"""Benchmarking, step by step: read the constraints, choose the regions, and adjust them."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.vocabulary import INDUSTRIES
from studies.commands import DataLike, PathLike
from studies.parallel.engine import Progress
from targets.benchmarking import benchmark_dataset, read_constraints
from targets.builtin import builtin_source, is_default, suggest_cells
from targets.dataset import Dataset
from targets.selection import NameList, select_regions


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkOptions:
    region: NameList
    data: DataLike | None
    constraints: PathLike | pd.DataFrame | None
    unit: str
    out: PathLike | None
    progress: Progress | None


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkOutcome:
    notes: tuple[str, ...]
    dataset: Dataset
    adjustments: pd.DataFrame
    factors: pd.DataFrame
    constraints: pd.DataFrame | None
    _lasting_notes: tuple[str, ...] = field(repr=False)


def run_benchmark(options: BenchmarkOptions, dataset: Dataset) -> BenchmarkOutcome:
    builtin, given, rules = builtin_source(dataset), options.constraints, None
    if given is not None:
        rules = read_constraints(given if isinstance(given, pd.DataFrame) else Path(given), dataset)
    regions = select_regions(options.region, dataset.regions)
    absent = [name for name in regions if name not in dataset.regions]
    lacking = list(product(absent, INDUSTRIES)) if is_default(options.data, dataset) else []
    suggestions = suggest_cells(lacking)
    if suggestions and absent == list(regions):
        raise InputError(f"Not benchmarked (no history): {', '.join(absent)}. {suggestions[0]}")
    done = benchmark_dataset(dataset, regions=regions, constraints=rules, progress=options.progress)
    return BenchmarkOutcome(
        notes=(*done.dataset.notes, *suggestions, *([builtin.caveat] if builtin else [])),
        dataset=done.dataset,
        adjustments=done.adjustments,
        factors=done.factors,
        constraints=done.constraints.rules.drop(columns="where") if done.constraints else None,
        _lasting_notes=done.lasting_notes,
    )
