"""A WIMInput.xml in memory."""

import copy
import math
from collections.abc import Iterable, Mapping
from pathlib import Path

from lxml import etree

from model.arrays import Floats
from model.countries import find_region
from model.parameters import Parameter, ParameterTable
from model.power import POWER_PARAMETERS
from model.sectors import model_for
from model.text import read_small_file
from model.vocabulary import INDUSTRIES, MEMBERS, POWER, REGIONS
from model.wiminput.document import Document, append, replace_text
from model.wiminput.origin import Origin
from model.wiminput.reading import (
    COMPLETE_INDUSTRY,
    INDUSTRY_ELEMENTS,
    REGION_ELEMENTS,
    VERSION,
    Block,
    Place,
    Reader,
    place_of,
    tag_of,
)

LIMIT_MB = 50

Changes = Mapping[tuple[str, str], Mapping[str, float]]
"""New values by region and industry, and then by parameter name."""


class WimInput:
    """The values that a file gives. Whatever it leaves out takes its default."""

    def __init__(self, data: bytes | None = None, source: str = "WIMInput.xml") -> None:
        """Parse and check a file's bytes; with none, everything is at its default."""
        self._data = data
        self._source = source
        self._changes: Changes = {}
        reader = Reader(Document.parse(data, source).root, source) if data is not None else None
        blocks = reader.blocks if reader else {}
        self._values = {place: block.values for place, block in blocks.items()}
        origins = {place: Origin.read(block.element) for place, block in blocks.items()}
        self._origins = {place: origin for place, origin in origins.items() if origin}
        self.regions = tuple(reader.regions if reader else ())
        self.notes = tuple(reader.notes if reader else ())

    @classmethod
    def read(cls, path: Path) -> "WimInput":
        return cls(read_small_file(path, limit_mb=LIMIT_MB), str(path))

    def given(self, region: str, industry: str | None = None) -> Mapping[str, float]:
        """What the file itself says of a cell, or of a region as a whole."""
        return self._values.get(self._place(region, industry), {})

    def _place(self, region: str, industry: str | None) -> Place:
        """Under the file's own label for the region."""
        if place_of(region, None) not in self._values:
            region = find_region(region, self.regions) or region
        return place_of(region, industry)

    def origin(self, region: str, industry: str) -> Origin | None:
        return self._origins.get(self._place(region, industry))

    @property
    def has_origins(self) -> bool:
        return bool(self._origins)

    def with_origins(self, origins: Mapping[tuple[str, str], Origin]) -> "WimInput":
        """They are written with the cells that have changes."""
        changed = copy.copy(self)
        changed._origins = self._origins | {self._place(*key): new for key, new in origins.items()}
        return changed

    def vector(self, table: ParameterTable, region: str, industry: str | None = None) -> Floats:
        """All the values of a table for a cell, or for a region as a whole."""
        return table.vector(industry or region, self.given(region, industry))

    def with_values(self, changes: Changes) -> "WimInput":
        changed, merged = copy.copy(self), dict(self._changes)
        changed._changes, changed._values = merged, dict(self._values)
        for key, values in changes.items():
            merged[key] = {**merged.get(key, {}), **values}
            changed._values[self._place(*key)] = {**self.given(*key), **values}
        return changed

    def to_bytes(self, changes: Changes | None = None) -> bytes:
        """This file with only the changes made; or, if there was no file, a complete one."""
        changes = self.with_values(changes or {})._changes
        origins = {key: each.attributes() for key in changes if (each := self.origin(*key))}
        if self._data is None:
            return _complete_file(changes, origins)
        document = Document.parse(self._data, self._source)
        blocks = Reader(document.root, self._source).blocks
        for (region, industry), values in changes.items():
            region_place, place = self._place(region, None), self._place(region, industry)
            if region_place not in blocks:
                blocks[region_place] = Block(append(document.root, "Region", {"name": region}))
            if place not in blocks:
                parent = blocks[region_place].element
                blocks[place] = Block(append(parent, tag_of(industry), {"name": industry}))
            _change(blocks[place], values)
            blocks[place].element.attrib.update(origins.get((region, industry), {}))
        return document.to_bytes()


def _change(block: Block, values: Mapping[str, float]) -> None:
    for name, value in values.items():
        if block.values.get(name) == value:
            continue
        parameter = INDUSTRY_ELEMENTS[name]
        holders = block.holders.get(name) or [
            append(block.element, parameter.family.element, _attributes(parameter))
        ]
        for holder in holders:
            replace_text(holder, repr(float(value)))


def _attributes(parameter: Parameter) -> dict[str, str]:
    names = (axis.attribute for axis in parameter.family.axes)
    return dict(zip(names, parameter.labels, strict=True))


def _defaults(table: ParameterTable, owner: str) -> dict[str, float]:
    defaults = {p.name: p.assumption(owner).default for p in table if p.applies_to(owner)}
    return {name: value for name, value in defaults.items() if not math.isnan(value)}


def _complete_file(changes: Changes, origins: Mapping[tuple[str, str], dict[str, str]]) -> bytes:
    root = etree.Element("WIMInput", version=VERSION)
    attributes = {p.name: _attributes(p) for p in (*INDUSTRY_ELEMENTS, *REGION_ELEMENTS)}
    defaults = {industry: _defaults(COMPLETE_INDUSTRY, industry) for industry in INDUSTRIES}
    others = [member for member in MEMBERS if member not in INDUSTRIES]
    defaults |= {member: _defaults(model_for(member).parameters, member) for member in others}
    defaults[POWER] = _defaults(POWER_PARAMETERS, POWER)
    others.append(POWER)

    def fill(parent: etree._Element, values: Iterable[tuple[str, float]]) -> None:
        for name, value in values:
            element = etree.SubElement(parent, name.partition("[")[0], attributes[name])
            element.text = repr(float(value))

    for region in dict.fromkeys([*REGIONS, *(region for region, _ in changes)]):
        region_element = etree.SubElement(root, "Region", name=region)
        fill(region_element, _defaults(REGION_ELEMENTS, region).items())
        for industry in (*INDUSTRIES, *(each for each in others if (region, each) in changes)):
            values = {**defaults[industry], **changes.get((region, industry), {})}
            named = {"name": industry, **origins.get((region, industry), {})}
            fill(etree.SubElement(region_element, tag_of(industry), named), values.items())
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
