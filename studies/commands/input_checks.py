"""What only shows when a command's inputs meet: parts that match nothing, and unlikely values."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from model.arrays import Floats
from model.countries import find_region
from model.errors import InputError
from model.notes import Note, Severity, gather_notes
from model.parameters import ParameterTable
from model.sectors import is_of_another_sector
from model.vocabulary import GROUPS, PROCESSES, REGIONS, did_you_mean, same_region
from model.wim.parameters import WIM_PARAMETERS
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import TOTAL, CellSettings, Study
from studies.scenarios.scenario import Scenario
from studies.unknowns import parameter_settings
from targets import units
from targets.dataset import TONNES_UNIT, Dataset
from targets.history import CellKey, History, year_ranges
from targets.sectors import beyond_industry
from targets.selection import ALL, select_regions, split_names

NOT_USED = "Settings not used"
UNUSUAL = "Unusual parameters"

_GJ_A_TONNE = 1e-6 / units.energy("GJ").factor  # of 1 TBtu over 1 Mt
# The built-in data run from 0.6 to 290 GJ, since tonnes are only one product of an industry.
_POSSIBLE_GJ_A_TONNE = (0.1, 1000.0)
_LEAST_PART_OF_NEED = 0.25
_MUCH_UNSPECIFIED = 0.25  # of the energy of the cells outside industry


def with_labels_of(study: Study, regions: Collection[str]) -> Study:
    """The study with the dataset's own labels in `[[cells]]`. An unknown region is refused."""
    cells = []
    for number, cell in enumerate(study.cells, start=1):
        names = split_names(cell.region)
        try:
            labels = [name if name == ALL else select_regions([name], regions)[0] for name in names]
        except InputError as error:
            raise InputError(f"Study file, cells.{number}.region: {error}") from None
        is_as_written = all(map(same_region, names, labels))
        cells.append(cell.model_copy(update={} if is_as_written else {"region": ",".join(labels)}))
    return study.model_copy(update={"cells": tuple(cells)}) if cells else study


def unmatched_regions(source: str, names: Iterable[str], regions: Collection[str]) -> list[Note]:
    """A file may well cover all of the model's 16 regions, if it also has one of the dataset's."""
    found = {name: find_region(name, regions) for name in names}
    if not (unmatched := [name for name in found if found[name] is None]):
        return []
    own = [name for name in unmatched if name not in REGIONS]
    hint = did_you_mean(own[0], regions) if own else ""
    text = f"{source}: not used, as the dataset has no such region: {', '.join(unmatched)}.{hint}"
    is_wider = not own and any(found.values())
    return [Note(text, NOT_USED, Severity.CAUTION if is_wider else Severity.WARNING)]


def unused_in_params(params: WimInput, histories: Collection[CellKey]) -> list[Note]:
    """A complete file has all 16 regions, so only the user's own can be told to be strays."""
    regions = {region for region, _ in histories}
    own = [name for name in params.regions if name not in REGIONS]
    return unmatched_regions("--params", own, regions)


def unused_in_study(study: Study, histories: Mapping[CellKey, History]) -> Iterator[Note]:
    parts: dict[str, Study | CellSettings] = {"": study}
    parts |= {f"cells.{number}.": cell for number, cell in enumerate(study.cells, start=1)}
    for where, part in parts.items():
        covered = list(histories.values())
        if isinstance(part, CellSettings):
            covered = [each for each in covered if part.covers(*each.key)]
            if not covered:
                cause = f"the dataset has no history of {part.region} {part.industry}"
                yield _not_used(where.removesuffix("."), cause)
                continue
        for key in ("exclude_years", "breaks", "not_breaks"):
            years = getattr(part, key)
            if outside := [y for y in years if not any(y in each.years for each in covered)]:
                yield _not_used(where + key, f"{year_ranges(outside)} is outside the history")


def unused_ranges(study: Study, table: ParameterTable, varied: Collection[str]) -> Iterator[Note]:
    """`varied` names the parameters that a sensitivity study varies in any cell."""
    for part in (study, *study.cells):
        for text, settings in part.parameters.items():
            members = table.select(text) if table.family(text.partition("[")[0]) else []
            if settings.range and not any(member.name in varied for member in members):
                yield _not_used(f"parameters.{text}.range", "--parameters does not include it")


def _not_used(where: str, cause: str) -> Note:
    return Note(f"Study file, {where}: not used, as {cause}.", NOT_USED, Severity.WARNING)


def unusual_values(params: WimInput, study: Study, cells: Sequence[CellKey]) -> list[Note]:
    """Those of the wrong sign, or outside the range that a fit would search, or of no effect."""
    return gather_notes({key: list(_unusual_in_cell(params, study, key)) for key in cells})


