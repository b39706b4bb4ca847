"""A fit's tables, condensed for reading in the terminal and in the report."""

from typing import Any

import pandas as pd

from calib.formatting import format_interval
from studies.config.study import TOTAL
from targets.history import CellKey
from targets.selection import ALL

FORMATS = {
    **dict.fromkeys(("error_before", "error_after", "error_shifted", "error_restarted"), ".1%"),
    **dict.fromkeys(("mix_error_before", "mix_error_after", "mix_error_restarted"), ".1%"),
    "error_without_targets": ".1%",
    **dict.fromkeys(("gap_before", "gap_after"), ".1%"),
    **dict.fromkeys(("factor", "last_factor", "correlation", "miss"), ".2f"),
}
RELATIVE = "* Less the mean of the share trends, since only their differences act."


def rows_of(table: pd.DataFrame, key: CellKey) -> pd.DataFrame:
    return table[(table["region"] == key[0]) & (table["industry"] == key[1])]


def estimates(parameters: pd.DataFrame, *, in_full: bool = False) -> pd.DataFrame:
    """One cell's parameters. A share trend has one line for both vintages, against the mean."""
    rows = parameters[parameters["tied_to"] == ""]
    names = rows["parameter"].mask(
        rows["parameter"].isin(parameters["tied_to"]), "N/" + rows["parameter"]
    )
    is_relative = rows["relative"].notna()
    vintage = rows["parameter"].str[0].where(is_relative)
    value, lower, upper = (
        rows[own].mask(is_relative, rows[relative])
        for own, relative in (
            ("estimate", "relative"),
            ("lower", "relative_lower"),
            ("upper", "relative_upper"),
        )
    )
    table = pd.DataFrame(
        {
            "parameter": names + is_relative.map({True: "*", False: ""}),
            "meaning": rows["meaning"],
            "prior": rows["prior"] - rows["prior"].groupby(vintage).transform("mean").fillna(0),
            "estimate": value,
            "90% interval": list(map(format_interval, lower, upper)),
            "verdict": rows["verdict"],
            "mainly from": rows["source"],
            "without prior": rows["without_prior"],
        }
    )
    if in_full:
        return table
    shown = table[~rows["parameter"].str.startswith("FsTrend") | rows["prior"].notna()]
    return shown.drop(columns=["meaning", "mainly from", "without prior"]).round({"prior": 4})


def agreement(cell: Any) -> str:
    if not cell.converged:
        return "NOT CONVERGED."
    return f"{cell.starts_agreed} of {cell.starts} starts agreed." if cell.starts > 1 else ""


def own_price(elasticities: pd.DataFrame) -> pd.DataFrame:
    """One cell's total energy against all prices, and each fuel against its own."""
    fuel, price = elasticities["fuel"], elasticities["price"]
    rows = elasticities[(fuel == price) | ((fuel == TOTAL) & (price == ALL))]
    table = rows[["fuel", "price"]].drop_duplicates().reset_index(drop=True)
    for years, some in rows.groupby("years"):
        numbers = some[["elasticity", "lower", "upper"]].to_numpy()
        table[f"after {years} year{'s' * (years != 1)}"] = [
            f"{value:z.3f} ({format_interval(*ends)})".removesuffix(" ()")
            for value, *ends in numbers
        ]
    return table


def trade_off_sentence(tradeoffs: pd.DataFrame, *, most: int | None = None) -> str:
    pairs = [
        f"{row['parameter']} and {row['other']} ({row['correlation']:+.2f})"
        for row in tradeoffs.to_dict("records")
    ]
    if not pairs:
        return "No two parameters trade off."
    more = f"; {len(pairs) - most} more" if most and len(pairs) > most else ""
    return f"Trade-offs: {'; '.join(pairs[:most])}{more}."


def errors_by_industry(summary: pd.DataFrame) -> pd.DataFrame:
    return summary.groupby("industry", sort=False, as_index=False).agg(
        cells=("region", "size"),
        error_before=("error_before", "mean"),
        error_after=("error_after", "mean"),
        mix_error_after=("mix_error_after", "mean"),
    )


def verdict_counts(parameters: pd.DataFrame) -> pd.DataFrame:
    """How often each family of parameters got each verdict."""
    own = parameters[parameters["tied_to"] == ""]
    family = own["parameter"].str.replace(r"\[.*", "", regex=True)
    counts = own.groupby([family, "verdict"], sort=False).size().unstack(fill_value=0)
    return counts.reindex(family.unique()).reset_index()


def steo_gaps(steo: pd.DataFrame) -> pd.DataFrame:
    """By region, the mean absolute gap to the target and the factor left in the last year."""
    gaps = steo.assign(gap_before=steo["gap_before"].abs(), gap_after=steo["gap_after"].abs())
    return gaps.groupby("region", sort=False, as_index=False).agg(
        first_year=("year", "min"),
        last_year=("year", "max"),
        gap_before=("gap_before", "mean"),
        gap_after=("gap_after", "mean"),
        last_factor=("factor", "last"),
    )
