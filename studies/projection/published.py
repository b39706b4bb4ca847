"""Published outlooks beside our projections. Boundaries differ, so only growth is compared."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats, Integers, ratio
from model.notes import Note
from model.vocabulary import (
    GROUP_OF_RESULT_FUEL,
    INDUSTRIES,
    REGIONS,
    RESULT_FUELS,
    same_region,
    spelling_key,
)
from studies.projection.plan import Projection
from studies.tables import stack
from targets.dataset import ENERGY_UNIT, WORLD, output_measure, regions_within
from targets.history import CellKey, History, Series, series_by
from targets.selection import ALL

LABELS = ["source", "case", "region", "industry", "variable", "fuel"]
NOT_ALL_CHOSEN = "it covers cells that were not chosen"

_FEWEST_REGIONS_OF_THE_WORLD = 12
_MOST_INDUSTRIES, _NEARLY_ALL_INDUSTRIES = 8, 11
_HISTORY = ("", "historical", "historic", "history", "actual", "actuals", "observed", "baseyear")


@dataclass(frozen=True, eq=False)
class Published:
    """One series of one case."""

    source: str
    case: str
    region: str
    industry: str
    variable: str
    fuel: str
    series: Series
    in_tbtu: bool = False

    @property
    def subject(self) -> str:
        return subject_of(self.region, self.industry, self.variable, self.fuel)

    @property
    def fuels(self) -> Flags:
        return np.array([self.fuel in (ALL, f, GROUP_OF_RESULT_FUEL[f]) for f in RESULT_FUELS])

    def cells_among(self, keys: Collection[CellKey]) -> list[CellKey]:
        within = regions_within(self.region)
        return [
            (region, industry)
            for region, industry in keys
            if industry in (INDUSTRIES if self.industry == ALL else [self.industry])
            and (self.region == WORLD or region in within or same_region(region, self.region))
        ]

    def levels(self, years: Integers) -> Floats:
        """Between its own years it grows at a steady rate."""
        return np.exp(np.interp(years, self.series.years, np.log(self.series.values)))

    def growth(self, years: Integers) -> Floats:
        """Over the first of these years."""
        values = self.levels(years)
        return values / values[0]


@dataclass(frozen=True, eq=False)
class Counterpart:
    """A published series, and the cells whose sum answers to it."""

    published: Published
    cells: Sequence[CellKey]
    years: Integers
    """The common year from which growth is counted, and then the published years after it."""

    def part_of(self, projection: Projection, use: Floats) -> Floats:
        """What a cell adds to the sum in `years`, given its use; a batch makes a first axis."""
        at = self.years - projection.cell.years[0]
        if self.published.variable == "output":
            return np.broadcast_to(projection.cell.output[at], (*use.shape[:-2], len(at)))
        return use[..., at, :] @ self.published.fuels[: use.shape[-1]].astype(float)


def subject_of(region: str, industry: str, variable: str, fuel: str) -> str:
    what = variable if fuel in (ALL, "") else fuel
    return f"{region} {'industry' if industry == ALL else industry}, {what}"


def with_history_joined(outlooks: pd.DataFrame) -> pd.DataFrame:
    """Rows of a case such as `Historical`, or of none, go before each case's own first year."""
    past = outlooks["case"].map(is_history).astype(bool)
    series = [label for label in LABELS if label != "case"]
    starts = outlooks[~past].groupby(LABELS)["year"].min().rename("start").reset_index()
    history = outlooks[past].drop(columns="case").reset_index(names="row")
    joined = history.merge(starts, on=series).query("year < start")
    copies = joined.drop_duplicates([*LABELS, "year"])[list(outlooks.columns)]
    return pd.concat([outlooks.drop(index=joined["row"].unique()), copies], ignore_index=True)


def is_history(case: str) -> bool:
    return spelling_key(case) in _HISTORY


def published_series(outlooks: pd.DataFrame) -> list[Published]:
    """Growth has no meaning at zero, so such years are left out."""
    found = series_by(with_history_joined(outlooks[outlooks["value"] > 0]), *LABELS)
    in_tbtu = series_by(outlooks[outlooks["unit"] == ENERGY_UNIT], *LABELS)
    return [
        Published(
            **dict(zip(LABELS, labels, strict=True)), series=series, in_tbtu=labels in in_tbtu
        )
        for labels, series in found.items()
    ]


