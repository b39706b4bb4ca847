"""The flows and products of an IEA balance, and what each means to the model."""

import re
from collections.abc import Collection

from model.vocabulary import FUEL_NAMES, GROUP_OF_FUEL, INDUSTRIES, INDUSTRY_NAMES
from targets.importers.steps.labels import CodeTable
from targets.importers.steps.log import MEMO_ITEM, ImportLog, is_unknown

FLOWS = CodeTable("iea_flows")
PRODUCTS = CodeTable("iea_products")

SUPPLY, FINAL, TRANSFORMATION, OWN_USE = "TES", "TFC", "TOTTRANF", "TOTENGY"
BUNKERS = ("MARBUNK", "AVBUNK")
FURNACES = ("TBLASTFUR", "TCOKEOVS", "EBLASTFUR", "ECOKEOVS")
THROUGHPUT, REFINERY_FUEL = "TREFINER", "EREFINER"
INDUSTRY, MANUFACTURING, FEEDSTOCK = "TOTIND", "MANUFACT", "NECHEM"
TRANSPORT = "TOTTRANS"
ALL_PRODUCTS, ELECTRICITY = "TOTAL", "ELECTR"
RAW_COALS = ("ANTCOAL", "COKCOAL", "BITCOAL", "SUBCOAL", "LIGNITE")
RAW_OILS = ("CRUDEOIL", "NGL", "REFFEEDS", "ADDITIVE", "NONCRUDE")
WITHOUT_DETAIL = {"HARDCOAL": RAW_COALS, "BROWN": RAW_COALS, "CRNGFEED": RAW_OILS}
"""The products marked "if no detail", and those that each may stand for."""
FOSSIL_GROUPS = ("petroleum", "gas", "coal")

BRANCH = {code: [code, *FLOWS.above(code)][-1] for code in FLOWS.rows}
"""The top of each flow's tree of subtotals."""
GROUP = {code: GROUP_OF_FUEL.get(row["fuel"], "") for code, row in PRODUCTS.rows.items()}
USES = {code for code, top in BRANCH.items() if top in (FINAL, TRANSFORMATION, OWN_USE, "DISTLOSS")}
# EIA's figure for electricity is net of what power stations use, and of losses.
ELECTRICITY_USES = {code for code, top in BRANCH.items() if top in (FINAL, OWN_USE)} - {
    *(OWN_USE, "EPOWERPLT", "EPUMPST")
}

MEMBER_OF = {code: row["industry"] for code, row in FLOWS.rows.items() if row["industry"]}
INDUSTRY_FLOWS = {code: member for code, member in MEMBER_OF.items() if member in INDUSTRIES}

_NOT_SUMMED = "memo"
# Some of these also name subtotals, which would be compared with their parts and not added to them.
_FUEL_OF_WORD = {"coal": "CL", "oil": "OP", "petroleum": "OP", "renewables": "OR"}
_ANY_COAL = "OGASES"
"""Stands for a label mapped to coal: it is in each subtotal of coal, and may have either sign."""
_SUFFIX = re.compile(r"\((transf|transformation|energy|own use)\.?\)\s*$", re.IGNORECASE)
_OUTPUT = re.compile(r"\s*(electricity|heat) output", re.IGNORECASE)
ALWAYS, WITHOUT_SUPPLY, NEVER = "always", "where the place has no total supply", "never"
_SUBTOTALS_CHECKED = (INDUSTRY, MANUFACTURING)


def sign(flow: str) -> float:
    """What turns a flow into consumption: a balance shows inputs and own use as negative."""
    return 1.0 if flow == SUPPLY or BRANCH[flow] == FINAL else -1.0


def flow_name(flow: str) -> str:
    """Its name, told apart from a flow of the same name."""
    name = FLOWS.name(flow)
    if len(FLOWS.matches(name)) == 1:
        return name
    return f"{name} ({'own use' if BRANCH[flow] == OWN_USE else 'transformation'})"


