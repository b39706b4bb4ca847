"""The factor `ies`/`balance` of each region, fuel group and year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from model.notes import Note, Severity, whole_regions
from targets.heat_basis import NET_OVER_GROSS
from targets.history import year_ranges

KEYS = ["region", "fuel", "year"]
USUAL_BASIS = {"ies": "gross", "balance": "net"}
DOUBTFUL_RATIO = 1.5


def measure_factors(totals: pd.DataFrame) -> pd.DataFrame:
    """A row for each year that has both totals, with its `factor` and `heat_factor`."""
    both = _paired(totals)
    both = both[(both["ies"] > 0) & (both["balance"] > 0)]
    net_over_gross = both["fuel"].map(NET_OVER_GROSS).astype(float).fillna(1.0)
    steps = (both["ies_basis"] == "net").astype(int) - (both["balance_basis"] == "net").astype(int)
    factors = both.assign(factor=both["ies"] / both["balance"], heat_factor=net_over_gross**steps)
    return factors.sort_values(KEYS, ignore_index=True)


def _paired(totals: pd.DataFrame) -> pd.DataFrame:
    sides = []
    for source, usual in USUAL_BASIS.items():
        rows = totals[totals["source"] == source]
        basis = rows["heat_basis"].where(rows["heat_basis"] != "", usual)
        sides.append(rows[KEYS].assign(**{source: rows["value"], f"{source}_basis": basis}))
    return sides[0].merge(sides[1], on=KEYS)


def factors_for(wanted: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """`factor`, `heat_factor` and `origin` for rows that have a region, a fuel group and a year."""
    factor, heat_factor = np.ones((2, len(wanted)))
    origin = np.full(len(wanted), "none", dtype=object)
    places = wanted.groupby(["region", "fuel"]).indices
    for key, known in measured.groupby(["region", "fuel"]):
        if (at := places.get(key)) is None:
            continue
        years = wanted["year"].to_numpy()[at]
        factor[at] = np.interp(years, known["year"], known["factor"])
        heat_factor[at] = np.interp(years, known["year"], known["heat_factor"])
        beyond = (years < known["year"].min()) | (years > known["year"].max())
        cases = [np.isin(years, known["year"]), beyond]
        origin[at] = np.select(cases, ["measured", "held"], "interpolated")
    columns = {"factor": factor, "heat_factor": heat_factor, "origin": origin}
    return pd.DataFrame(columns, index=wanted.index)


def restate_balance(totals: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Scale the `balance` rows as consumption is scaled, so that no factor is applied twice."""
    balance = totals[totals["source"] == "balance"]
    factors = factors_for(balance, measured)
    balance = balance[factors["origin"] != "none"]
    ies = balance[KEYS].merge(measured, on=KEYS, how="left").set_axis(balance.index)
    bases = measured.groupby(["region", "fuel"])["ies_basis"].last()
    usual_basis = balance.join(bases, on=["region", "fuel"])["ies_basis"]
    restated = totals.copy()
    # The IES's own figure where there is one, so that the next factor is 1 to the last digit.
    restated.loc[balance.index, "value"] = ies["ies"].fillna(balance["value"] * factors["factor"])
    restated.loc[balance.index, "heat_basis"] = ies["ies_basis"].fillna(usual_basis)
    return restated


def factor_notes(totals: pd.DataFrame, factors: pd.DataFrame) -> Iterator[str]:
    """What is doubtful in the totals, and in the factors that `factors_for` made of them."""
    doubtful = factors[np.abs(np.log(factors["factor"])) > np.log(DOUBTFUL_RATIO)]
    if len(doubtful := doubtful[doubtful["origin"] == "measured"]):
        lead = (
            f"`ies` and `balance` differ by a factor of more than {DOUBTFUL_RATIO}, which is "
            "applied. Check their units and countries"
        )
        yield _note_on(doubtful, lead, "Totals that disagree", Severity.WARNING)
    both = _paired(totals)
    if len(zero := both[(both["ies"] == 0) != (both["balance"] == 0)].dropna()):
        yield _note_on(zero, "One of `ies` and `balance` is zero, so it counts as missing")
    unscaled = factors[(factors["origin"] == "none") & factors["fuel"].isin(NET_OVER_GROSS)]
    if len(unscaled):
        yield _note_on(unscaled, "Not scaled, as no year has both `ies` and `balance`")
    if (gaps := factors["origin"] == "interpolated").any():
        yield _note_on(factors[gaps], "Factors are interpolated over gaps in the totals")
    if held := factors["year"][factors["origin"] == "held"].tolist():
        yield f"Beyond the totals' years, the nearest factor is held (in {year_ranges(held)})."
    unmarked = totals["source"].isin(USUAL_BASIS) & (totals["heat_basis"] == "")
    if (unmarked & totals["fuel"].isin(NET_OVER_GROSS)).any():
        yield "Where totals have no heat_basis, `ies` is taken as gross and `balance` as net."


def _note_on(
    rows: pd.DataFrame, lead: str, kind: str = "", severity: Severity = Severity.CAUTION
) -> Note:
    series = rows.groupby(["region", "fuel"])["year"]
    names = "; ".join(f"{r} {fuel} {year_ranges(years.tolist())}" for (r, fuel), years in series)
    return Note(f"{lead}: {names}.", kind, severity, cells=whole_regions(rows["region"]))
