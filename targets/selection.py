"""From `--region` and `--industry` to the cells that have history."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from model.countries import country_code, find_region
from model.errors import InputError
from model.notes import Note, name_cells
from model.rules.output import POSSIBLE_INCOMES
from model.sectors import INDUSTRY, SECTOR_OF, SECTORS
from model.vocabulary import (
    INDUSTRY_NAMES,
    POWER,
    REGION_NAMES,
    REGIONS,
    Names,
    did_you_mean,
    spelling_key,
)
from targets.history import CellKey, History
from targets.schemas import ALL as ALL

NameList = str | Sequence[str]
"""One name, a comma list or `all`; from Python, also a list of names."""

_SECTOR_NAMES = Names(
    "sector",
    {name: () for sector in SECTORS for name in (sector.name, *sector.models)}
    | {"industry": ("industrial", "industries"), "transport": ("transportation",)}
    | {POWER: ("electricity",)},
)


@dataclass(frozen=True)
class Selection:
    regions: tuple[str, ...]
    industries: tuple[str, ...]
    histories: tuple[History, ...]
    skipped: Mapping[CellKey, str]
    """The cells that were asked for and cannot be used, with the reason."""
    suggestions: tuple[str, ...] = ()
    """Notes on where else to find what is lacking."""

    @property
    def notes(self) -> list[str]:
        return [*describe_cells("Skipped", self.skipped), *self.suggestions]

    @property
    def why_empty(self) -> str:
        problems = describe_cells("Cannot use", self.skipped)
        return " ".join([*problems, "`calib data` shows what the dataset covers."])


def split_names(names: NameList, known: Names = REGION_NAMES) -> list[str]:
    """The items of a comma list. A full name that has a comma in it stays whole."""
    if isinstance(names, str):
        names = [names] if known.find(names) else names.split(",")
    return [ALL if spelling_key(name) == ALL else name.strip() for name in names if name.strip()]


def select_regions(names: NameList, present: Collection[str]) -> tuple[str, ...]:
    """`all` means the 16 regions, or those present in a dataset that brings its own."""
    own = [region for region in present if region not in REGIONS]
    everything = [*present] if own else [*REGIONS]
    chosen: list[str] = []
    for name in split_names(names):
        chosen += everything if name == ALL else [_find_region(name, present)]
    if not chosen:
        raise InputError("--region names no region.")
    return tuple(dict.fromkeys(chosen))


def _find_region(name: str, present: Collection[str]) -> str:
    own = [region for region in present if region not in REGIONS]
    if found := (
        find_region(name, present) or find_region(name, REGIONS) or _find_country(name, own)
    ):
        return found
    hint = did_you_mean(name, own) if own else REGION_NAMES.suggestion(name)
    raise InputError(f"Unknown region '{name}'.{hint}")


def _find_country(name: str, own: Collection[str]) -> str | None:
    """By any word that is built on a country's name."""
    code = country_code(name) if own else None
    return next((region for region in own if code and country_code(region) == code), None)


def select_industries(names: NameList) -> tuple[str, ...]:
    """`all` means the twelve."""
    chosen: list[str] = []
    for name in split_names(names, INDUSTRY_NAMES):
        for sector in SECTORS:
            if sector.models and sector.name == _SECTOR_NAMES.find(name):
                members = ",".join(sector.members)
                raise InputError(f"'{name}' is a whole sector. As an industry, give {members}.")
        chosen += INDUSTRY.members if name == ALL else [INDUSTRY_NAMES.parse(name)]
    if not chosen:
        raise InputError("--industry names no industry.")
    return tuple(dict.fromkeys(chosen))


def select_members(
    industry: NameList | None, sector: NameList | None, present: Collection[str] = ()
) -> tuple[str, ...]:
    """What `--industry` and `--sector` name together; the first narrows the industry of the second.

    `--sector all` means the sectors that have a member among those `present`. Power has no
    cells of its own, and brings all those that it supplies.
    """
    industries = select_industries(industry) if industry else ()
    named = [member for name in split_sectors(sector or ()) for member in _members(name, present)]
    if sector and not named:
        raise InputError("--sector names no sector that the dataset has.")
    named = [member for member in named if not (industries and member in INDUSTRY.members)]
    return tuple(dict.fromkeys([*industries, *named]))


def split_sectors(names: NameList) -> list[str]:
    """The codes of sectors and members, or `all`."""
    return [
        name if name == ALL else INDUSTRY_NAMES.find(name) or _SECTOR_NAMES.parse(name)
        for name in split_names(names, INDUSTRY_NAMES)
    ]


def _members(name: str, present: Collection[str]) -> Sequence[str]:
    if name in (ALL, POWER):
        had = {SECTOR_OF[member] for member in present}
        return [member for member, sector in SECTOR_OF.items() if sector in had]
    return next((sector.members for sector in SECTORS if sector.name == name), [name])


def select_cells(
    histories: Mapping[CellKey, History],
    region: NameList,
    industry: NameList,
    *,
    history_needed: bool = True,
) -> Selection:
    """Cells without usable history are listed as skipped; it is an error if that is all of them."""
    regions = select_regions(region, dict.fromkeys(region for region, _ in histories))
    industries = select_industries(industry)
    asked = [(r, i) for r in regions for i in industries]
    skipped = {key: reason for key in asked if (reason := _why_unusable(histories.get(key)))}
    usable = tuple(histories[key] for key in asked if key not in skipped)
    selection = Selection(regions, industries, usable, skipped)
    if history_needed and not usable:
        raise InputError(selection.why_empty)
    return selection


def _why_unusable(history: History | None) -> str | None:
    if history is None:
        return "no history"
    if missing := history.missing_drivers:
        return f"no {' or '.join(missing)} series"
    if {"gdp", "population"} <= set(history.sector.drivers) and not _has_income(history):
        return "its model needs `gdp` in U.S. dollars, and `population`, in their stated units"
    if not len(history.observed_years):
        return f"no year with both {history.sector.drivers[0]} and complete consumption"
    return None


def _has_income(history: History) -> bool:
    gdp, population = (history.macro[name].at(history.years) for name in ("gdp", "population"))
    least, most = POSSIBLE_INCOMES
    is_possible = (least * population < gdp) & (gdp < most * population)
    return "USD" in history.output_unit.split() and bool(is_possible.all())


def describe_cells(lead: str, reasons: Mapping[CellKey, str], kind: str = "") -> list[str]:
    """One sentence for each reason, such as `Skipped (no history): IND steel; URA steel.`"""
    cells: dict[str, list[CellKey]] = {}
    for cell, reason in reasons.items():
        cells.setdefault(reason, []).append(cell)
    return [
        Note(
            f"{lead} ({why}): {name_cells(keys)}.",
            kind or lead,
            cells=keys,
            body=f"{lead} ({why}).",
        )
        for why, keys in cells.items()
    ]
