"""The built-in models."""

from model.aperc import ApercModel
from model.buildings import TopDownModel
from model.interface import Model
from model.road import RoadModel
from model.vocabulary import Names
from model.wim.model import WorldIndustrialModel

WIM = WorldIndustrialModel()
APERC = ApercModel()
TOP_DOWN = TopDownModel()
ROAD = RoadModel()
MODELS = {model.name: model for model in (WIM, APERC, ApercModel(improved_efficiency=True))}
"""Those of industry, by the names that `--model` takes."""


def model_named(name: str) -> Model:
    return MODELS[Names("model", dict.fromkeys(MODELS, ())).parse(name)]
