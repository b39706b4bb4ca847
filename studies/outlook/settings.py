"""A region's numbers for the rules, read from WIMInput.xml."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from model.rule_parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.wiminput import WimInput

Rules = Any
"""A record with the fields of a table in `model.rule_parameters`: `rules.trend_years`."""


def rule_settings(
    params: WimInput,
    region: str,
    industry: str | None = None,
    changes: Mapping[str, float] | None = None,
) -> Rules:
    table = INDUSTRY_RULE_PARAMETERS if industry else REGION_RULE_PARAMETERS
    values = table.vector(industry or region, {**params.given(region, industry), **(changes or {})})
    return table.records(values[None]).view(np.recarray)[0]
