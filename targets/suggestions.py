"""Point to the dataset `un` when it has a cell or a year that the default data lack."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from model.errors import InputError
from model.notes import Note
from targets.builtin import DEFAULT, builtin_source, read_builtin
from targets.dataset import Dataset
from targets.history import CellKey, History, cell_histories, year_ranges
from targets.selection import NameList, Selection, select_cells

_KIND = "Other data"
_MOST_CELLS_NAMED = 3


def is_default(data: object, dataset: Dataset) -> bool:
    """Whether `data` opened the whole default data; a `Dataset` may be any part of them."""
    builtin = builtin_source(dataset)
    return builtin is not None and builtin.name == DEFAULT and not isinstance(data, Dataset)


def select_default_cells(
    histories: Mapping[CellKey, History],
    region: NameList,
    industry: NameList,
    *,
    history_needed: bool = True,
    start_year: int | None = None,
    other_years: Collection[int | None] = (),
) -> Selection:
    """As `select_cells`. `start_year` is the year that runs begin in, if the user chose one."""
    selection = select_cells(histories, region, industry, history_needed=False)
    suggestions = suggest_cells(selection.skipped)
    if history_needed and not selection.histories:
        raise InputError(" ".join([selection.why_empty, *suggestions]))
    years = {year for year in (start_year, *other_years) if year is not None}
    about_years = _suggest_years(selection.histories, years)
    last = max((history.years[-1] for history in selection.histories), default=0)
    if about_years and start_year is not None and start_year > last:
        cause = f"Cannot start from {start_year}: the history ends in {last}."
        raise InputError(" ".join([cause, *about_years]))
    return replace(selection, suggestions=(*suggestions, *about_years))


def suggest_cells(lacking: Collection[CellKey]) -> list[str]:
    """A note on those of these cells that `un` has, if it has any."""
    if not (found := _in_un(lacking)):
        return []
    text = f"The dataset `un` has {_name(found)}, which the reference data lack: add `--data un`."
    return [Note(text, _KIND)]


def _suggest_years(histories: Collection[History], years: Collection[int]) -> list[str]:
    lacking = {
        history.key: absent
        for history in histories
        if (absent := set(years).difference(history.observed_years.tolist()))
    }
    offered = {
        history: present
        for history in _in_un(lacking)
        if (present := lacking[history.key].intersection(history.observed_years.tolist()))
    }
    if not offered:
        return []
    which = year_ranges([year for present in offered.values() for year in present])
    text = (
        f"The dataset `un` has {which} for {_name(offered)}, which the reference data lack: "
        "add `--data un`."
    )
    return [Note(text, _KIND)]


def _in_un(cells: Collection[CellKey]) -> list[History]:
    if not cells:
        return []  # the usual case, in which nothing is read
    histories = cell_histories(read_builtin("un"))
    return [
        histories[key] for key in cells if key in histories and len(histories[key].observed_years)
    ]


def _name(histories: Collection[History]) -> str:
    if len(histories) > _MOST_CELLS_NAMED:
        return f"{len(histories)} cells"
    return ", ".join(history.label for history in histories)
