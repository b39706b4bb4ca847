"""`calib benchmark`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from calib.cli import options, terminal

if TYPE_CHECKING:
    from calib.api.benchmark import BenchmarkResult

_MOST_ROWS = 16


def benchmark(
    data: options.Data = None,
    region: options.Region = None,
    constraints: Annotated[
        Path | None,
        Option(
            "--constraints",
            metavar="FILE",
            help="Weights, locks, bounds and totals. Default: the dataset's constraints.csv.",
        ),
    ] = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "benchmark",
) -> None:
    """Benchmark consumption to the IES totals, and write a complete dataset.

    Example: calib benchmark --region CHI --out benchmarked
    """
    arguments = dict(locals(), region=region or "all")
    from calib.api.benchmark import benchmark as run_benchmark

    with terminal.progress_bar() as progress:
        result = run_benchmark(**arguments, progress=progress)
    _show(result)
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote the dataset to {out}, with adjustments.csv and report.html.")


def _show(result: "BenchmarkResult") -> None:
    from calib.reports import benchmark as report

    figures = report.headlines(result.adjustments)
    terminal.show("; ".join(f"{what}: {value}" for what, value in figures.items()), style="bold")
    changes = report.changes_by_group(result.factors, result._unit)
    if len(changes) > _MOST_ROWS:
        table = report.changes_by_region(changes)
        formats = dict.fromkeys(table.columns[1:], report.PERCENT)
        terminal.show_table(table.head(_MOST_ROWS), title="Change, all years", formats=formats)
        if len(table) > _MOST_ROWS:
            terminal.show(f"{len(table) - _MOST_ROWS} more regions are in the report.")
    elif len(changes):
        terminal.show_table(changes, title=f"{result._unit} a year", formats=report.FORMATS)
