"""What a scenario does to fuels after the model has run: the needs of new routes, and switches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import GROUP_INDEX, Floats
from model.cell import Cell
from model.vocabulary import GROUPS, HYDROGEN, PROCESSES
from targets.units import JOULES_PER_BTU

_TBTU_PER_PJ = 1e3 / JOULES_PER_BTU
_LIQUIDS = ("petroleum", "renewables")
_NEVER_FEEDSTOCK = ("electricity", "heat")


def with_route_needs(
    scaled: Floats, unchanged: Floats, cell: Cell, mix_change: Floats, intensity: Floats
) -> Floats:
    """TBtu by year and group, with the electricity of new routes, and the gas of DRI, in full.

    The model only scales what the statistics show, which may be none, or be used for other things.

    Args:
        scaled: The model's use with the new routes; a batch of runs makes a first axis.
        unchanged: Its use with those of the reference case.
        cell: With the new routes.
        mix_change: By year and process, its `process_mix` less that of the reference case.
        intensity: GJ per tonne, by process and group.
    """
    per_tonne, tonnes = mix_change @ intensity * _TBTU_PER_PJ, cell.output
    if not cell.output_in_tonnes:
        all_fuels = ((cell.process_mix - mix_change) @ intensity).sum(axis=-1) * _TBTU_PER_PJ
        tonnes = unchanged.sum(axis=-1) / all_fuels
    more_dri = mix_change[:, [PROCESSES.index("DRI")]] > 0
    in_full = np.equal(GROUPS, "electricity") | (np.equal(GROUPS, "gas") & more_dri)
    needed = unchanged + per_tonne * tonnes[..., None]
    return np.where(in_full & (per_tonne.real > 0), needed, scaled)


@dataclass(frozen=True, eq=False)
class Switch:
    source: str
    target: str
    part: Floats
    """By year, as is `ratio`."""
    ratio: Floats


def blending(cell: Cell, change: Floats) -> list[Switch]:
    """The switches that add to the base year's share of biofuel in liquids, by year."""
    share, none = biofuel_blend(cell), np.zeros(len(change))
    more = np.maximum(change, 0) / (1 - share) if share < 1 else none
    less = np.maximum(-change, 0) / share if share else none
    return [Switch(*_LIQUIDS, more, none + 1), Switch(*_LIQUIDS[::-1], less, none + 1)]


def biofuel_blend(cell: Cell) -> float:
    """In the base year, by energy; NaN without liquids."""
    petroleum, biofuel = (float(cell.base_group_use[GROUPS.index(group)]) for group in _LIQUIDS)
    return biofuel / (petroleum + biofuel or np.nan)


def switched(
    use: Floats, parts: Mapping[str, Floats], switches: Sequence[Switch], cell: Cell
) -> tuple[Floats, dict[str, Floats], Floats]:
    """The use and its parts by year and fuel, and hydrogen by year. All switches act at once."""
    kept, shares = np.ones(use.shape[-2:]), cell.fuel_shares
    added, feedstock = np.zeros_like(use), np.zeros_like(use)
    hydrogen = np.zeros_like(use[..., 0])
    for switch in switches:
        taken = np.outer(switch.part, GROUPS.index(switch.source) == GROUP_INDEX)
        kept -= taken
        replacing = taken * switch.ratio[:, None]
        if switch.target == HYDROGEN:
            hydrogen += (use * replacing).sum(axis=-1)
            continue
        into = shares * (GROUPS.index(switch.target) == GROUP_INDEX)
        added += (use * replacing).sum(axis=-1, keepdims=True) * into
        if switch.target not in _NEVER_FEEDSTOCK:
            feedstock += (parts["feedstock"] * replacing).sum(axis=-1, keepdims=True) * into
    kept = kept.round(12).clip(min=0)  # parts that sum to one leave nothing
    left = {name: part * kept for name, part in parts.items()}
    return use * kept + added, left | {"feedstock": left["feedstock"] + feedstock}, hydrogen
