"""A sensitivity study in one screen of the terminal."""

import textwrap

import pandas as pd

from calib.api.sensitivity import SensitivityResult
from calib.cli import terminal
from calib.reports import sensitivity as tables
from calib.reports.sensitivity import FORMATS
from calib.reports.sensitivity_overall import on_overall, swings

MOST_PARAMETERS_LISTED = 6
MOST_CELLS_LISTED = 12
_WIDTH, _LONGEST_BAR = 80, 16  # characters


def show_sensitivity(result: SensitivityResult) -> None:
    method, cell = tables.METHOD_NAMES[result.method], result.summary.iloc[0]
    single = len(result.summary) == 1
    subject = (
        f"{cell.region} {cell.industry}, {cell.base_year}"
        if single
        else f"{len(result.summary)} cells,"
    )
    terminal.show(f"{method}: {subject} to {cell.year}", style="bold")
    terminal.show(result.case)
    _show_overall(result)
    if single:
        _show_one(result)
    else:
        _show_many(result)
    if sentence := tables.sample_sentence(result.summary):
        terminal.show(sentence)


def _show_overall(result: SensitivityResult) -> None:
    terminal.show(textwrap.fill(" ".join(on_overall(result._frames(), result._unit)), _WIDTH))
    rows = swings(result.overall).head(MOST_PARAMETERS_LISTED)
    if len(rows):
        ends = rows[["lower", "upper"]].to_numpy(float)
        lengths = (_LONGEST_BAR * ends / abs(ends).max()).round().astype(int)
        down, up = (-lengths).max(axis=1, initial=0), lengths.max(axis=1, initial=0)
        bars = [f"{'#' * d:>{down.max()}}|{'#' * u}" for d, u in zip(down, up, strict=True)]
        columns = {"parameter": rows["parameter"], "at lower end": rows["lower"]}
        columns |= {"at upper end": rows["upper"]}
        terminal.show_table(
            pd.DataFrame(columns | {"": bars}),
            title="\nChange in total energy over each range",
            formats=dict.fromkeys(["at lower end", "at upper end"], "+z.1%"),
        )
        terminal.show()


def _show_one(result: SensitivityResult) -> None:
    total = tables.in_unit(result.sensitivity.query("quantity == 'total'"), result._unit)
    ranking = tables.ranking(total, result.ranges, result.method).head(MOST_PARAMETERS_LISTED)
    if len(ranking):
        unit = "" if result.method == "sobol" else f", {result._unit}"
        terminal.show_table(ranking, title=f"Total energy{unit}", formats=FORMATS)
    terminal.show_table(tables.leaders(result.sensitivity, most=2))
    demand = tables.own_price(result.elasticities).iloc[0]
    terminal.show(
        f"Price elasticity of total energy: {demand.short_run:z.3f} short run, "
        f"{demand.long_run:z.3f} long run."
    )


def _show_many(result: SensitivityResult) -> None:
    table = tables.overview(result.sensitivity, result.elasticities, result.summary)
    if len(table) > MOST_CELLS_LISTED:
        table = table.groupby("industry", sort=False, as_index=False).agg(
            cells=("region", "size"),
            first=("first", lambda names: next(iter(names.mode()), "")),
            short_run=("short_run", "median"),
            long_run=("long_run", "median"),
        )
        terminal.show("By industry, the commonest first parameter and the median elasticities.")
    terminal.show_table(table, formats=FORMATS)
    terminal.show("First: matters most to total energy. Short and long run: its price elasticity.")
