"""The sectors: for each, its members, their models, what drives them and their names in exports."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from model.interface import Model
from model.parameters import ParameterTable
from model.registry import MODELS, ROAD, TOP_DOWN, WIM
from model.vocabulary import INDUSTRIES

OUTPUT = "output"


@dataclass(frozen=True, eq=False)
class Sector:
    name: str
    members: tuple[str, ...]
    """As they stand in the `industry` column."""
    models: Mapping[str, Model]
    """By member. One that has none runs on the model that `--model` names."""
    drivers: tuple[str, ...]
    """What a cell needs: its `output`, or variables of the `macro` table.

    The first measures its activity, and stands as the `output` of its `History` and its `Cell`.
    """
    iamc_name: str
    iamc_subsectors: Mapping[str, str]
    """By member, where the IAMC's common definitions name it; with none, only a total."""
    is_biomass_liquid: bool = False
    activity: str = OUTPUT
    """What reports call the first driver."""


INDUSTRY = Sector(
    name="industry",
    members=INDUSTRIES,
    models={},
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
BUILDINGS = Sector(
    name="buildings",
    members=("residential", "commercial"),
    models={"residential": TOP_DOWN, "commercial": TOP_DOWN},
    drivers=("gdp", "population"),
    activity="GDP",
    iamc_name="Residential and Commercial",
    iamc_subsectors={},
)
TRANSPORT = Sector(
    name="transport",
    members=("road", "other_transport"),
    models={"road": ROAD, "other_transport": TOP_DOWN},
    drivers=("gdp", "population"),
    activity="GDP",
    iamc_name="Transportation",
    iamc_subsectors={},
    is_biomass_liquid=True,
)
SECTORS = (INDUSTRY, BUILDINGS, TRANSPORT)
FINAL_DEMAND = (INDUSTRY, BUILDINGS, TRANSPORT)
"""In a run with all of these, refining follows their liquids."""
SECTOR_OF = {member: sector for sector in SECTORS for member in sector.members}
_MIXED_ACTIVITY = " or ".join(dict.fromkeys(sector.activity for sector in SECTORS))
ACTIVITIES = {_MIXED_ACTIVITY, *(sector.activity for sector in SECTORS)}
SECTOR_MODELS = tuple(dict.fromkeys(m for sector in SECTORS for m in sector.models.values()))
BUILT_IN = (*MODELS.values(), *SECTOR_MODELS)
SHARE_TRENDS = tuple(dict.fromkeys(family for model in BUILT_IN for family in model.share_trends))


def model_for(member: str, chosen: Model = WIM) -> Model:
    """A run's choice among the models of industry leaves other members their own."""
    return SECTOR_OF[member].models.get(member, chosen) if chosen.name in MODELS else chosen


def activity_of(members: Iterable[str], *, capital: bool = False) -> str:
    names = {SECTOR_OF[member].activity for member in members}
    name = names.pop() if len(names) == 1 else _MIXED_ACTIVITY
    return name[0].upper() + name[1:] if capital else name


def is_of_another_sector(parameter: str, member: str) -> bool:
    """Whether built-in models have the parameter, but none that the member can run on."""
    own = (model_for(member, model) for model in MODELS.values())
    is_built_in = any(parameter in model.parameters for model in BUILT_IN)
    return is_built_in and not any(parameter in model.parameters for model in own)


def parameters_for(members: Iterable[str], chosen: Model = WIM) -> ParameterTable:
    """Those of all the models that these members run on."""
    tables = dict.fromkeys(model_for(member, chosen).parameters for member in members)
    return ParameterTable(*dict.fromkeys(family for table in tables for family in table.families))
