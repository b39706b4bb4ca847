"""The World Industrial Model behind the common interface."""

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell, Runs
from model.interface import VINTAGES, Model, Vintages
from model.vocabulary import GROUPS, SWITCHING_GROUPS
from model.wim.parameters import WIM_PARAMETERS

SHARE_TREND_KEPT = "FsTrendKept"
PRICE_LAG = "PrcLag"
LARGE_BATCH = 8
"""Fewer runs use the complex kernel, which gives the same digits: a fit then compiles only one."""
_ALWAYS_FITTED = (
    "RetRate",
    "RetElas",
    "REINew",
    "TPCRemGR",
    "TPCNewGR",
    "TPCRemElas",
    "TPCAddElas",
)


class WorldIndustrialModel(Model):
    name = "wim"
    parameters = WIM_PARAMETERS
    learnt = (
        *("TPCRemElas", "TPCAddElas", *(f"FuelElas[{g},{g}]" for g in SWITCHING_GROUPS)),
        *(f"RFsNGr[{group}]" for group in GROUPS),
    )
    share_trends = ("RFsNGr", "NFsNGr")

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        return self._simulate(values, cell.as_runs)[0]

    def run_each(self, values: Numbers, runs: Runs) -> Numbers:
        return self._simulate(values, runs)[0]

    def physical_output(self, values: Numbers, cell: Cell) -> Numbers:
        p, producing = self.parameters.records(values)[:, None], cell.output > 0
        index = np.where(producing, cell.output / cell.output[0], 1)
        fraction, year = p["physical_output_fraction"], p["share_trend_year"]
        faded = cell.years - np.where(year.real > 0, year, cell.years[0])
        last_unfaded = np.maximum((faded.real <= 0).sum(axis=1, keepdims=True) - 1, 0)
        fall = np.maximum((producing * index)[last_unfaded] / index, 1)
        closed = 1 - p["fall_damping_kept"] ** np.where(faded.real > 0, faded, 0)
        growth = index**fraction / fall ** (closed * (1 - fraction))
        trend = (1 + p["physical_output_trend"]) ** (cell.years - cell.years[0])
        return cell.output[0] * producing * growth * trend

    def vintages(self, values: Floats, cell: Cell) -> Vintages:
        _, capacity, energy, shares, factor = self._simulate(values[None], cell.as_runs)
        capacity *= cell.output[0]
        shares_by_vintage = shares[:, [0, 1, 1]]  # new plant has the shares of added plant
        return Vintages(
            capacity=capacity[:, : len(VINTAGES)],
            idle=capacity[:, len(VINTAGES)],
            use=energy[:, :, None] * shares_by_vintage * factor[:, None, :],
        )

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        fitted: list[tuple[str, ...]] = [(name,) for name in _ALWAYS_FITTED]
        if not cell.output_in_tonnes:
            fitted.append(("DtoPFrac",))
        used = [group for group, use in zip(GROUPS, cell.base_group_use, strict=True) if use > 0]
        if len(used) > 1:
            fitted += [(f"FuelElas[{g},{g}]",) for g in used if g in SWITCHING_GROUPS]
            fitted += [(f"RFsNGr[{g}]", f"NFsNGr[{g}]") for g in used]
        return fitted

    def fade(self, last_year: int, kept: float) -> dict[str, float]:
        return {SHARE_TREND_KEPT: kept, "FsTrendYear": float(last_year)}

    def _simulate(self, values: Numbers, runs: Runs) -> tuple[Numbers, ...]:
        from model.wim import kernel

        if len(values) < LARGE_BATCH and not np.iscomplexobj(values):
            return tuple(each.real.copy() for each in self._simulate(values + 0j, runs))
        years, groups = runs.limits[-1], len(GROUPS)
        use = np.empty((len(values), years, groups), values.dtype)
        detail = [np.zeros((years, *shape), use.dtype) for shape in ((4,), (3,), (2, groups))]
        detail.append(np.ones((years, groups), use.dtype))
        records = self.parameters.records(values)
        perceived = np.empty((years, groups), use.dtype), np.empty(years, use.dtype)
        filled = use, *detail, *perceived
        kernel.simulate(records, *runs.arrays, bool(runs.arrays[-1].any()), *filled)
        return use, *detail
