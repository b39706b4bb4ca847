"""Finding and checking the values in a parsed WIMInput.xml."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from lxml import etree

from model.errors import InputError
from model.notes import Note, Severity
from model.parameters import Family, ParameterTable
from model.power import POWER_PARAMETERS
from model.registry import WIM
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.sectors import BUILT_IN
from model.vocabulary import (
    INDUSTRIES,
    INDUSTRY_NAMES,
    POWER_NAMES,
    did_you_mean,
    region_code,
    spelling_key,
)
from model.wiminput.document import attribute, name_of, text_of

VERSION = "1"

REGION_ELEMENTS = REGION_RULE_PARAMETERS
COMPLETE_INDUSTRY = ParameterTable(*WIM.parameters.families, *INDUSTRY_RULE_PARAMETERS.families)
"""What a complete file holds for each industry."""

_TABLES = (COMPLETE_INDUSTRY, *(model.parameters for model in BUILT_IN), POWER_PARAMETERS)
INDUSTRY_ELEMENTS = ParameterTable(*dict.fromkeys(f for table in _TABLES for f in table.families))


Place = tuple[str, str | None]
"""A region's key and an industry; None stands for the region itself."""

_NO_EFFECT = "Parts of WIMInput.xml with no effect"
_LIMITS = ("region", "industry", "fuel", "price", "process", "year", "unit")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)


def place_of(region: str, industry: str | None) -> Place:
    return spelling_key(region_code(region)), industry


def tag_of(member: str) -> str:
    return "Industry" if member in INDUSTRIES else "Sector"


def _is_member(element: etree._Element) -> bool:
    """A <Sector> that names no member is the user's own element."""
    tag, name = spelling_key(name_of(element)), attribute(element, "name") or ""
    is_known = INDUSTRY_NAMES.find(name) or POWER_NAMES.find(name)
    return tag == "industry" or (tag == "sector" and bool(is_known))


@dataclass
class Block:
    """What the file says of one region or one cell."""

    element: etree._Element
    values: dict[str, float] = field(default_factory=dict)
    holders: dict[str, list[etree._Element]] = field(default_factory=dict)


