"""Which elements may stand where."""

from model.parameters import ParameterTable
from model.registry import MODELS, WIM
from model.rule_parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS

VERSION = "1"

REGION_ELEMENTS = REGION_RULE_PARAMETERS
COMPLETE_INDUSTRY = ParameterTable(*WIM.parameters.families, *INDUSTRY_RULE_PARAMETERS.families)
"""What a complete file holds for each industry."""

_TABLES = (COMPLETE_INDUSTRY, *(model.parameters for model in MODELS.values()))
INDUSTRY_ELEMENTS = ParameterTable(*dict.fromkeys(f for table in _TABLES for f in table.families))
