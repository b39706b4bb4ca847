"""The CO2 of the electricity that cells use, in a column beside that of the fuel they burn."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from model.notes import Note, Severity
from model.vocabulary import FUELS
from studies.projection.series import rule_settings
from studies.projection.tables import ALL
from studies.supply.grid import Grid
from targets.history import Series

COLUMN = "indirect_co2"
_KIND = "Indirect CO2"


def held_intensities(
    grids: Mapping[str, Grid], cases: Iterable[str]
) -> dict[tuple[str, str], Series]:
    known = {r: Series(np.array([g.year]), np.array([g.intensity])) for r, g in grids.items()}
    return {(case, region): series for case in cases for region, series in known.items()}


def with_indirect_co2(
    cases: pd.DataFrame, summary: pd.DataFrame, intensities: Mapping[tuple[str, str], Series]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`intensities` are Mt a TBtu, by case and region. A region without one leaves gaps."""
    keys = ["case", "region", "industry", "year"]
    used = cases[(cases["fuel"] == "electricity") & (cases["region"] != ALL)]
    factors = np.full(len(used), np.nan)
    for key, at in used.groupby(["case", "region"]).indices.items():
        if key in intensities:
            factors[at] = intensities[key].at(used["year"].to_numpy()[at])  # type: ignore[index]
    emitted = used[keys].assign(**{COLUMN: used["energy"] * factors})
    sums = emitted.assign(region=ALL).groupby(keys)[COLUMN]
    everywhere = sums.sum().where(sums.count() == sums.size()).reset_index()
    emitted = pd.concat([emitted, everywhere]).assign(is_user=True)

    def beside(table: pd.DataFrame) -> pd.DataFrame:
        both = table.merge(emitted, on=keys, how="left")
        counts = both.pop("is_user").notna()
        if "fuel" in both:
            counts &= both["fuel"].isin(["electricity", ALL])
        return both.assign(**{COLUMN: both[COLUMN].where(counts, 0.0)})

    return beside(cases), beside(summary)


def notes_on_indirect_co2(grids: Mapping[str, Grid], *, is_held: bool) -> list[Note]:
    years = " or ".join(map(str, sorted({grid.year for grid in grids.values()})))
    how = f"each grid's intensity in {years}, held" if is_held else "the case's mean intensity"
    text = f"`{COLUMN}` is that of the electricity used, with losses, at {how}. It is not in `co2`."
    notes = [Note(text, _KIND, Severity.INFO)]
    factors = {r: rule_settings(grid.params, r).co2_factor for r, grid in grids.items()}
    if twice := [region for region, own in factors.items() if own[FUELS.index("EL")]]:
        text = (
            f"CO2Factor[EL] puts the CO2 of electricity in `co2` as well ({', '.join(twice)}). "
            f"Add neither `{COLUMN}` nor that of power to it."
        )
        notes.append(Note(text, _KIND, Severity.WARNING))
    return notes
