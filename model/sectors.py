"""The sectors: for each, its members, their model, what drives them and their names in exports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from model.errors import InputError
from model.interface import Model
from model.registry import WIM
from model.vocabulary import INDUSTRIES

OUTPUT = "output"


@dataclass(frozen=True, eq=False)
class Sector:
    name: str
    members: tuple[str, ...]
    """As they stand in the `industry` column."""
    model: Model
    """Unless the user names another."""
    drivers: tuple[str, ...]
    """What a cell needs: its `output`, or variables of the `macro` table.

    The first measures its activity, and stands as the `output` of its `History` and its `Cell`.
    """
    iamc_name: str
    iamc_subsectors: Mapping[str, str]
    """By member, where the IAMC's common definitions have a name for it."""


INDUSTRY = Sector(
    name="industry",
    members=INDUSTRIES,
    model=WIM,
    drivers=(OUTPUT,),
    iamc_name="Industry",
    iamc_subsectors={
        "steel": "Iron and Steel",
        "nonferrous": "Non-Ferrous Metals",
        "minerals": "Non-Metallic Minerals",
        "basic_chemicals": "Chemicals",
        "other_chemicals": "Chemicals",
        "paper": "Pulp and Paper",
    },
)
SECTORS = (INDUSTRY,)
SECTOR_OF = {member: sector for sector in SECTORS for member in sector.members}


def default_model(members: Iterable[str]) -> Model:
    """The model of these members' sector."""
    first, *others = dict.fromkeys(SECTOR_OF[member] for member in members)
    if other := next((sector for sector in others if sector.model is not first.model), None):
        raise InputError(f"{first.name} and {other.name} have different models. Run each alone.")
    return first.model
