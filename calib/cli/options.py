"""The flags that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated

from typer import Option

Region = Annotated[
    str | None, Option("--region", metavar="R", help="A region, a comma list, or all.")
]
Industry = Annotated[
    str | None, Option("--industry", metavar="X", help="An industry, a comma list, or all.")
]
Sector = Annotated[
    str | None,
    Option(
        "--sector",
        metavar="S",
        help="buildings, transport, industry or a member such as road; a comma list, or all. "
        "In fit and project, also power.",
    ),
]
Data = Annotated[
    Path | None,
    Option(
        "--data",
        metavar="DIR|BOOK|NAME",
        help="A folder, a workbook, or built-in data: reference (the default), un or countries.",
    ),
]
Params = Annotated[
    Path | None,
    Option("--params", metavar="XML", help="A WIMInput.xml. Default: the built-in values."),
]
Study = Annotated[Path | None, Option("--study", metavar="FILE.toml", help="A study file.")]
Model = Annotated[
    str, Option("--model", metavar="NAME", help="The model: wim, aperc or aperc-improved.")
]
FromYear = Annotated[
    int | None,
    Option("--from", metavar="Y", help="First year of history to fit. Default: each cell's first."),
]
ToYear = Annotated[
    int | None,
    Option("--to", metavar="Y", help="Last year of history to fit. Default: each cell's last."),
]
BaseYear = Annotated[
    int | None,
    Option(
        "--base-year",
        metavar="Y",
        help="The year that the model starts from. Default: each cell's last year of history.",
    ),
]
OutputModel = Annotated[
    str | None,
    Option(
        "--output-model",
        metavar="NAME",
        help="income or trend. Default: income, where the data have GDP and population.",
    ),
]
Gdp = Annotated[
    str | None,
    Option(
        "--gdp",
        metavar="NAME",
        help="cobb-douglas, in place of any GDP outlook; or trend, after its end.",
    ),
]
CarbonPrice = Annotated[
    str | None,
    Option("--carbon-price", metavar="USD|FILE", help="Dollars per tonne of CO2, or a path."),
]
CarbonFrom = Annotated[
    int | None,
    Option(
        "--carbon-from",
        metavar="Y",
        help="Its first year. Default: the year after the price history.",
    ),
]
OilPrice = Annotated[
    str | None,
    Option("--oil-price", metavar="low|high|FILE", help="A case for the world oil price."),
]
OilFrom = Annotated[
    int | None,
    Option(
        "--oil-from",
        metavar="Y",
        help="Its first year. Default: the year after the price history, or the file's first.",
    ),
]
AnyModel = Annotated[
    str | None,
    Option(
        "--model",
        metavar="NAME",
        help="wim, aperc or aperc-improved. Default: the study's [external] model, or wim.",
    ),
]
Benchmark = Annotated[
    bool, Option("--benchmark", help="First benchmark the data to the IES totals.")
]
Pool = Annotated[bool, Option("--pool", help="Learn the priors from all the cells in the dataset.")]
Elasticity = Annotated[
    str | None,
    Option(
        "--elasticity",
        metavar="E",
        help="For price cases: published, or your own 25-year elasticity of total energy to all "
        "prices, such as -0.4.",
    ),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="The same seed gives the same result.")]
Jobs = Annotated[int, Option("--jobs", metavar="N", help="Processes to use on this machine.")]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]
Format = Annotated[
    str | None, Option("--format", metavar="xlsx", help="Also write a workbook, in --unit.")
]
Unit = Annotated[
    str,
    Option(
        "--unit",
        metavar="EJ|PJ|Mtoe|TBtu",
        help="The unit of energy here, in the report and in a workbook. CSV files stay in TBtu.",
    ),
]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder for the results.")]

RESULTS = Path("results")
"""A command writes to the folder of its name in here, unless it is given `--out`."""
