"""Benchmarking: move a dataset's consumption to the level of EIA's International Energy Statistics.

`factors` gives the pro-rata table, `constraints` says what the answer must meet, and `programme`
finds the nearest table that does, or explains why there is none.
"""

from targets.benchmarking.adjustment import Benchmarked, benchmark_at_origin, benchmark_dataset
from targets.benchmarking.constraints import (
    CONSTRAINTS_FILE,
    Constraints,
    find_constraints,
    read_constraints,
)

__all__ = [
    "CONSTRAINTS_FILE",
    "Benchmarked",
    "Constraints",
    "benchmark_at_origin",
    "benchmark_dataset",
    "find_constraints",
    "read_constraints",
]
