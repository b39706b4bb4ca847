"""`calib compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from calib.cli import options, terminal

MOST_CELLS, MOST_PARAMETERS = 5, 10


def compare(
    runs: Annotated[
        list[str],
        Argument(
            metavar="A B [...]",
            help="Tuned files, the folders of fits or projections, or `defaults`.",
        ),
    ],
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: Annotated[
        list[Path] | None,
        Option(
            "--data",
            metavar="DIR|NAME",
            help="The dataset for all the runs; or repeat it, one for each. Default: their own.",
        ),
    ] = None,
    to_year: Annotated[
        int | None,
        Option("--to", metavar="Y", help="The last year. Default: the projections', or 2050."),
    ] = None,
    model: Annotated[
        str | None,
        Option("--model", metavar="NAME", help="The model of files that are not a fit's own."),
    ] = None,
    names: Annotated[
        str | None, Option("--names", metavar="A,B", help="What to call the runs.")
    ] = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "compare",
) -> None:
    """Compare runs with the first, and divide each gap among parameters, drivers and data.

    Without --region and --industry, it takes the cells that all the runs cover.

    Example: calib compare results/fit refit --to 2050
    """
    arguments = dict(locals())
    from calib.api.compare import compare as run_compare
    from calib.reports import compare as compare_tables

    with terminal.progress_bar() as progress:
        result = run_compare(*arguments.pop("runs"), **arguments, progress=progress)
    shown = result._unit
    terminal.show(" ".join(result.findings[:2]))
    moved = compare_tables.moved_most(vars(result), shown)
    if len(moved) > 1:
        title = f"\nCells that moved most, {shown}"
        terminal.show_table(moved[:MOST_CELLS], title=title, formats=compare_tables.FORMATS)
    terminal.show_table(compare_tables.runs(result.runs), title="\nRuns")
    if len(differing := result.parameters):
        count = min(len(differing), MOST_PARAMETERS)
        table = compare_tables.parameters(differing, shown)
        title = f"\nParameters that differ ({count} of {len(differing)}, largest effect first)"
        terminal.show_table(table.drop(columns="meaning").head(count), title=title)
    year = result.run.options["to"]
    ends = compare_tables.last_year_by_run(result.projection, result.summary, shown)
    terminal.show_table(ends, title=f"\nProjections for {year}, {shown}")
    gaps = compare_tables.gap_totals(result.waterfall, "run", shown)
    title = f"\nThe gap from {result.runs['run'][0]} in {year}, {shown}"
    terminal.show_table(gaps, title=title, formats=compare_tables.FORMATS)
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote {out / 'waterfall.csv'}, with tables and report.html beside it.")
