"""A fit's tables, condensed for reading in the terminal and in the report."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from calib.formatting import counted, format_interval, format_value
from calib.reports.parts.cells import cells_of
from calib.reports.parts.wording import NEGLIGIBLE, Unit, fuel_of, group_shares
from calib.reports.project.published import SERIES
from model.notes import name_cells
from studies.config import TOTAL
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, Verdict
from studies.fitting.outlook_tables import OBJECTS
from studies.projection.published import subject_of
from studies.tables import CELL
from targets.dataset import ENERGY_UNIT
from targets.selection import ALL

ERRORS = {
    "error_before": "error before",
    "error_after": "error after",
    "error_restarted": "restarted",
    "mix_error_after": "mix error",
    "mix_error_restarted": "mix restarted",
}
"""The columns of the summary that are shown, with their headings."""
FORMATS = {
    **dict.fromkeys((*ERRORS.values(), "gap_before", "gap_after"), ".1%"),
    **dict.fromkeys(("factor", "last_factor"), ".2f"),
    "miss": "+z.1f",
    "follows priors": ".0%",
}
SOURCES = {
    "from_history": "history",
    "from_targets": "other evidence",
    "from_countries": "other countries",
    "from_assumption": "assumption",
}
IN_BOTH_VINTAGES = (" in existing plant", " in all plant")
"""How the meaning of a parameter changes when the two vintages share it."""
_SMALLEST_SOURCE = 0.1

OUTLOOK_FORMATS = {
    **dict.fromkeys(("published", "before", "after"), ".3g"),
    **dict.fromkeys(("prior_deviations", "history_deviations"), "+.1f"),
}
NOTABLE_SHIFT = 0.25
"""In prior standard deviations."""


def observed_shares(fit: CellFit) -> dict[str, float]:
    return group_shares(fit.setup.history.group_use_in(fit.setup.years))


def judged(parameters: pd.DataFrame, fits: Sequence[CellFit]) -> pd.DataFrame:
    """The parameters in the form that their verdicts are about, each family's largest fuel first.

    Share trends, and their priors, are less their mean, and have one row for both vintages.
    `is_minor` marks the parameters of a negligible fuel.
    """
    table = _against_their_mean(parameters)
    tied = set(table[[*CELL, "tied_to"]].itertuples(index=False, name=None))
    table = table[table["tied_to"] == ""]
    rows = list(table[[*CELL, "parameter"]].itertuples(index=False, name=None))
    shares = {fit.setup.history.key: observed_shares(fit) for fit in fits}
    share = np.array([shares.get(row[:2], {}).get(fuel_of(row[2]), 1.0) for row in rows])
    is_shared = np.array([row in tied for row in rows], dtype=bool)
    name = table["parameter"].mask(is_shared, "N/" + table["parameter"])
    in_both = table["meaning"].str.replace(*IN_BOTH_VINTAGES)
    table = table.assign(
        label=name.mask(table["relative"].notna(), name + "*"),
        meaning=table["meaning"].mask(is_shared, in_both).fillna(""),
        is_minor=share < NEGLIGIBLE,
    )
    families = table.groupby([*CELL, _family(table)], sort=False).ngroup()
    return table.iloc[np.lexsort((-share, families))]


def _against_their_mean(parameters: pd.DataFrame) -> pd.DataFrame:
    trends = parameters.assign(variance=parameters["prior_sd"] ** 2).dropna(subset="relative")
    vintage = trends.groupby([*CELL, _family(trends)])
    count = vintage["prior"].transform("size")
    variance = trends["variance"] * (1 - 2 / count) + vintage["variance"].transform("mean") / count
    changes = {
        "prior": trends["prior"] - vintage["prior"].transform("mean"),
        "prior_sd": variance**0.5,
        "estimate": trends["relative"],
        "lower": trends["relative_lower"],
        "upper": trends["relative_upper"],
    }
    return parameters.assign(**{k: new.combine_first(parameters[k]) for k, new in changes.items()})


def _family(parameters: pd.DataFrame) -> "pd.Series[str]":
    return parameters["parameter"].str.replace(r"\[.*", "", regex=True).rename("family")


def estimates(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of `judged` in words, with their cells."""
    centre, reach = rows["without_prior"], HALF_WIDTH * rows["without_prior_sd"]
    shares = rows[list(SOURCES)].to_numpy(float).tolist()
    return pd.DataFrame(
        {
            **{name: rows[name] for name in CELL},
            "parameter": rows["label"],
            "meaning": rows["meaning"],
            "estimate": rows["estimate"],
            "90% interval": list(map(format_interval, rows["lower"], rows["upper"])),
            "verdict": rows["verdict"],
            "prior": rows["prior"].round(4) + 0.0,
            "information from": list(map(_sources, rows["source"], shares)),
            "follows priors": rows["follows_priors"],
            "without prior": list(map(format_interval, centre - reach, centre + reach)),
        }
    )


def _sources(largest: str, shares: Sequence[float]) -> str:
    if math.isnan(shares[0]):
        return largest
    history, targets, *priors = SOURCES.values()
    names = [history, targets if largest in (history, *priors) else largest, *priors]
    ranked = sorted(zip(shares, names, strict=True), reverse=True)[:2]
    return ", ".join(f"{name} {share:.0%}" for share, name in ranked if share >= _SMALLEST_SOURCE)


