"""`calib uncertainty`."""

from typing import Annotated

from typer import Option

from calib.cli import options, terminal

Steps = Annotated[
    int | None,
    Option("--steps", metavar="N", help="Steps of each walker. Default: until they converge."),
]


def uncertainty(
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: options.Data = None,
    params: options.Params = None,
    from_year: options.FromYear = None,
    to_year: options.ToYear = None,
    study: options.Study = None,
    steps: Steps = None,
    model: options.Model = "wim",
    pool: options.Pool = False,
    benchmark: options.Benchmark = False,
    elasticity: options.Elasticity = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "uncertainty",
) -> None:
    """Profile the fitted parameters, and sample their posterior.

    Example: calib uncertainty --region CHI --industry steel
    """
    arguments = dict(locals())
    from calib.api.uncertainty import uncertainty as run_uncertainty
    from calib.reports.uncertainty import intervals_side_by_side

    with terminal.progress_bar() as progress:
        result = run_uncertainty(**arguments, progress=progress)
    cells = result.uncertainty.groupby(["region", "industry"])["converged"].all()
    if len(cells) == 1:
        shown = intervals_side_by_side(result.uncertainty).drop(columns="from the fit")
        terminal.show_table(shown, title=f"{' '.join(cells.index[0])}: 90% intervals")
    terminal.show(f"The samples converged in {cells.sum()} of {len(cells)} cells.")
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote {out / 'uncertainty.csv'}, with profiles, samples and report.html.")
