"""`calib fit`."""

from typing import Annotated

from typer import Option

from calib.cli import options, terminal


def fit(
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: options.Data = None,
    params: options.Params = None,
    from_year: options.FromYear = None,
    to_year: options.ToYear = None,
    study: options.Study = None,
    model: options.AnyModel = None,
    method: Annotated[
        str,
        Option(
            "--method",
            metavar="NAME",
            help="gradient, or optuna: a search that needs no derivatives and can be resumed.",
        ),
    ] = "gradient",
    sampler: Annotated[
        str | None,
        Option("--sampler", metavar="NAME", help="For a search: cmaes (the default) or tpe."),
    ] = None,
    trials: Annotated[
        int | None,
        Option(
            "--trials",
            metavar="N",
            help="For a search: trials per cell. Default: 100 per parameter (tpe: 30).",
        ),
    ] = None,
    polish: Annotated[
        bool | None,
        Option(
            "--polish/--no-polish",
            help="For a search: end with a gradient fit from the best trial. Default: polish.",
        ),
    ] = None,
    pool: options.Pool = False,
    benchmark: options.Benchmark = False,
    steo: Annotated[
        bool, Option("--steo", help="Add industrial liquids in the STEO years as a soft target.")
    ] = False,
    elasticity: options.Elasticity = None,
    outlook: Annotated[
        str | None,
        Option(
            "--outlook",
            metavar="NAME|FILE[:CASE]",
            help="Add the growth of a published outlook, such as IEO2023, as a target.",
        ),
    ] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    format: options.Format = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "fit",
) -> None:
    """Fit the parameters to history, and write a tuned WIMInput.xml.

    Example: calib fit --region CHI --industry steel
    """
    arguments = dict(locals())
    from calib.api.fit import fit as run_fit
    from calib.cli.fit_summary import show_fit

    with terminal.progress_bar() as progress:
        result = run_fit(**arguments, progress=progress)
    show_fit(result)
    terminal.show_notes(result.notes)
    first, *others = result.tuned_files or ["parameters.csv"]
    more = f" and {len(others)} more like it" if others else ""
    terminal.show(f"Wrote {out / first}{more}, with {result._beside} beside it.")
