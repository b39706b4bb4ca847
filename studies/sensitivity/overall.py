"""Whole regions, with each parameter at the same part of its range in all their cells."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.vocabulary import GROUPS
from studies.sensitivity.analysis import Analysis, importance_of
from studies.sensitivity.response import CO2, TOTAL, Response
from studies.sensitivity.sampling import Columns, Experiment, Sampled, Sampler
from targets.selection import ALL

_QUANTITIES = (TOTAL, *GROUPS, CO2)


@dataclass(frozen=True, eq=False)
class Sums:
    """Of the cells' quantities in the last year, for each region and for all of them."""

    responses: Sequence[Response]
    """Each for its last year alone."""

    @cached_property
    def parameters(self) -> list[str]:
        return list(dict.fromkeys(f.name for each in self.responses for f in each.factors))

    @cached_property
    def outputs(self) -> list[tuple[str, str]]:
        """The region and quantity of each."""
        regions = [*dict.fromkeys(each.cell.region for each in self.responses), ALL]
        used = {
            (region, quantity)
            for each in self.responses
            for region in (each.cell.region, ALL)
            for quantity, _ in each.outputs
        }
        return [(r, q) for r in regions for q in _QUANTITIES if (r, q) in used]

    @property
    def experiment(self) -> Experiment:
        ones = np.ones(len(self.parameters))
        return Experiment(ALL, self, 0 * ones, ones, slice(None))

    def __call__(self, parts: Floats) -> Floats:
        """An input is 0 at the lower end of the parameter's range in every cell, 1 at the upper."""

        def run(response: Response, inputs: Integers) -> Floats:
            lower, upper = response.ranges
            return response(lower + parts[:, inputs] * (upper - lower))

        return self.added(map(run, self.responses, self._inputs), len(parts))

    def added(self, by_cell: Iterable[Floats], count: int = 1) -> Floats:
        """From each cell's `count` rows of outputs."""
        sums = np.zeros((len(self.outputs), count))
        for rows, places in zip(by_cell, self._outputs, strict=True):
            sums[places] += rows.T
        return sums.T

    def added_by_parameter(self, by_cell: Iterable[Floats]) -> Floats:
        """A cell adds nothing for a parameter that does not vary in it."""
        padded = []
        for rows, inputs in zip(by_cell, self._inputs, strict=True):
            padded.append(np.zeros((len(self.parameters), rows.shape[1])))
            padded[-1][inputs] = rows
        return self.added(padded, len(self.parameters))

    @cached_property
    def _inputs(self) -> list[Integers]:
        names = self.parameters
        return [np.array([names.index(f.name) for f in each.factors]) for each in self.responses]

    @cached_property
    def _outputs(self) -> list[Integers]:
        """By cell, where its outputs go: a row for its region's sums, and one for those of all."""
        place = {output: number for number, output in enumerate(self.outputs)}
        return [
            np.array([[place[r, q] for q, _ in each.outputs] for r in (each.cell.region, ALL)])
            for each in self.responses
        ]


@dataclass(frozen=True, eq=False)
class Overall:
    parameters: Sequence[str]
    outputs: Sequence[tuple[str, str]]
    baseline: Floats
    columns: Columns
    sampled: Sampled | None
    """None if the cells' own results were enough."""

    @property
    def importance(self) -> Floats:
        return importance_of(self.columns)


def analyse_overall(analyses: Sequence[Analysis], sample: Sampler | None) -> Overall:
    """Changes add up over cells. Indices do not, so they need a sample of their own."""
    responses = [each.study.response for each in analyses]
    sums = Sums([replace(each, objective=None, over_time=False) for each in responses])

    def last_year(by_cell: Iterable[Floats]) -> list[Floats]:
        pairs = zip(by_cell, responses, strict=True)
        return [np.atleast_2d(rows)[:, own.projected_last] for rows, own in pairs]

    def summed(by_cell: Iterable[Floats]) -> Floats:
        return sums.added_by_parameter(last_year(by_cell))

    baseline, sampled = sums.added(last_year(each.baseline for each in analyses))[0], None
    if sample and len(analyses) > 1:
        (sampled,) = sample([sums.experiment])
        columns = dict(sampled.columns)
    else:
        columns = {n: summed(each.columns[n] for each in analyses) for n in analyses[0].columns}
    if "elasticity" in columns:
        values = (np.array([[f.value] for f in each.factors]) for each in responses)
        change = summed(v * a.columns["derivative"] for v, a in zip(values, analyses, strict=True))
        columns["elasticity"] = ratio(change, baseline, otherwise=np.nan) + 0.0
    columns["change_lower"] = summed(each.changes.lower for each in analyses)
    columns["change_upper"] = summed(each.changes.upper for each in analyses)
    if any(f.published is not None for each in responses for f in each.factors):
        together = sums.added(last_year(each.changes.published for each in analyses))
        columns["change_published"] = together.repeat(len(sums.parameters), axis=0)
    return Overall(sums.parameters, sums.outputs, baseline, columns, sampled)
