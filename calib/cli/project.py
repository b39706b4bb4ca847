"""`calib project`."""

from typing import Annotated

from typer import Option

from calib.cli import options, terminal

MOST_ROWS = 16


def project(
    to_year: Annotated[int, Option("--to", metavar="Y", help="The last year to project.")],
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    data: options.Data = None,
    params: options.Params = None,
    study: options.Study = None,
    base_year: options.BaseYear = None,
    model: options.AnyModel = None,
    benchmark: options.Benchmark = False,
    output_model: options.OutputModel = None,
    gdp: options.Gdp = None,
    constant_trend: Annotated[
        bool,
        Option("--constant-trend", help="Extend output by a trend that does not fade."),
    ] = False,
    carbon_price: options.CarbonPrice = None,
    carbon_from: options.CarbonFrom = None,
    oil_price: options.OilPrice = None,
    oil_from: options.OilFrom = None,
    scenario: Annotated[
        str | None,
        Option(
            "--scenario",
            metavar="FILE",
            help="A table of named scenarios; or example, improved-efficiency or power-mix.",
        ),
    ] = None,
    steo: Annotated[
        bool, Option("--steo", help="Scale petroleum to the Short-Term Energy Outlook.")
    ] = False,
    intervals: Annotated[
        bool, Option("--intervals", help="Add fan charts of parameter, model and output error.")
    ] = False,
    indirect_co2: Annotated[
        bool, Option("--indirect-co2", help="Add electricity's CO2, at the last known intensity.")
    ] = False,
    format: Annotated[
        str | None,
        Option("--format", metavar="NAME", help="Also write xlsx, iamc-common, iamc, restart."),
    ] = None,
    unit: options.Unit = "TBtu",
    out: options.Out = options.RESULTS / "project",
) -> None:
    """Project energy use and CO2 from a base year, in the reference case or another.

    Example: calib project --region CHI --industry all --to 2050 --carbon-price 50
    """
    arguments = dict(locals())
    from calib.api.project import project as run_project
    from calib.reports import power
    from calib.reports.project import findings as project_tables
    from calib.reports.project import published as project_published
    from calib.reports.project.scenarios import side_by_side

    with terminal.progress_bar() as progress:
        result = run_project(**arguments, progress=progress)
    scope, formats = project_tables.scope(result._cases), project_tables.FORMATS
    if scenario is None:
        table = project_tables.overview(result._cases, result._unit, most_rows=MOST_ROWS)
        terminal.show_table(table, title=f"{scope}. Case: {result.case}.", formats=formats)
    else:
        cases = side_by_side(result.cases, result._unit)
        terminal.show_table(cases, title=f"{scope}, by case.", formats=formats)
    if result.electricity is not None:
        supply = power.power_by_case(result.electricity)
        terminal.show_table(supply, title="Power, whose CO2 is not above.", formats=power.FORMATS)
    if result.published is not None and scenario is None:
        brief = project_published.in_brief(result.published).drop(columns="years")
        title = "Growth beside published outlooks, to their last year."
        terminal.show_table(brief.head(MOST_ROWS), title=title, formats=project_published.FORMATS)
    terminal.show_notes(result.notes)
    main = "projection.csv" if scenario is None else "cases.csv"
    terminal.show(f"Wrote {out / main}, with {result._beside} beside it.")
