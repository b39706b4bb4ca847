"""Run the benchmarks: `python -m tests.benchmarks [GROUP]...`, with any of `GROUPS`."""

import importlib
import os
import platform
import sys

from threadpoolctl import threadpool_limits

GROUPS = ("kernel", "fitting", "commands", "trust", "sectors", "power", "importing")

if unknown := set(sys.argv[1:]) - set(GROUPS):
    sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(GROUPS)}.")
print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
for group in sys.argv[1:] or GROUPS:
    print(f"\n{group}", flush=True)
    benchmark = importlib.import_module(f"tests.benchmarks.{group}")
    with threadpool_limits(1):
        benchmark.run()