def find_flows(log: ImportLog, *labels: str) -> list[str]:
    """One code; or two, of transformation and own use, where the name does not tell them apart."""
    found = log.identify("flow", _flow_codes, *labels, find_meaning=_mapped_flow)
    if is_unknown(found):
        return [found]
    codes, name = found.split(), labels[-1].strip()
    if found in ("ELOUTPUT", "HEATOUT"):
        log.leave_out("flow", name, "output of electricity or heat, in another unit")
        return []
    if found == _NOT_SUMMED:
        log.leave_out("flow", name, MEMO_ITEM)
        return []
    if len(codes) == 1:
        is_shared = len(FLOWS.matches(name)) > 1
        log.keep_label("flow", found, flow_name(found) if is_shared else name)
    return codes


def find_product(log: ImportLog, *labels: str) -> str:
    """The code of a fuel, of `ALL_PRODUCTS` or of an unknown label. Any other is left out."""
    code = log.identify("product", _product_code, *labels, find_meaning=_mapped_product)
    if not code or is_unknown(code):
        return code
    if GROUP.get(code):
        log.keep_label("product", code, labels[-1])
        return code
    is_subtotal = code in (ALL_PRODUCTS, "MRENEW", "MTOTOTHER")
    other = MEMO_ITEM if code == _NOT_SUMMED else "not a fuel of industry"
    log.leave_out("product", labels[-1], "a subtotal" if is_subtotal else other)
    return code if code == ALL_PRODUCTS else ""


def _flow_codes(label: str) -> str:
    if output := _OUTPUT.match(label):
        label = output[0]
    codes = FLOWS.matches(label)
    if not codes and (suffix := _SUFFIX.search(label)):
        branch = TRANSFORMATION if suffix[1].casefold().startswith("transf") else OWN_USE
        codes = [code for code in FLOWS.matches(label[: suffix.start()]) if BRANCH[code] == branch]
    # Feedstock is the one memo item that is used, so no other spelling of it may pass for a memo.
    if not codes and _is_memo(label) and not re.search("chem|feedstock", label, re.IGNORECASE):
        return _NOT_SUMMED
    return " ".join(codes)


def _product_code(label: str) -> str | None:
    return PRODUCTS.find(label) or (_NOT_SUMMED if _is_memo(label) else None)


def _is_memo(label: str) -> bool:
    return label.strip().casefold().startswith("memo")


def _mapped_flow(meaning: str) -> str:
    """A flow, or an industry of the model, for which one of its flows stands."""
    industry = INDUSTRY_NAMES.find(meaning)
    own = [code for code, name in MEMBER_OF.items() if name == industry and code != FEEDSTOCK]
    return _flow_codes(meaning) or "".join(own[-1:])


def _mapped_product(meaning: str) -> str | None:
    """A product, or a fuel of the model, for which one of its single products stands."""
    fuel = _FUEL_OF_WORD.get(meaning.casefold())
    if not fuel and (code := PRODUCTS.find(meaning)):
        return code
    fuel = fuel or FUEL_NAMES.find(meaning)
    codes = [code for code, row in PRODUCTS.rows.items() if row["fuel"] == fuel]
    return _ANY_COAL if fuel == "CL" else next(reversed(codes), None)


def has_transport(uses: Collection[str]) -> bool:
    return any(FLOWS.is_within(flow, [TRANSPORT]) for flow in uses)


def when_needed(flow: str, product: str, uses: Collection[str]) -> str:
    """When to keep a row, if `uses` are the flows to bring. Most are in no sum and no check."""
    if flow in INDUSTRY_FLOWS or flow in uses:
        return ALWAYS
    if product == ALL_PRODUCTS:
        return NEVER
    if is_unknown(flow) or BRANCH[flow] == OWN_USE or flow in _SUBTOTALS_CHECKED:
        return ALWAYS
    if TRANSPORT in (flow, *FLOWS.above(flow)) and has_transport(uses):
        return ALWAYS
    group = GROUP.get(product)  # an unknown product may be of any
    if group in (None, "electricity") and flow in ELECTRICITY_USES:
        return ALWAYS
    if group not in (None, *FOSSIL_GROUPS):
        return NEVER
    if flow in USES:
        return WITHOUT_SUPPLY
    return ALWAYS if flow == SUPPLY or flow in BUNKERS else NEVER
