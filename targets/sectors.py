"""The part of a dataset that a run on some sectors sees."""

from collections.abc import Iterable
from dataclasses import replace

from model.sectors import INDUSTRY, SECTOR_OF
from targets.dataset import COLUMNS, Dataset
from targets.selection import NameList, select_members


def beyond_industry(members: Iterable[str]) -> bool:
    return any(SECTOR_OF[member] is not INDUSTRY for member in members)


def asks_beyond_industry(industry: NameList | None, sector: NameList | None) -> bool:
    return beyond_industry(select_members(industry, sector, SECTOR_OF))


def members_to_import(sector: NameList | None) -> tuple[str, ...]:
    return select_members(None, sector or INDUSTRY.name, SECTOR_OF)


def members_in(dataset: Dataset) -> list[str]:
    present = set(dataset.consumption["industry"].unique())
    return [member for member in SECTOR_OF if member in present]


def within_sectors(dataset: Dataset, members: Iterable[str]) -> Dataset:
    """Without the rows of sectors that these members are not in, so that those change nothing."""
    sectors = {SECTOR_OF[member] for member in members}
    others = [member for member, sector in SECTOR_OF.items() if sector not in sectors]
    tables = {
        name: table[~outside].reset_index(drop=True)
        for name in COLUMNS
        if "industry" in (table := getattr(dataset, name))
        and (outside := table["industry"].isin(others)).any()
    }
    return replace(dataset, **tables) if tables else dataset
