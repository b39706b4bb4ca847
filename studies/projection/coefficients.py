"""What was learnt about how output and GDP grow. `python -m studies.learnt` rebuilds the table."""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from model.arrays import Floats, Integers
from model.rules.gdp import CobbDouglas
from model.rules.output import IncomeRule

TABLE_FILE = Path(__file__).with_name("coefficients.csv")
MANUFACTURING = "other_manufacturing"


@dataclass(frozen=True)
class ErrorRule:
    """The standard deviation of a forecast of log output: scale x swing^a x horizon^b."""

    scale: float
    swing_power: float
    horizon_power: float

    def at(self, swing: float, horizons: Integers) -> Floats:
        """`swing` is the standard deviation of the series' own yearly growth."""
        return self.scale * swing**self.swing_power * np.maximum(horizons, 0) ** self.horizon_power


@dataclass(frozen=True, eq=False)
class Coefficients:
    income: Mapping[str, IncomeRule]
    """By the industry whose series they were learnt from."""
    cobb_douglas: CobbDouglas
    usual_growth: float
    """Of log GDP a head, a year."""
    error: ErrorRule

    def income_rule(self, industry: str, *, in_tonnes: bool) -> IncomeRule:
        """Minerals are building materials. The series of `nonferrous` is tonnes of aluminium."""
        if industry == "minerals":
            industry = "steel" if in_tonnes else "construction"
        if industry == "nonferrous" and not in_tonnes:
            industry = MANUFACTURING
        return self.income.get(industry, self.income[MANUFACTURING])

    def rows(self) -> Iterator[tuple[str, str, float]]:
        """Each subject, coefficient and value."""
        rules = {name: asdict(rule) for name, rule in self.income.items()}
        rules["gdp"] = {**asdict(self.cobb_douglas), "usual_growth": self.usual_growth}
        rules["error"] = asdict(self.error)
        for subject, values in rules.items():
            yield from ((subject, name, value) for name, value in values.items())

    def write(self, path: Path) -> None:
        lines = [f"{subject},{name},{value:.5f}" for subject, name, value in self.rows()]
        path.write_text("\n".join(["subject,coefficient,value", *lines, ""]), "utf-8", newline="\n")


@cache
def shipped_coefficients() -> Coefficients:
    rules: dict[str, dict[str, float]] = {}
    for subject, name, value in list(csv.reader(TABLE_FILE.read_text("utf-8").splitlines()))[1:]:
        rules.setdefault(subject, {})[name] = float(value)
    gdp, error = rules.pop("gdp"), ErrorRule(**rules.pop("error"))
    usual_growth = gdp.pop("usual_growth")
    income = {industry: IncomeRule(**values) for industry, values in rules.items()}
    return Coefficients(income, CobbDouglas(**gdp), usual_growth, error)
