"""Gross and net heat, and which of them a dataset's consumption is in."""

import pandas as pd

# Net over gross calorific value: the IEA's rule of thumb for its balances.
NET_OVER_GROSS = {"petroleum": 0.95, "gas": 0.90, "coal": 0.95}


def groups_in_net_heat(totals: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    """By region. Consumption has the basis of the `balance` totals, which share its source.

    A group with no marked total is in net heat if all the region's others are.
    """
    marked = totals[(totals["source"] == "balance") & totals["fuel"].isin(NET_OVER_GROSS)]
    marked = marked[marked["heat_basis"] != ""]
    is_net = (marked["heat_basis"] == "net").groupby([marked["region"], marked["fuel"]]).all()
    return {
        str(region): tuple(g for g in NET_OVER_GROSS if own.get((region, g), own.all()))
        for region, own in is_net.groupby(level="region")
    }
