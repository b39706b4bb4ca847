"""The figures on plant behind a cell's estimates, and whether its history agrees with them."""

from collections.abc import Iterator

import pandas as pd

from calib.formatting import format_interval
from calib.reports.parts.page import Block, DataTable
from studies.evidence.intensities import GAP_CLOSED, Finding, IntensityTarget
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH
from targets.history import Intensity

_FINDINGS = (
    "Each row is one product's ratio or yearly change, from all its years with the latest weighted "
    "most; the figures are the latest pair, or the ends of the series. The interval allows for a "
    "product being only part of its industry, for age, and for the world's figures standing in. "
    f"New plant is taken to close {GAP_CLOSED:.0%} of the gap to the best."
)


def evidence_on_plant(fit: CellFit) -> Iterator[Block]:
    if fit.cross_checks:
        rows = [
            {
                "parameter": each.parameter,
                "evidence": f"{each.target} (lower bound)" if each.is_bound else each.target,
                "it says": _with_interval(each.asked, each.sd),
                "history and priors alone": _with_interval(each.without, each.without_sd),
                "conflict": f"with {each.conflict}" if each.conflict else "none",
            }
            for each in fit.cross_checks
        ]
        yield DataTable(pd.DataFrame(rows), title="Evidence on plant, against history")
    for target in fit.setup.problem.targets:
        if isinstance(target, IntensityTarget):
            findings = pd.DataFrame([_row(each, fit) for each in target.findings])
            yield from (DataTable(findings, title="The intensities behind it"), _FINDINGS)


def _row(finding: Finding, fit: CellFit) -> dict[str, str]:
    region = fit.setup.history.region
    return {
        "parameter": finding.parameter,
        "product": finding.figures[0].product,
        "figures": "; ".join(_figure(each, region) for each in finding.figures),
        "it says": _with_interval(finding.value, finding.sd),
        "source": "; ".join(dict.fromkeys(each.source for each in finding.rows if each.source)),
    }


def _figure(row: Intensity, region: str) -> str:
    place = "" if row.region == region else f"{row.region} "
    return f"{place}{row.plant} {row.value:.4g} {row.unit} in {row.year}"


def _with_interval(value: float, sd: float) -> str:
    return f"{value:z.3g} ({format_interval(value - HALF_WIDTH * sd, value + HALF_WIDTH * sd)})"
