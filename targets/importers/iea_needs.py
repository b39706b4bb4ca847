"""Which rows of an IEA balance are worth keeping. Most are needed by no sum and no check."""

from targets.importers import iea_flows as flows
from targets.importers.account import is_unknown
from targets.importers.iea_flows import BRANCH, GROUP, INDUSTRY_FLOWS

ALWAYS, WITHOUT_SUPPLY, NEVER = "always", "where the place has no total supply", "never"
_SUBTOTALS_CHECKED = (flows.INDUSTRY, flows.MANUFACTURING)


def when_needed(flow: str, product: str) -> str:
    if flow in INDUSTRY_FLOWS:
        return ALWAYS
    if product == flows.ALL_PRODUCTS:
        return NEVER
    if is_unknown(flow) or BRANCH[flow] == flows.OWN_USE or flow in _SUBTOTALS_CHECKED:
        return ALWAYS
    group = GROUP.get(product)  # an unknown product may be of any
    if group in (None, "electricity") and flow in flows.ELECTRICITY_USES:
        return ALWAYS
    if group not in (None, *flows.FOSSIL_GROUPS):
        return NEVER
    if flow in flows.USES:
        return WITHOUT_SUPPLY
    return ALWAYS if flow == flows.SUPPLY or flow in flows.BUNKERS else NEVER
