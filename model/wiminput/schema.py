"""The XSD, derived from the parameter tables. `python -m model.wiminput.schema` rewrites it."""

import math
from pathlib import Path

from lxml import etree
from lxml.builder import ElementMaker

from model.parameters import Family
from model.vocabulary import INDUSTRIES
from model.wiminput.reading import INDUSTRY_ELEMENTS, REGION_ELEMENTS, VERSION

SCHEMA_FILE = Path(__file__).with_name("WIMInput.xsd")

_NAMESPACE = "http://www.w3.org/2001/XMLSchema"
xs = ElementMaker(namespace=_NAMESPACE, nsmap={"xs": _NAMESPACE})


def schema_bytes() -> bytes:
    families = (*REGION_ELEMENTS.families, *INDUSTRY_ELEMENTS.families)
    schema = xs.schema(
        _container("WIMInput", xs.attribute(name="version", type="xs:string", fixed=VERSION)),
        _container("Region", xs.attribute(name="name", type="xs:string", use="required")),
        _container("Industry", _choice("name", INDUSTRIES)),
        _container("Sector", xs.attribute(name="name", type="xs:string")),
        *(part for family in families for part in (_range(family), _value(family))),
    )
    return etree.tostring(schema, encoding="UTF-8", xml_declaration=True, pretty_print=True)


def _container(name: str, attribute: etree._Element) -> etree._Element:
    """Lax content checks the elements that are declared here and allows the user's own."""
    content = xs.sequence(xs.any(processContents="lax", minOccurs="0", maxOccurs="unbounded"))
    others = xs.anyAttribute(processContents="skip")
    return xs.element(xs.complexType(content, attribute, others), name=name)


def _choice(name: str, labels: tuple[str, ...]) -> etree._Element:
    allowed = xs.restriction(xs.pattern(value="|".join(labels)), base="xs:string")
    return xs.attribute(xs.simpleType(allowed), name=name, use="required")


def _range(family: Family) -> etree._Element:
    limits = zip(("minInclusive", "maxInclusive"), family.valid, strict=True)
    facets = (xs(facet, value=f"{limit:g}") for facet, limit in limits if math.isfinite(limit))
    return xs.simpleType(xs.restriction(*facets, base="xs:double"), name=f"{family.element}Value")


def _value(family: Family) -> etree._Element:
    meaning = family.meaning.format(*(f"@{axis.attribute}" for axis in family.axes))
    content = xs.extension(
        *(_choice(axis.attribute, axis.labels) for axis in family.axes),
        xs.anyAttribute(processContents="skip"),
        base=f"{family.element}Value",
    )
    return xs.element(
        xs.annotation(xs.documentation(meaning)),
        xs.complexType(xs.simpleContent(content)),
        name=family.element,
    )


if __name__ == "__main__":
    SCHEMA_FILE.write_bytes(schema_bytes())