class Reader:
    """Walks the tree once, and raises every problem together."""

    def __init__(self, root: etree._Element, source: str) -> None:
        self.blocks: dict[Place, Block] = {}
        self.regions: list[str] = []
        self._source = source
        self._problems: list[str] = []
        self._unknown: dict[str, str] = {}
        self._named: dict[tuple[object, ...], tuple[Family, str]] = {}
        self._check_root(root)
        self._visit(root, self._read_root_child)
        if self._problems:
            raise InputError(self._problems)

    @property
    def notes(self) -> list[str]:
        return list(self._unknown.values())

    def _check_root(self, root: etree._Element) -> None:
        if spelling_key(name_of(root)) != "wiminput":
            raise InputError(f"{self._source}: the root is <{name_of(root)}>, not <WIMInput>.")
        version = (attribute(root, "version") or VERSION).strip()
        if version not in (VERSION, f"{VERSION}.0"):
            raise InputError(
                f"{self._source}: version '{version}' is unknown; this release reads {VERSION}."
            )

    def _visit(self, parent: etree._Element, read: Callable[[etree._Element], None]) -> None:
        for child in parent.iterchildren(etree.Element):
            try:
                read(child)
            except InputError as error:
                self._problems.append(f"{self._where(child)}: {error}")

    def _where(self, element: etree._Element) -> str:
        return f"{self._source}, line {element.sourceline}"

    def _read_root_child(self, element: etree._Element) -> None:
        if spelling_key(name_of(element)) != "region":
            return self._note_unknown(element)
        region = region_code(_required(element, "name"))
        self._note_attributes(element, ["name"])
        if region not in self.regions:
            self.regions.append(region)
        self.blocks.setdefault(place_of(region, None), Block(element))
        return self._visit(element, lambda child: self._read_region_child(child, region))

    def _read_region_child(self, element: etree._Element, region: str) -> None:
        if not _is_member(element):
            return self._read_value(element, REGION_ELEMENTS, self.blocks[place_of(region, None)])
        name = _required(element, "name")
        industry = POWER_NAMES.find(name) or INDUSTRY_NAMES.parse(name)
        self._note_attributes(element, ["name"])
        block = self.blocks.setdefault(place_of(region, industry), Block(element))
        return self._visit(element, lambda child: self._read_value(child, INDUSTRY_ELEMENTS, block))

    def _read_value(self, element: etree._Element, table: ParameterTable, block: Block) -> None:
        # A complete file repeats the same few elements in every cell.
        spelling = (table, element.tag, *element.items())
        if spelling not in self._named:
            if (family := table.family(name_of(element))) is None:
                self._note_unknown(element)
                return
            labels = tuple(axis.parse(_required(element, axis.attribute)) for axis in family.axes)
            self._named[spelling] = family, family.member_name(labels)
            self._note_attributes(element, [axis.attribute for axis in family.axes])
        for child in element.iterchildren(etree.Element):
            self._note_unknown(child)
        family, name = self._named[spelling]
        value = _number(text_of(element), name, family)
        if block.values.setdefault(name, value) != value:
            first = block.holders[name][0].sourceline
            raise InputError(f"{name} is given again, with another value than on line {first}.")
        block.holders.setdefault(name, []).append(element)

    def _note_unknown(self, element: etree._Element) -> None:
        """An element of the user's own is kept; one of ours in the wrong place is a mistake."""
        name = name_of(element)
        if name in self._unknown:
            return
        if INDUSTRY_ELEMENTS.family(name):
            raise InputError(f"<{name}> must stand inside an <Industry> or a known <Sector>.")
        if REGION_ELEMENTS.family(name) or _is_member(element):
            raise InputError(f"<{name}> must stand directly inside a <Region>.")
        known = [f.element for f in (*INDUSTRY_ELEMENTS.families, *REGION_ELEMENTS.families)]
        hint = did_you_mean(name, ["Region", "Industry", *known]) if len(self._unknown) < 50 else ""
        text = f"{self._where(element)}: <{name}> is kept but has no effect.{hint}"
        has_figures = any(_NUMBER.fullmatch(part.strip()) for part in element.xpath(".//text()"))
        severity = Severity.WARNING if has_figures else Severity.CAUTION
        self._unknown[name] = Note(text, _NO_EFFECT, severity)

    def _note_attributes(self, element: etree._Element, read: Collection[str]) -> None:
        """Any remark may stand in an attribute, but not a figure or a limit on a value."""
        for key, value in element.items():
            if key.casefold() not in read and (
                key.casefold() in _LIMITS or _NUMBER.fullmatch(value)
            ):
                text = (
                    f"{self._where(element)}: the attribute '{key}' of <{name_of(element)}> is "
                    "kept but has no effect."
                )
                note = Note(text, _NO_EFFECT, Severity.WARNING)
                self._unknown.setdefault(f"{name_of(element)} {key}", note)


def _required(element: etree._Element, name: str) -> str:
    value = attribute(element, name)
    if value is None or not value.strip():
        raise InputError(f"<{name_of(element)}> needs the attribute '{name}'.")
    return value


def _number(text: str, name: str, family: Family) -> float:
    # Fortran writes 1.5D-2, and word processors a true minus sign.
    plain = text.replace("\N{MINUS SIGN}", "-").lower()
    value = float(plain.replace("d", "e")) if _NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(value):
        hint = " Write decimals with a point." if "," in text else ""
        raise InputError(f"{name} is '{text[:40]}', which is not a number.{hint}")
    lowest, highest = family.valid
    if not lowest <= value <= highest:
        raise InputError(f"{name} is {text}, outside its range of {lowest:g} to {highest:g}.")
    return value
