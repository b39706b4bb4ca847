"""The figures on plant behind a cell's estimates, and what the refits that test them found."""

import math
from collections.abc import Iterator

import pandas as pd

from calib.formatting import format_interval
from calib.reports.parts.page import Block, DataTable
from studies.evidence.intensities import GAP_CLOSED, Finding, IntensityTarget
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, HARDLY_FOLLOWS
from studies.fitting.refits import WIDER, CrossCheck
from targets.history import Intensity

_FINDINGS = (
    "Each row is one product's ratio or yearly change, from all its years with the latest weighted "
    "most; the figures are the latest pair, or the ends of the series. The interval allows for a "
    "product being only part of its industry, for age, and for the world's figures standing in. "
    f"New plant is taken to close {GAP_CLOSED:.0%} of the gap to the best."
)


def on_wide_priors(fit: CellFit) -> Iterator[str]:
    """Explains a verdict that the table's own columns would not."""
    firm = (each for each in fit.estimates if each.follows_priors < HARDLY_FOLLOWS)
    if moves := [each.describe_wide_move() for each in firm if each.wide_move > HALF_WIDTH]:
        yield (
            f"Priors {WIDER} times as wide move {', '.join(moves)}. That is outside the interval, "
            "so the data alone do not set it."
        )


def evidence_on_plant(fit: CellFit) -> Iterator[Block]:
    if fit.cross_checks:
        checks = pd.DataFrame([_check_row(each, fit) for each in fit.cross_checks])
        yield DataTable(checks, title="Evidence on plant, against history")
    for target in fit.setup.problem.targets:
        if isinstance(target, IntensityTarget):
            findings = pd.DataFrame([_finding_row(each, fit) for each in target.findings])
            yield from (DataTable(findings, title="The intensities behind it"), _FINDINGS)


def _check_row(check: CrossCheck, fit: CellFit) -> dict[str, str]:
    least = fit.setup.problem.model.parameters[check.parameter].family.valid[0]
    says = _with_interval(check.asked, check.sd, least)
    return {
        "parameter": check.parameter,
        "evidence": check.target,
        "it says": f"at least {says}" if check.is_bound else says,
        "history and priors alone": _with_interval(check.without, check.without_sd, least),
        "conflict": f"with {check.conflict}" if check.conflict else "none",
    }


def _finding_row(finding: Finding, fit: CellFit) -> dict[str, str]:
    region = fit.setup.history.region
    return {
        "parameter": finding.parameter,
        "product": finding.figures[0].product,
        # The table sets a `meaning` under the column before it.
        "meaning": "; ".join(dict.fromkeys(each.source for each in finding.rows if each.source)),
        "figures": "; ".join(_figure(each, region) for each in finding.figures),
        "it says": _with_interval(finding.value, finding.sd),
    }


def _figure(row: Intensity, region: str) -> str:
    place = "" if row.region == region else f"{row.region} "
    return f"{place}{row.plant} {row.value:.4g} {row.unit} in {row.year}"


def _with_interval(value: float, sd: float, least: float = -math.inf) -> str:
    reach = HALF_WIDTH * sd
    return f"{value:z.3g} ({format_interval(max(value - reach, least), value + reach)})"
