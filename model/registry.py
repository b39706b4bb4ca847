"""The built-in models, by the names that `--model` takes."""

from model.aperc import ApercModel
from model.interface import Model
from model.vocabulary import Names
from model.wim.model import WorldIndustrialModel

WIM = WorldIndustrialModel()
APERC = ApercModel()
MODELS = {model.name: model for model in (WIM, APERC, ApercModel(improved_efficiency=True))}


def model_named(name: str) -> Model:
    return MODELS[Names("model", dict.fromkeys(MODELS, ())).parse(name)]
