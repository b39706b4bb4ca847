"""The sentences that open the report of a hindcast."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence

import pandas as pd

from calib.formatting import counted
from calib.reports.wording import listed, on_warnings
from studies.hindcast.methods import CALIBRATED, FROZEN

FEW_FORECASTS = 100
SOUND_COVERAGE = (0.8, 0.97)


def hindcast_findings(
    scores: pd.DataFrame, notes: Sequence[str], *, forecast_output: bool
) -> Iterator[str]:
    overall = scores[scores["by"] == "all"].set_index("method")
    own, errors = overall.to_dict("index")[CALIBRATED], overall["error"]
    horizon = scores["group"][scores["by"] == "horizon"].astype(int).max()
    yield (
        f"In {counted(own['forecasts'], 'forecast')} up to {counted(horizon, 'year')} ahead, the "
        f"calibrated model missed total energy by {own['error']:.1%} on average, against "
        f"{errors[FROZEN]:.1%} for holding energy per unit of output frozen."
    )

    better = errors[errors < own["error"]].sort_values()
    names = [f"{str(name).replace('_', ' ')} ({error:.1%})" for name, error in better.items()]
    rank = f"It did worse than {listed(names)}" if names else "No rival beat it overall"
    mix = ""
    if not math.isnan(own["mix_ratio"]):
        frozen = overall["mix_error"][FROZEN]
        mix = f"; on the fuel mix it erred by {own['mix_error']:.1%}, against {frozen:.1%} frozen"
    yield f"{rank}{mix}."

    held = own["coverage"]
    width = ("too narrow", "about right", "on the wide side")[bisect(SOUND_COVERAGE, held)]
    is_few = own["forecasts"] < FEW_FORECASTS
    judged = "" if is_few else f", so they were {width}"
    yield f"Its 90% bounds held {held:.0%} of the outcomes{judged}."

    doubts = []
    if is_few:
        doubts.append("with so few forecasts these results may be chance")
    given = "prices" if forecast_output else "output and prices"
    doubts.append(f"the methods were given the actual {given}, which a real forecast lacks")
    yield on_warnings(notes) or f"Take care: {', and '.join(doubts)}."
