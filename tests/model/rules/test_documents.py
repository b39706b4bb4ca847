import pkgutil
import re

from model.rules.parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from tests.support import ROOT

EQUATIONS = (ROOT / "docs/developers/equations.md").read_text("utf-8")


def test_every_function_that_is_named_exists():
    names = re.findall(r"`(\w+(?:\.\w+)+)`", EQUATIONS)
    assert len(names) > 30
    for name in names:
        assert pkgutil.resolve_name(name)


def test_each_of_the_35_equations_has_one_row():
    rows = re.findall(r"^\| (\d+)(?:-(\d+))? \|", EQUATIONS, re.MULTILINE)
    numbers = [n for first, last in rows for n in range(int(first), int(last or first) + 1)]
    assert numbers == list(range(1, 36))


def test_every_number_of_the_rules_is_documented():
    page = (ROOT / "docs/reference/parameters.md").read_text("utf-8")
    families = (*REGION_RULE_PARAMETERS.families, *INDUSTRY_RULE_PARAMETERS.families)
    assert [family.element for family in families if f"`{family.element}" not in page] == []
