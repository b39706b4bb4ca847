"""The intensity of new plant, and the trends of new and existing plant, against figures by product.

Each product gives at most one finding of each kind, however many years it covers. The findings on
a parameter are averaged, and the errors that they share do not shrink with their number.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from model.arrays import Floats
from model.notes import Note, Severity
from studies.evidence.target import Target
from targets.dataset import INDEX_UNIT
from targets.history import History, Intensity, year_ranges

_Item = TypeVar("_Item")
_Key = TypeVar("_Key", bound=Hashable)

RELATIVE_INTENSITY = "REINew"
TREND_OF = {"existing": "TPCRemGR", "new": "TPCNewGR"}
_ITEMS = {
    RELATIVE_INTENSITY: "intensity of new plant over existing",
    TREND_OF["existing"]: "yearly change in the intensity of existing plant",
    TREND_OF["new"]: "yearly change in the intensity of new plant",
}

SAME_TIME = 3  # years
SHORTEST_TREND = 10  # years
GAP_CLOSED = 2 / 3
"""How far new plant goes from the usual intensity to the best."""
_BEST_SD = 0.15  # as wide as the prior, so that the best plant alone never decides
_FIGURE_SD, _FIGURE_SD_ACROSS_SOURCES = 0.03, 0.15  # of the log of one figure in a series
_WORLD_KEPT = 2 / 3  # of its error, where the region's own rows show that it makes the product


class Spreads(NamedTuple):
    """Standard deviations in the parameter's own unit. The manual gives their grounds."""

    product: float
    industry: float
    """Of all the listed products together, as against the whole industry."""
    world: float
    each_year_of_age: float
    half_life: float
    """In years, of the weight of a series' older figures."""
    believable: tuple[float, float]


_OF_RATIO = Spreads(0.05, 0.06, 0.15, 0.003, half_life=5, believable=(0.2, 2.0))
_OF_TREND = Spreads(0.004, 0.005, 0.015, 0.0001, half_life=10, believable=(-0.15, 0.1))


@dataclass(frozen=True)
class Finding:
    """What one product's figures say of one parameter."""

    parameter: str
    figures: tuple[Intensity, Intensity]
    """The latest pair, or the two ends of a series."""
    rows: tuple[Intensity, ...]
    value: float
    own_sd: float
    shared_sd: float
    """Of the error that it has in common with findings of its kind."""

    @property
    def spreads(self) -> Spreads:
        return _OF_RATIO if self.parameter == RELATIVE_INTENSITY else _OF_TREND

    @property
    def sd(self) -> float:
        """If it stood alone."""
        return float(np.linalg.norm([self.own_sd, self.shared_sd, self.spreads.industry]))

    @property
    def is_believable(self) -> bool:
        return self.spreads.believable[0] <= self.value <= self.spreads.believable[1]

    @property
    def is_reversed(self) -> bool:
        """Whether one region's new or best plant is clearly worse than its usual plant."""
        newer, usual = self.figures
        is_ratio = self.parameter == RELATIVE_INTENSITY
        return is_ratio and newer.region == usual.region and self.value > 1 + _OF_RATIO.product


class IntensityTarget(Target):
    """One item for each parameter that has findings."""

    name = "intensities"

    def __init__(self, history: History, findings: Sequence[Finding]) -> None:
        self.findings = findings
        by_parameter = _grouped(findings, lambda each: each.parameter)
        self.inputs = [(history.key, name) for name in by_parameter]
        self.items = [f"{_ITEMS[name]} ({name})" for name in by_parameter]
        self.asked, self.spread = np.array([*map(_combined, by_parameter.values())]).T

    def modelled(self, values: Floats) -> Floats:
        return values

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        return (directions / self.spread).T


def intensity_target(
    history: History, base_year: int, parameters: Collection[str], notes: list[Note]
) -> IntensityTarget | None:
    """On those of the model's `parameters` that it can inform. It notes the rows left out."""
    if not any(name in parameters for name in _ITEMS):
        return None
    found: list[Finding] = []
    for rows in _grouped(history.intensities, lambda row: row.product).values():
        product = _Product(history.region, rows, base_year)
        found += [each for each in product.findings() if each.parameter in parameters]
    notes += _notes_on_rows(history, found)
    found = [each for each in found if each.is_believable]
    order = list(_ITEMS)
    found.sort(key=lambda each: order.index(each.parameter))
    return IntensityTarget(history, found) if found else None


