"""Running a study on its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model.arrays import Floats
from studies.config.sensitivity import SensitivitySettings
from studies.engine import Engine
from studies.sensitivity.demand import DemandElasticity, demand_elasticities
from studies.sensitivity.local import local_columns
from studies.sensitivity.method import Columns, Method
from studies.sensitivity.sampling import Sampled, Sizes, sample_until_tight
from studies.sensitivity.setup import CellStudy


@dataclass(frozen=True, eq=False)
class Analysis:
    study: CellStudy
    baseline: Floats
    """By output."""
    demand: list[DemandElasticity]
    columns: Columns
    sampled: Sampled | None = None

    @property
    def importance(self) -> Floats:
        """What ranks the parameters, by input and output."""
        if "derivative" in self.columns:
            return np.abs(self.columns["effect_upper"] - self.columns["effect_lower"])
        return self.columns["ST" if "ST" in self.columns else "mu_star"]

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.importance).all())


def analyse(
    studies: Sequence[CellStudy],
    settings: SensitivitySettings,
    engine: Engine,
    *,
    seed: int,
    slow: bool,
) -> list[Analysis]:
    local = settings.method == "local"
    analyses = engine.map(partial(_at_own_values, local=local), studies, "Running the cells")
    if local:
        return analyses
    method = _method_named(settings.method)
    experiments = [study.response.experiment for study in studies]
    sizes = _sizes(method, settings, slow=slow)
    results = sample_until_tight(experiments, method, sizes, engine, seed=seed, slow=slow)
    return [
        replace(analysis, columns=sampled.columns, sampled=sampled)
        for analysis, sampled in zip(analyses, results, strict=True)
    ]


def _at_own_values(study: CellStudy, *, local: bool) -> Analysis:
    response = study.response
    baseline = response.baseline()
    demand = list(demand_elasticities(response.projection))
    return Analysis(study, baseline, demand, local_columns(response, baseline) if local else {})


def _method_named(name: str) -> Method:
    """SALib is slow to import, and a local study does without it."""
    if name == "morris":
        from studies.sensitivity.morris import Morris

        return Morris()
    from studies.sensitivity.sobol import Sobol

    return Sobol()


def _sizes(method: Method, settings: SensitivitySettings, *, slow: bool) -> Sizes:
    first, most = method.slow_sizes if slow else method.usual_sizes
    most = settings.samples or settings.max_samples or most
    return Sizes(settings.samples or min(first, most), most, settings.tolerance or method.tolerance)
