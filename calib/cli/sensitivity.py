"""`calib sensitivity`."""

from typing import Annotated

from typer import Option

from calib.cli import options, terminal

Method = Annotated[
    str | None, Option("--method", metavar="NAME", help="local (the default), morris or sobol.")
]
Parameters = Annotated[
    str | None,
    Option(
        "--parameters", metavar="NAMES", help="elasticities (the default), all, or a comma list."
    ),
]
Ranges = Annotated[
    str | None,
    Option(
        "--ranges",
        metavar="SOURCE",
        help="priors, fit, or published (from history's elasticities to the published ones). "
        "Default: auto, the fit's intervals if --params is in a fit's folder.",
    ),
]
Year = Annotated[int | None, Option("--year", metavar="Y", help="The year studied. Default: 2050.")]
PriceShock = Annotated[
    str | None,
    Option(
        "--price-shock",
        metavar="STEPS",
        help="A lasting step in percent, or none for the reference case. "
        "Default, without a case: petroleum=20,gas=30,coal=50,electricity=10.",
    ),
]
Samples = Annotated[
    int | None,
    Option(
        "--samples",
        metavar="N",
        help="Sobol base points or Morris trajectories. Default: until the intervals are tight.",
    ),
]


def sensitivity(
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: options.Data = None,
    params: options.Params = None,
    study: options.Study = None,
    model: options.AnyModel = None,
    method: Method = None,
    parameters: Parameters = None,
    ranges: Ranges = None,
    base_year: options.BaseYear = None,
    year: Year = None,
    price_shock: PriceShock = None,
    carbon_price: options.CarbonPrice = None,
    carbon_from: options.CarbonFrom = None,
    oil_price: options.OilPrice = None,
    oil_from: options.OilFrom = None,
    output_model: options.OutputModel = None,
    gdp: options.Gdp = None,
    samples: Samples = None,
    benchmark: options.Benchmark = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    format: options.Format = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "sensitivity",
) -> None:
    """Rank the parameters by their effect on energy, CO2 and the fit.

    Example: calib sensitivity --region CHI --industry steel --method sobol
    """
    arguments = dict(locals())
    from calib.api.sensitivity import sensitivity as run_sensitivity
    from calib.cli.sensitivity_summary import show_sensitivity

    with terminal.progress_bar() as progress:
        result = run_sensitivity(**arguments, progress=progress)
    show_sensitivity(result)
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote {out / 'sensitivity.csv'}, with {result._beside} beside it.")