@dataclass(frozen=True)
class _Product:
    region: str
    rows: Sequence[Intensity]
    """The region's own, and the world's."""
    base_year: int
    """The last year fitted, from which a projection applies the parameters."""

    def findings(self) -> Iterator[Finding]:
        for plant in ("new", "best"):
            if pairs := self._first_of(plant, self._pairs):
                yield self._ratio(pairs)
        for plant in TREND_OF:
            if series := self._first_of(plant, _long_series):
                yield self._trend(series)

    def _first_of(
        self, plant: str, usable: Callable[[list[Intensity]], list[_Item]]
    ) -> list[_Item]:
        """What is usable of the region's own rows, or else of the world's."""
        rows = [row for row in self.rows if row.plant == plant]
        own = [row for row in rows if row.region == self.region]
        return usable(own) or usable([row for row in rows if row.region != self.region])

    def _pairs(self, rows: list[Intensity]) -> list[tuple[Intensity, Intensity]]:
        return [(row, usual) for row in rows for usual in self._usual_plant(row)]

    def _usual_plant(self, row: Intensity) -> list[Intensity]:
        """The rows to divide by: the region's own, then average plant, then the nearest year."""
        ranked = _grouped(
            (other for other in self.rows if _is_comparable(row, other)),
            lambda it: (it.region != self.region, it.plant != "average", abs(it.year - row.year)),
        )
        return ranked[min(ranked)] if ranked else []

    def _ratio(self, pairs: Sequence[tuple[Intensity, Intensity]]) -> Finding:
        ages = np.abs([row.year - self.base_year for row, _ in pairs])
        weights = _weights(ages, _OF_RATIO)
        ratio = float(np.exp(weights @ np.log([row.value / usual.value for row, usual in pairs])))
        rows = tuple(row for pair in pairs for row in pair)
        own, shared = self._errors(rows, float(weights @ ages), _OF_RATIO)
        if rows[0].plant == "best":
            shared = float(np.hypot(shared, _BEST_SD))
            if ratio >= _OF_RATIO.believable[0]:
                ratio = 1 - GAP_CLOSED * (1 - ratio)
        return Finding(RELATIVE_INTENSITY, pairs[int(ages.argmin())], rows, ratio, own, shared)

    def _trend(self, rows: Sequence[Intensity]) -> Finding:
        years, logs = np.array([(row.year, np.log(row.value)) for row in rows]).T
        ages = np.abs(years - self.base_year)
        weights = _weights(ages, _OF_TREND)
        centred = years - weights @ years
        slope = (weights * centred) @ logs / (weights @ centred**2)
        # A series' errors persist, so it is known no better than its two ends make it.
        one_source = len({row.source for row in rows}) == 1
        of_ends = np.sqrt(2) * (_FIGURE_SD if one_source else _FIGURE_SD_ACROSS_SOURCES)
        own, shared = self._errors(rows, float(weights @ ages), _OF_TREND)
        own = float(np.hypot(own, of_ends / np.ptp(years)))
        ends = rows[years.argmin()], rows[years.argmax()]
        growth = float(np.expm1(slope))
        return Finding(TREND_OF[rows[0].plant], ends, tuple(rows), growth, own, shared)

    def _errors(
        self, used: Sequence[Intensity], age: float, spreads: Spreads
    ) -> tuple[float, float]:
        """The product's own error, and that of letting the world's rows serve the region."""
        own = float(np.hypot(spreads.product, spreads.each_year_of_age * age))
        if all(row.region == self.region for row in used):
            return own, 0.0
        is_made_here = any(row.region == self.region for row in self.rows)
        return own, spreads.world * (_WORLD_KEPT if is_made_here else 1)


def _is_comparable(row: Intensity, usual: Intensity) -> bool:
    """A region's fleet may stand for the world's new plant, and is not compared with itself."""
    is_itself = row.region != usual.region and row.source == usual.source != ""
    return (
        usual.plant in ("average", "existing")
        and abs(usual.year - row.year) <= SAME_TIME
        and usual.unit == row.unit
        and not row.unit.startswith(f"{INDEX_UNIT} ")  # each series has its own base
        and not is_itself
    )


def _long_series(rows: list[Intensity]) -> list[Intensity]:
    return rows if rows and np.ptp([row.year for row in rows]) >= SHORTEST_TREND else []


def _weights(ages: Floats, spreads: Spreads) -> Floats:
    weights: Floats = 0.5 ** ((ages - ages.min()) / spreads.half_life)
    return weights / float(weights.sum())


def _combined(findings: Sequence[Finding]) -> tuple[float, float]:
    """The mean of one parameter's findings, and its standard deviation."""
    kinds = []
    for shared, alike in _grouped(findings, lambda each: each.shared_sd).items():
        mean, sd = _weighted_mean([(each.value, each.own_sd) for each in alike])
        kinds.append((mean, float(np.hypot(sd, shared))))
    mean, sd = _weighted_mean(kinds)
    return mean, float(np.hypot(sd, findings[0].spreads.industry))


def _weighted_mean(measurements: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Of values with their deviations. It is less sure if they scatter more than those allow."""
    values, deviations = np.array(measurements).T
    weights = deviations**-2
    mean = weights @ values / weights.sum()
    scatter = weights @ (values - mean) ** 2 / max(len(values) - 1, 1)
    return float(mean), float(np.sqrt(max(scatter, 1) / weights.sum()))


def _notes_on_rows(history: History, findings: Sequence[Finding]) -> Iterator[Note]:
    for each in findings:
        if not each.is_believable:
            text = (
                f"The intensities of '{each.figures[0].product}' make {each.parameter} "
                f"{each.value:.3g}, which no plant would, so they are left out. Check their units."
            )
            yield Note(text, "Intensities that cannot be right", Severity.WARNING)
        elif each.is_reversed:
            text = (
                f"For '{each.figures[0].product}', {each.figures[0].plant} plant uses more energy "
                f"than {each.figures[1].plant} plant, which raises REINew. Check their labels."
            )
            yield Note(text, "Intensities that may be swapped", Severity.WARNING)
    used = {row for each in findings for row in each.rows}
    informing = {row.product for row in used}
    unused = [
        row
        for row in history.intensities
        if row not in used and (row.region == history.region or row.product not in informing)
    ]
    if series := _grouped(unused, lambda row: (row.product, row.plant)):
        named = "; ".join(
            f"'{product}', {plant}, {year_ranges([row.year for row in rows])}"
            for (product, plant), rows in series.items()
        )
        text = (
            f"Some intensities are not used ({named}). A ratio needs new or best plant within "
            f"{SAME_TIME} years of average or else existing plant in a like unit, and a trend "
            f"needs new or existing plant over {SHORTEST_TREND} years."
        )
        lost = any(row.product not in informing for row in unused)
        yield Note(text, "Intensities not used", Severity.WARNING if lost else Severity.INFO)


def _grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
