"""`calib project`."""

from typing import Annotated

from typer import Option

from calib.cli import options, terminal

MOST_ROWS = 16


def project(
    to_year: Annotated[int, Option("--to", metavar="Y", help="The last year to project.")],
    region: options.Region = None,
    industry: options.Industry = None,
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
    steo: Annotated[
        bool, Option("--steo", help="Scale petroleum to the Short-Term Energy Outlook.")
    ] = False,
    intervals: Annotated[
        bool, Option("--intervals", help="Add fan charts of parameter and model error.")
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
    from calib.reports.project import findings as project_tables
    from calib.reports.project import published as project_published

    with terminal.progress_bar() as progress:
        result = run_project(**arguments, progress=progress)
    table = project_tables.overview(result._cases, result._unit, most_rows=MOST_ROWS)
    title = f"{project_tables.scope(result._cases)}. Case: {result.case}."
    terminal.show_table(table, title=title, formats=project_tables.FORMATS)
    if result.published is not None:
        brief = project_published.in_brief(result.published).drop(columns="years")
        title = "Growth beside published outlooks, to their last year."
        terminal.show_table(brief.head(MOST_ROWS), title=title, formats=project_published.FORMATS)
    terminal.show_notes(result.notes)
    terminal.show(f"Wrote {out / 'projection.csv'}, with {result._beside} beside it.")
