"""A sensitivity study's tables, cut down for the terminal and the report."""

import numpy as np
import pandas as pd

from calib.reports.unit import Unit
from studies.tables import CELL

METHOD_NAMES = {
    "local": "Local sensitivity",
    "morris": "Morris screening",
    "sobol": "Sobol indices",
}
_MEASURES = {
    "local": ["derivative", "effect_lower", "effect_upper"],
    "morris": ["mu_star", "mu_star_conf", "mu", "sigma"],
    "sobol": ["ST", "ST_conf", "S1", "S1_conf"],
}
FORMATS = {
    **dict.fromkeys(["S1", "S1_conf", "ST", "ST_conf", "widest_interval"], "z.3f"),
    **dict.fromkeys(["short_run", "long_run"], "z.3f"),
    **dict.fromkeys(["samples", "runs"], ","),
}


def in_unit(rows: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Convert the measures that are amounts of energy. Sobol's are shares, and stay."""
    factor = np.where(rows["quantity"].isin(["co2", "objective"]), 1, unit.per_tbtu)
    amounts = ["baseline", *_MEASURES["local"], *_MEASURES["morris"]]
    return rows.assign(**{name: rows[name] * factor for name in amounts if name in rows})


def importance(rows: pd.DataFrame) -> "pd.Series[float]":
    if "derivative" in rows:
        return (rows["effect_upper"] - rows["effect_lower"]).abs()
    return rows["ST" if "ST" in rows else "mu_star"]


def effective(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one quantity's rows, those with an effect beyond rounding."""
    size = importance(rows)
    return rows[size > 1e-9 * size.max()]


def ranking(rows: pd.DataFrame, ranges: pd.DataFrame, method: str) -> pd.DataFrame:
    """One cell's parameters for one quantity, the most important first."""
    merged = effective(rows).merge(ranges, on="parameter")
    return merged[["rank", "parameter", "lower", "upper", *_MEASURES[method]]]


def leaders(rows: pd.DataFrame, *, most: int = 3) -> pd.DataFrame:
    """For each quantity of one cell, the parameters that matter most."""
    found = [
        (quantity, ", ".join(effective(own)["parameter"].head(most)) or "none")
        for quantity, own in rows.groupby("quantity", sort=False)
    ]
    return pd.DataFrame(found, columns=["quantity", "most important parameters"])


def own_price(elasticities: pd.DataFrame) -> pd.DataFrame:
    """Total energy against all prices, and each group against its own."""
    quantity, price = elasticities["quantity"], elasticities["price"]
    return elasticities[(quantity == price) | ((quantity == "total") & (price == "all"))]


def overview(rows: pd.DataFrame, elasticities: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """By cell: what matters most to total energy, and the elasticity of its demand."""
    total = rows[rows["quantity"] == "total"]
    first = total[importance(total) > 0].drop_duplicates(CELL)[[*CELL, "parameter"]]
    demand = elasticities.query("quantity == 'total' and price == 'all'")
    table = summary[CELL].merge(first.rename(columns={"parameter": "first"}), how="left")
    table = table.merge(demand[[*CELL, "short_run", "long_run"]])
    if "converged" in summary:
        table = table.merge(summary[[*CELL, "converged"]])
    return table


def sample_sentence(summary: pd.DataFrame) -> str:
    """Empty for a local study."""
    if "converged" not in summary:
        return ""
    loose = int((~summary["converged"]).sum())
    verdict = "are tight" if not loose else "are NOT tight"
    if loose and len(summary) > 1:
        verdict += f" in {loose} of {len(summary)} cells"
    return (
        f"{summary['samples'].sum():,} samples, {summary['runs'].sum():,} runs. The intervals "
        f"{verdict}: the widest is {summary['widest_interval'].max():.3f}, against a tolerance of "
        f"{summary['tolerance'].iloc[0]:g}."
    )
