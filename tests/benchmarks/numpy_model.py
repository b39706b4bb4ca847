"""The model in NumPy: a loop over the years, vectorised over fuel groups and parameter sets."""

import numpy as np

from model.interface import Model
from model.wim.model import WorldIndustrialModel


class NumpyModel(WorldIndustrialModel):
    run_each = Model.run_each

    def run_batch(self, values, cell):
        p = self.parameters.records(values)
        old, young = _energy(p, cell)
        use = _shares(p, cell, "existing", 1.0) * old[..., None]
        use += _shares(p, cell, "added", p["added_share_factor"]) * young[..., None]
        if cell.process_mix.any():
            per_tonne = np.einsum("yk,nkg->yng", cell.process_mix, p["process_intensity"])
            use *= np.divide(per_tonne, per_tonne[0], out=np.ones_like(use), where=per_tonne[0] > 0)
        return use.transpose(1, 0, 2)


def _energy(p, cell):
    """Of the existing and the added vintage, by year and set."""
    age, log_price = (cell.years - cell.years[0])[:, None], cell.log_price_change[:, None]
    required = (cell.output[:, None] / cell.output[0]) ** p["physical_output_fraction"]
    required *= (1 + p["physical_output_trend"]) ** age
    old_intensity = (1 + p["existing_intensity_trend"]) ** age
    old_intensity *= np.exp(p["existing_intensity_elasticity"] * log_price.cumsum(axis=0))
    new_intensity = p["new_relative_intensity"] * (1 + p["new_intensity_trend"]) ** age
    added_response = np.exp(p["added_intensity_elasticity"] * log_price.cumsum(axis=0))
    retirement_response = np.exp(p["retirement_elasticity"] * log_price)

    old, young = np.ones_like(required), np.zeros_like(required)
    existing, added, added_energy, rate = 1.0, 0.0, 0.0, p["retirement_rate"]
    for y in range(1, len(age)):
        rate = np.minimum(1, rate * retirement_response[y])
        existing = existing * (1 - rate)
        new = np.maximum(0, required[y] - existing - added)
        added = added + new
        added_energy = added_energy + new * new_intensity[y]
        old[y] = np.clip(required[y] - added, 0, existing)
        young[y] = added_energy * (required[y] - old[y]) / np.maximum(added, 1e-300)
    return cell.base_use.sum() * old * old_intensity, cell.base_use.sum() * young * added_response


def _shares(p, cell, vintage, first_factor):
    """By year, set and group."""
    u = cell.group_price_change
    growth = np.repeat(1 + p[f"{vintage}_share_trend"][None], len(u), axis=0)
    effects = np.tensordot(u[:, :4] - 1, p["fuel_elasticity"], axes=(1, 2))
    growth[..., :4] *= np.maximum(0.1, 1 + effects)
    fraction, elasticity = p[f"{vintage}_pool_fraction"], p[f"{vintage}_pool_elasticity"]
    has_pool = fraction.any()

    shares = np.empty_like(growth)
    shares[0] = cell.base_group_use * first_factor
    for y in range(1, len(u)):
        shares[y] = shares[y - 1] * growth[y]
        if has_pool:
            pool = shares[y] * fraction
            wanted = pool * u[y] ** elasticity
            shares[y] += wanted * (pool.sum(axis=1) / wanted.sum(axis=1))[:, None] - pool
    return shares / shares.sum(axis=2, keepdims=True)