def _unusual_in_cell(params: WimInput, study: Study, key: CellKey) -> Iterator[Note]:
    industry = key[1]
    said = [("--params", name, value, value) for name, value in params.given(*key).items()]
    for name, settings in parameter_settings(study, INDUSTRY_ELEMENTS, *key).items():
        if _usual_range(name, industry) is None:
            continue  # a study may speak of a family, for all industries
        values = (settings.fixed, settings.prior and settings.prior.mean)
        said += [("the study", name, value, value) for value in values if isinstance(value, float)]
        said += [("the study", name, *span) for span in (settings.range, settings.bounds) if span]
    for source, name, least, most in said:
        if _usual_range(name, industry) is None:
            text = f"In {source}, {name} has no effect on this industry."
            yield Note(text, NOT_USED, Severity.WARNING)
        yield from _if_unusual(source, name, industry, least, most)
    for each in study.elasticities_for(*key):
        if each.value > 0 and each.price == (ALL if each.fuel == TOTAL else each.fuel):
            text = f"In the study, the {each} is {each.value:g}, the wrong sign: demand falls "
            yield Note(text + "when its price rises.", UNUSUAL, Severity.WARNING)


def unusual_in_scenario(
    scenario: Scenario, params: WimInput, cells: Iterable[CellKey]
) -> list[Note]:
    notes = {
        key: [
            note
            for name, value in scenario.parameters(
                key, INDUSTRY_ELEMENTS, params.given(*key)
            ).items()
            for note in _if_unusual(f"'{scenario.name}'", name, key[1], value, value)
        ]
        for key in cells
    }
    return gather_notes(notes)


def _if_unusual(source: str, name: str, industry: str, least: float, most: float) -> Iterator[Note]:
    usual = _usual_range(name, industry)
    if usual and (most < usual[0] or least > usual[1]):
        has_wrong_sign = most < 0 <= usual[0] or least > 0 >= usual[1]
        value = f"{least:g}" if least == most else f"{least:g} to {most:g}"
        text = (
            f"In {source}, {name} is {value}{', the wrong sign' if has_wrong_sign else ''}: "
            f"it is usually from {usual[0]:g} to {usual[1]:g}."
        )
        yield Note(text, UNUSUAL, Severity.WARNING)


@cache
def _usual_range(name: str, industry: str) -> tuple[float, float] | None:
    parameter = INDUSTRY_ELEMENTS[name]
    applies = not is_of_another_sector(name, industry) and parameter.applies_to(industry)
    return parameter.assumption(industry).bounds if applies else None


def much_unspecified(dataset: Dataset, histories: Iterable[History]) -> Iterator[Note]:
    """Final energy outside industry that has no sector, in the last year that the cells share."""
    by_region: dict[str, list[History]] = {}
    for history in histories:
        if beyond_industry([history.key[1]]):
            by_region.setdefault(history.key[0], []).append(history)
    cases, cells = [], list[CellKey]()
    for region, own in by_region.items():
        totals = dataset.totals
        rows = totals[(totals["source"] == "unspecified") & (totals["region"] == region)]
        years = set(rows["year"]).intersection(*(each.observed_years for each in own))
        if not years:
            continue
        year = max(years)
        unspecified = rows.loc[rows["year"] == year, "value"].sum()
        used = sum(each.use_in(np.array([year])).sum() for each in own)
        if unspecified > _MUCH_UNSPECIFIED * used:
            cases.append(f"{region} {unspecified:,.0f} TBtu against {used:,.0f} in {year}")
            cells += [each.key for each in own]
    if cases:
        body = (
            "The statistics assign much energy to no sector (`unspecified` in totals), so the "
            "buildings or transport in this run may be too low"
        )
        text = f"{body}: {'; '.join(cases)}."
        yield Note(text, "Energy of no sector", Severity.WARNING, cells=cells, body=f"{body}.")


def impossible_intensities(histories: Iterable[History]) -> Iterator[Note]:
    """Energy a tonne in the last observed year, against what plant of its routes needs."""
    for history in histories:
        if history.output_unit != TONNES_UNIT:
            continue
        year = int(history.observed_years[-1])
        cell = history.cell(year, year)
        use = cell.base_group_use / cell.output[0] * _GJ_A_TONNE
        need, at = cell.process_mix[0] @ _use_of_routes(), GROUPS.index("electricity")
        least, most = _POSSIBLE_GJ_A_TONNE
        text = None
        if not max(least, _LEAST_PART_OF_NEED * need.sum()) <= use.sum() <= most:
            text = (
                f"It uses {use.sum():.3g} GJ a tonne in {year}, which no plant does. Check the "
                "units of consumption and output, and that they cover the same plants."
            )
        elif use[at] < _LEAST_PART_OF_NEED * need[at]:
            text = (
                f"It uses {use[at] / 0.0036:,.0f} kWh of electricity a tonne in {year}, and its "
                f"routes need about {round(need[at] / 0.0036, -1):,.0f}. The rest may be reported "
                "under another industry, so a change in `processes` moves too little electricity."
            )
        if text:
            note = Note(text, "Impossible energy use a tonne", Severity.WARNING)
            yield note.for_cell(*history.key)


@cache
def _use_of_routes() -> Floats:
    """GJ a tonne, by process and group."""
    members = WIM_PARAMETERS.select("ProcessIntensity")
    defaults = [each.assumption("steel").default for each in members]
    return np.reshape(defaults, (len(PROCESSES), len(GROUPS)))