def agreement(cell: Any) -> str:
    if not cell.converged:
        return "NOT CONVERGED."
    return f"{cell.starts_agreed} of {cell.starts} starts agreed." if cell.starts > 1 else ""


def error_columns(summary: pd.DataFrame) -> dict[str, str]:
    """`ERRORS`, less the restarted runs if the fit made none."""
    has_restarts = (summary["error_restarted"] != summary["error_after"]).any()
    return {name: text for name, text in ERRORS.items() if has_restarts or "restarted" not in name}


def total_elasticity(elasticities: pd.DataFrame) -> pd.DataFrame:
    """By cell, that of total energy to all prices in the long run."""
    rows = elasticities[(elasticities["fuel"] == TOTAL) & (elasticities["price"] == ALL)]
    return rows[rows["years"] == rows["years"].max()]


def own_price(elasticities: pd.DataFrame, fits: Sequence[CellFit]) -> pd.DataFrame:
    """By cell, total energy against all prices, and then each fuel against its own."""
    fuel, price = elasticities["fuel"], elasticities["price"]
    rows = elasticities[(fuel == price) | ((fuel == TOTAL) & (price == ALL))]
    table = rows[[*CELL, "fuel"]].drop_duplicates().reset_index(drop=True)
    for years, some in rows.groupby("years"):
        numbers = some[["elasticity", "lower", "upper"]].to_numpy().tolist()
        table[f"after {counted(int(str(years)), 'year')}"] = [with_interval(*n) for n in numbers]
    shares = {fit.setup.history.key: observed_shares(fit) for fit in fits}
    share = [shares[r, i].get(fuel, 2.0) for r, i, fuel in table[[*CELL, "fuel"]].to_numpy()]
    return table.iloc[np.argsort(np.negative(share), kind="stable")]


def with_interval(value: float, lower: float, upper: float) -> str:
    return f"{value:z.3f} ({format_interval(lower, upper)})".removesuffix(" ()")


def other_targets(targets: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """All the evidence but history and the priors."""
    rows = targets[~targets["target"].isin(["history", "prior"])]
    items = rows["item"].astype(str)
    factor = np.where(items.str.endswith(ENERGY_UNIT), unit.per_tbtu, 1)
    numbers = {name: rows[name] * factor for name in ("asked", "modelled", "sd")}
    return rows.assign(item=items.str.replace(ENERGY_UNIT, unit.name), **numbers)


def trade_off_sentence(
    tradeoffs: Mapping[str, Any] | pd.DataFrame, *, most: int | None = None
) -> str:
    columns = (tradeoffs[name] for name in ("parameter", "other", "correlation"))
    pairs = [
        f"{one} and {other} ({format_value(correlation, '+.2f')})"
        for one, other, correlation in zip(*columns, strict=True)
    ]
    if not pairs:
        return "No two parameters trade off."
    more = f"; {len(pairs) - most} more" if most and len(pairs) > most else ""
    return f"Trade-offs: {'; '.join(pairs[:most])}{more}."


def errors_by_cell(summary: pd.DataFrame) -> pd.DataFrame:
    columns = error_columns(summary)
    return summary[[*CELL, *columns]].rename(columns=columns)


def errors_by_industry(summary: pd.DataFrame) -> pd.DataFrame:
    groups = errors_by_cell(summary).drop(columns="region").groupby("industry", sort=False)
    return pd.concat([groups.size().rename("cells"), groups.mean()], axis=1).reset_index()


def verdict_counts(parameters: pd.DataFrame) -> pd.DataFrame:
    """How often each family of fitted parameters got each verdict."""
    own = parameters[(parameters["tied_to"] == "") & (parameters["verdict"] != Verdict.FIXED)]
    family = _family(own).rename("parameter")
    counts = own.groupby([family, "verdict"], sort=False).size().unstack(fill_value=0)
    verdicts = [str(verdict) for verdict in Verdict if verdict in counts]
    return counts.reindex(family.unique())[verdicts].reset_index()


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


def growth_met(growth: pd.DataFrame) -> pd.DataFrame:
    """Growth to the last year of each series."""
    rows = [
        (
            subject_of(last["region"], last["industry"], last["variable"], last["fuel"]),
            f"{last['from_year']}-{last['year']}",
            *last[["published", "before", "after"]],
        )
        for _, last in growth.groupby(SERIES, sort=False).tail(1).iterrows()
    ]
    return pd.DataFrame(rows, columns=["series", "years", "published", "before", "after"])


def notable_shifts(shifts: pd.DataFrame) -> pd.DataFrame:
    return shifts[
        (shifts["prior_deviations"].abs() >= NOTABLE_SHIFT) | (shifts["history"] == OBJECTS)
    ]


def outlook_sentence(shifts: pd.DataFrame) -> str:
    if shifts.empty:
        return "No parameter moved for the outlook."
    first = shifts.iloc[0]
    objecting = cells_of(shifts[shifts["history"] == OBJECTS])
    worse = f"clearly worse in {name_cells(objecting)}" if objecting else "not clearly worse"
    return (
        f"The outlook moved {first.parameter} of {first.region} {first.industry} furthest, by "
        f"{first.prior_deviations:+.1f} prior standard deviations. The fit to history is {worse}."
    )
