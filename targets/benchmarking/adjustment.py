"""Benchmarking a dataset, region by region, today or as of a past year."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from model.notes import Note, Severity, whole_regions
from model.vocabulary import GROUP_OF_FUEL
from targets.benchmarking.constraints import (
    Constraints,
    find_constraints,
    fuel_totals,
    reliability,
    select_rows,
    user_limits,
)
from targets.benchmarking.factors import (
    KEYS,
    factor_notes,
    factors_for,
    measure_factors,
    restate_balance,
)
from targets.dataset import Dataset

ROW_KEYS = ["region", "industry", "fuel", "use", "year"]
_LARGE_DEPARTURE = 0.5  # from pro rata
_LARGEST_TBTU = 1e10
_NO_TOTALS = "no year with both `ies` and `balance` totals"


@dataclass(frozen=True, eq=False)
class Benchmarked:
    dataset: Dataset
    """Every table and region. Its notes say what was benchmarked."""
    adjustments: pd.DataFrame
    factors: pd.DataFrame
    constraints: Constraints | None
    lasting_notes: tuple[str, ...]
    """The dataset's notes without the remarks on this run: those that a saved copy keeps."""


def benchmark_dataset(
    dataset: Dataset,
    *,
    regions: Collection[str],
    constraints: Constraints | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Benchmarked:
    """Without `constraints`, those in the dataset's folder apply. Other regions do not move."""
    constraints = constraints or find_constraints(dataset)
    measured = measure_factors(dataset.totals[dataset.totals["region"].isin(regions)])
    table = _pro_rata_table(dataset.consumption, measured)
    if constraints:
        _check_coverage(constraints, table)
    chosen, skipped = _choose(dataset, regions, measured, constraints)
    table = table[table["region"].isin(chosen)].assign(benchmarked=0.0)

    progress = progress or (lambda what, done, total: None)
    problems: list[str] = []
    for number, region in enumerate(chosen):
        progress("Benchmarking", number, len(chosen))
        rows = table[table["region"] == region]
        try:
            values = _adjust(region, rows.reset_index(drop=True), constraints)
            table.loc[rows.index, "benchmarked"] = values
        except InputError as error:
            problems += error.problems
    progress("Benchmarking", len(chosen), len(chosen))
    if problems:
        raise InputError(problems)

    factors = _factor_table(table, measured)
    totals = dataset.totals[dataset.totals["region"].isin(chosen)]
    done, unmoved = _what_was_done(table, constraints)
    notes = (
        *done,
        *unmoved,
        *_far_from_pro_rata(table),
        *skipped,
        *factor_notes(totals, factors),
        *(constraints.notes if constraints else ()),
    )
    consumption = dataset.consumption.reset_index(drop=True)
    consumption.loc[table.index, "value"] = table["benchmarked"]
    used = {"constraints": constraints.path} if constraints and constraints.path else {}
    benchmarked = replace(
        dataset,
        consumption=consumption,
        totals=restate_balance(dataset.totals.reset_index(drop=True), measured),
        notes=tuple(dict.fromkeys((*notes, *dataset.notes))),
        files={**dataset.files, **used},
    )
    lasting = tuple(dict.fromkeys((*dataset.notes, *done)))
    return Benchmarked(benchmarked, _adjustment_table(table), factors, constraints, lasting)


def _pro_rata_table(consumption: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Sorted, so that the solver meets the same programme whatever the order of the rows."""
    rows = consumption.reset_index(drop=True).sort_values(ROW_KEYS)
    groups = rows["fuel"].map(GROUP_OF_FUEL)
    factor = factors_for(rows.assign(fuel=groups), measured)["factor"]
    reported = rows["value"]
    return rows[ROW_KEYS].assign(group=groups, reported=reported, pro_rata=reported * factor)


def _check_coverage(constraints: Constraints, table: pd.DataFrame) -> None:
    rules: Any = constraints.rules.itertuples()
    if unmatched := [rule for rule in rules if not len(select_rows(table, rule))]:
        raise InputError(
            f"{rule.where}: the dataset has no consumption row for "
            f"{' '.join(filter(None, (getattr(rule, key) for key in ROW_KEYS)))}."
            for rule in unmatched
        )


def _choose(
    dataset: Dataset,
    regions: Collection[str],
    measured: pd.DataFrame,
    constraints: Constraints | None,
) -> tuple[list[str], list[Note]]:
    """The regions that have something to be benchmarked to, and notes on the others."""
    with_history, with_totals = dataset.regions, set(measured["region"])
    chosen: list[str] = []
    skipped: dict[str, list[str]] = {}
    for region in regions:
        if region not in with_history:
            skipped.setdefault("no history", []).append(region)
        elif region in with_totals or (constraints and len(constraints.for_region(region))):
            chosen.append(region)
        else:
            skipped.setdefault(_NO_TOTALS, []).append(region)
    notes = [
        Note(f"Not benchmarked ({why}): {', '.join(names)}.", cells=whole_regions(names))
        for why, names in skipped.items()
    ]
    if not chosen:
        advice = "`calib import iea` and `calib import ies` put the two kinds in totals.csv."
        raise InputError(" ".join([*notes, *([advice] if _NO_TOTALS in skipped else [])]))
    return chosen, notes


def _adjust(region: str, table: pd.DataFrame, constraints: Constraints | None) -> Floats:
    from targets.benchmarking.programme import explain_conflicts, nearest_table

    if (largest := table["pro_rata"].max()) > _LARGEST_TBTU:
        raise InputError(
            f"{region}: consumption would be {largest:.3g} TBtu, far more than the world uses. "
            "Check the units of consumption.csv and totals.csv."
        )
    rules = constraints.for_region(region) if constraints else pd.DataFrame({"rule": []})
    required = [*fuel_totals(table), *user_limits(table, rules)]
    ceiling = 2 * float(table["pro_rata"].sum()) + 1  # the fuel totals keep every sum below it
    capped = [limit.capped(ceiling) for limit in required]
    values = nearest_table(table, reliability(table, rules), capped)
    if values is None:
        raise InputError(explain_conflicts(region, required, ceiling))
    return values


def _what_was_done(
    table: pd.DataFrame, constraints: Constraints | None
) -> tuple[list[str], list[str]]:
    """A note on the regions that moved, if any did, and one on those that did not."""
    moved = table["region"][(table["benchmarked"] - table["reported"]).abs() > 0].unique()
    still = [region for region in table["region"].unique() if region not in moved]
    how = " under the constraints table" if constraints else ""
    done = f"Consumption was benchmarked to the IES totals{how} in {', '.join(moved)}."
    unmoved = f"Benchmarking moved nothing in {', '.join(still)}: the totals already held."
    return (
        [Note(done, "Benchmarking", cells=whole_regions(moved))] if len(moved) else [],
        [Note(unmoved, "Benchmarking", Severity.INFO, cells=whole_regions(still))] if still else [],
    )


def _far_from_pro_rata(table: pd.DataFrame) -> list[str]:
    """Where few industries have history, one may absorb all the change that another may not."""
    departure = table["benchmarked"] - table["pro_rata"]
    far = departure[departure.abs() > _LARGE_DEPARTURE * table["pro_rata"]]
    if far.empty:
        return []
    row = table.loc[far.index].iloc[far.abs().argmax()]
    text = (
        f"The constraints move {len(far):,} of the values by more than {_LARGE_DEPARTURE:.0%} from "
        f"pro rata. Most of all: {row['region']} {row['industry']} {row['fuel']} in {row['year']}, "
        f"from {row['pro_rata']:,.5g} to {row['benchmarked']:,.5g} TBtu."
    )
    regions = whole_regions(table["region"][far.index])
    return [Note(text, "Far from pro rata", Severity.WARNING, cells=regions)]


def _adjustment_table(table: pd.DataFrame) -> pd.DataFrame:
    changes = table.drop(columns="group").assign(change=table["benchmarked"] - table["reported"])
    return changes.reset_index(drop=True)


def _factor_table(table: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    groups = table.assign(fuel=table["group"]).groupby(KEYS)
    sums = groups[["reported", "benchmarked"]].sum(min_count=1).reset_index()
    factors = sums.join(factors_for(sums, measured)).merge(
        measured[[*KEYS, "ies", "balance"]], on=KEYS, how="left"
    )
    factors["other_factor"] = factors["factor"] / factors["heat_factor"]
    parts = ["factor", "heat_factor", "other_factor", "origin"]
    return factors[[*KEYS, "ies", "balance", *parts, "reported", "benchmarked"]]


def benchmark_at_origin(
    reported: Dataset, benchmarked: Dataset, origin: int, *, regions: Collection[str]
) -> Dataset:
    """The dataset for a hindcast from `origin`; `benchmarked` is `reported`, benchmarked whole.

    Consumption up to the origin is benchmarked with the totals and constraints of those years
    alone, since a factor that is interpolated over a gap, or a correction that is smoothed over
    time, would bring in later ones. Later consumption, which is only scored against, is that of
    `benchmarked`. A fuel group that had no factor by the origin keeps its reported level in those
    years too, so that the forecast and the outcome are on one basis.
    """
    rows = reported.consumption.reset_index(drop=True)
    is_early = rows["year"] <= origin
    known = reported.until(origin)
    constraints = _known_constraints(reported, known.consumption)
    known = replace(known, files={})  # or the folder's whole constraints table would be found
    scaled = _groups_with_factor(known)
    with_factor = {region for region, _ in scaled}
    ready = [
        region
        for region in regions
        if region in known.regions
        and (region in with_factor or (constraints and len(constraints.for_region(region))))
    ]
    values = benchmarked.consumption["value"].to_numpy(copy=True)
    groups = pd.MultiIndex.from_arrays([rows["region"], rows["fuel"].map(GROUP_OF_FUEL)])
    unscaled = groups.isin(_groups_with_factor(reported) - scaled)
    values[is_early | unscaled] = rows["value"][is_early | unscaled]
    if ready:
        try:
            early = benchmark_dataset(known, regions=ready, constraints=constraints).dataset
        except InputError as error:
            raise InputError(
                f"With the data to {origin}: {each}" for each in error.problems
            ) from None
        values[is_early] = early.consumption["value"]
    return replace(reported, consumption=rows.assign(value=values))


def _groups_with_factor(dataset: Dataset) -> set[tuple[str, str]]:
    measured = measure_factors(dataset.totals)
    return set(zip(measured["region"], measured["fuel"], strict=True))


def _known_constraints(reported: Dataset, consumption: pd.DataFrame) -> Constraints | None:
    """The rules that cover some of these rows."""
    if not (constraints := find_constraints(reported)):
        return None
    table = consumption.assign(group=consumption["fuel"].map(GROUP_OF_FUEL))
    rules: Any = constraints.rules.itertuples()
    covering = [len(select_rows(table, rule)) > 0 for rule in rules]
    return replace(constraints, rules=constraints.rules[covering])