def counterparts(
    published: Sequence[Published], projections: Sequence[Projection], whole: Collection[CellKey]
) -> tuple[list[Counterpart], dict[str, str]]:
    """Those that can be compared, and by subject why any other that touches these cells cannot.

    `whole` is every cell of the dataset that can be projected.
    """
    by_key = {each.history.key: each for each in projections}
    found, reasons = [], {}
    for each in sorted(published, key=lambda each: bool(regions_within(each.region))):
        if not (cells := each.cells_among(by_key)):
            continue
        own = [by_key[key] for key in cells]
        first = max(int(each.series.years[0]), *(int(p.cell.years[0]) for p in own))
        later = each.series.years[each.series.years <= own[0].cell.years[-1]]
        pair = Counterpart(each, cells, np.append(first, later[later > first]))
        if why := _why_not_comparable(pair, own, each.cells_among(whole)):
            reasons[each.subject] = why
        else:
            found.append(pair)
    return found, reasons


def _why_not_comparable(
    pair: Counterpart, projections: Sequence[Projection], needed: Sequence[CellKey]
) -> str | None:
    regions = {region for region, _ in needed} & set(REGIONS)
    unit, *other_units = (each.history.output_unit for each in projections)
    if pair.published.region == WORLD and len(regions) < _FEWEST_REGIONS_OF_THE_WORLD:
        return "the dataset has too few of the world's regions"
    if regions and (absent := regions_within(pair.published.region) - regions):
        return f"the dataset lacks {', '.join(sorted(absent))}"
    if len(pair.cells) < len(needed):
        return NOT_ALL_CHOSEN
    if len(pair.published.series.years) < 2:
        return "it has only one year, and growth needs two"
    if len(pair.years) < 2:
        return f"none of the years projected after {pair.years[0]} is among its own"
    unlike = any(other != unit or output_measure(unit) == "index" for other in other_units)
    if pair.published.variable == "output" and unlike:
        return "the cells' outputs are in units that cannot be added"
    if not _total(pair, projections)[0] > 0:
        return f"the dataset has none in {pair.years[0]}"
    if pair.published.region in (WORLD, *REGIONS) and (part := _part_covered(pair, projections)):
        return f"the dataset lacks some industries, and has only {part:.0%} of its level"
    return None


def _industries_in(pair: Counterpart) -> float:
    """The mean number in a region; infinite unless the series is of all industries."""
    regions = {region for region, _ in pair.cells}
    return len(pair.cells) / len(regions) if pair.published.industry == ALL else math.inf


def _part_covered(pair: Counterpart, projections: Sequence[Projection]) -> float | None:
    """Our level over the published one, if the gap is more than other boundaries can explain."""
    published, industries = pair.published, _industries_in(pair)
    if not published.in_tbtu or industries >= _NEARLY_ALL_INDUSTRIES:
        return None
    part = _total(pair, projections)[0] / published.levels(pair.years)[0]
    least = 0.9 if industries < _MOST_INDUSTRIES else 0.5 if published.fuel == ALL else 0.0
    return float(part) if part < least else None


def notes_on_parts(pairs: Sequence[Counterpart]) -> list[Note]:
    """Only the user can tell whether a dataset's few industries are all that a series covers."""
    few = (pair.published.subject for pair in pairs if _industries_in(pair) < _MOST_INDUSTRIES)
    text = "The outlook for {} is taken to cover only the few industries that the dataset has."
    return [Note(text.format(subject), "Published outlooks") for subject in dict.fromkeys(few)]


def projectable(histories: Collection[History]) -> list[CellKey]:
    return [history.key for history in histories if len(history.observed_years)]


def projected_growth(pair: Counterpart, projections: Sequence[Projection]) -> Floats:
    total = _total(pair, [each for each in projections if each.history.key in pair.cells])
    return ratio(total, total[:1], otherwise=np.nan)


def _total(pair: Counterpart, projections: Sequence[Projection]) -> Floats:
    return np.sum([pair.part_of(each, each.outcome.by_fuel) for each in projections], axis=0)


def published_table(
    pairs: Sequence[Counterpart], projections: Sequence[Projection]
) -> pd.DataFrame:
    """Each value is a multiple of that in `from_year`."""
    return stack(
        [
            {
                **{label: getattr(pair.published, label) for label in LABELS},
                "from_year": int(pair.years[0]),
                "year": pair.years,
                "published": pair.published.growth(pair.years),
                "projected": projected_growth(pair, projections),
            }
            for pair in pairs
        ]
    )
