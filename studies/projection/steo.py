"""Calibrating a region's petroleum to the Short-Term Energy Outlook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.arrays import ratio
from model.notes import Note, whole_regions
from model.rules.fuels import steo_factor
from studies.projection.case import REFERENCE
from studies.projection.macro import CannotProject
from studies.projection.plan import ProjectionPlan
from studies.projection.series import rule_settings
from targets.history import CellKey, History, Series
from targets.steo import LiquidsTarget, industrial_liquids

_COLUMNS = ["region", "year", "target", "model", "factor"]


@dataclass(frozen=True, eq=False)
class SteoCalibration:
    factors: Mapping[str, Series]
    """By region."""
    table: pd.DataFrame
    notes: list[str]


def calibrate_to_steo(
    plan: ProjectionPlan, histories: Mapping[CellKey, History], regions: Sequence[str]
) -> SteoCalibration:
    """The factors come from all of a region's industries, whichever were chosen.

    They are those of the reference case, so that another case keeps its effect in the STEO's years.
    """
    tables, notes, skipped = {}, list[str](), dict[str, list[str]]()
    for region in regions:
        target = industrial_liquids(plan.extrapolator.dataset, region)
        if isinstance(target, str):
            skipped.setdefault(target, []).append(region)
        elif target.years[0] > plan.to_year:
            skipped.setdefault("it starts after --to", []).append(region)
        else:
            try:
                tables[region] = table = _factors(plan, histories, target)
            except CannotProject as reason:
                skipped.setdefault(str(reason), []).append(region)
                continue
            if (table["factor"] == 0).any():
                text = f"In {region}, observed petroleum alone exceeds the STEO's target."
                notes.append(Note(text, cells=whole_regions([region])))
    for why, names in skipped.items():
        notes.append(Note(f"STEO skipped ({why}): {', '.join(names)}.", cells=whole_regions(names)))
    factors = {
        region: Series(table["year"].to_numpy(), table["factor"].to_numpy())
        for region, table in tables.items()
    }
    table = pd.concat(tables.values(), ignore_index=True) if tables else pd.DataFrame()
    return SteoCalibration(factors, table.reindex(columns=_COLUMNS), notes)


def _factors(
    plan: ProjectionPlan, histories: Mapping[CellKey, History], target: LiquidsTarget
) -> pd.DataFrame:
    """From the share year, whose factor is 1. What is still history cannot be scaled."""
    years = np.arange(target.share_year, plan.to_year + 1)
    observed, projected = np.sum(
        [
            plan.petroleum_of(histories[target.region, name], years, REFERENCE)
            for name in target.industries
        ],
        axis=0,
    )
    wanted = pd.Series(target.values, target.years).reindex(years).to_numpy()
    ratios = np.maximum(ratio(wanted - observed, projected, otherwise=1.0), 0)
    ratios[0] = 1.0
    known = ~np.isnan(wanted) | (years == target.share_year)
    span = rule_settings(plan.extrapolator.params, target.region).steo_return_years
    factor = steo_factor(years, years[known], ratios[known], span=span)
    columns = (target.region, years, wanted, observed + projected, factor)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))
