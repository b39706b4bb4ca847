"""`calib hindcast`."""

from typing import Annotated, Any

from typer import Option

from calib.cli import options, terminal

Horizon = Annotated[int, Option("--horizon", metavar="N", help="Years to forecast from an origin.")]
Origins = Annotated[
    list[str] | None,
    Option(
        "--origins",
        metavar="YEARS|N",
        help="The last years fitted, such as 2007,2009 or 2005-2009; or a count of the latest "
        "that leave a whole horizon. Default: 3.",
    ),
]


def hindcast(
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: options.Data = None,
    params: options.Params = None,
    from_year: options.FromYear = None,
    study: options.Study = None,
    horizon: Horizon = 5,
    origins: Origins = None,
    model: options.Model = "wim",
    pool: options.Pool = False,
    benchmark: options.Benchmark = False,
    elasticity: options.Elasticity = None,
    forecast_output: Annotated[
        bool, Option("--forecast-output", help="Forecast output too, instead of being given it.")
    ] = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "hindcast",
) -> None:
    """Refit at past origins, and score forecasts of the years not seen.

    Example: calib hindcast --region CHI --industry all --origins 2007,2009
    """
    arguments: dict[str, Any] = dict(locals()) | {"origins": origins or 3}
    from calib.api.hindcast import hindcast as run_hindcast
    from calib.reports import hindcast as hindcast_tables

    with terminal.progress_bar() as progress:
        result = run_hindcast(**arguments, progress=progress)
    terminal.show_table(
        hindcast_tables.overall_scores(result.scores),
        title=f"Errors of energy and of its fuel mix, {hindcast_tables.extent(result.hindcast)}",
        formats=hindcast_tables.FORMATS,
    )
    if len(bands := hindcast_tables.by_band(result.scores)) > 1:
        terminal.show_table(bands, title="The calibrated model", formats=hindcast_tables.FORMATS)
    if len(sizes := hindcast_tables.by_breaks_and_size(result.scores, result.hindcast)):
        terminal.show_table(
            sizes, title=hindcast_tables.BY_BREAKS_AND_SIZE, formats=hindcast_tables.FORMATS
        )
    for sentence in hindcast_tables.loss_sentences(result.losses, result.scores):
        terminal.show(sentence)
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote {out / 'hindcast.csv'}, with the scores and report.html beside it.")
