"""A projection, step by step: scale to the STEO, run each cell in each case, make the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from model.errors import CalibError, InputError, RunFailed
from model.notes import Note, Severity, gather_notes
from model.vocabulary import POWER, REGIONS
from studies.commands.input_checks import unusual_in_scenario
from studies.commands.inputs import Inputs
from studies.commands.options import CaseOptions
from studies.config import Study
from studies.evidence.price_notes import notes_on_unpriced_fuels, notes_on_weak_response
from studies.external import OutsideModel
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Progress
from studies.projection import REFERENCE, Case, Extrapolator, formats, published, tables
from studies.projection.decomposition import decomposition_table
from studies.projection.macro import CannotProject, Methods
from studies.projection.notes import gather, implausible_energy, notes_on_base_years, warning_signs
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.scenarios import change_table, check_power_rows, check_rows
from studies.projection.steo import calibrate_to_steo
from studies.scenarios.reading import ScenarioLike, read_scenarios, scenario_file
from studies.scenarios.scenario import Scenario
from studies.supply.grid import open_grids
from studies.supply.indirect import held_intensities, notes_on_indirect_co2, with_indirect_co2
from studies.tables import skipped_table
from studies.uncertainty.intervals import fan_table
from targets.history import CellKey, History
from targets.selection import describe_cells
from targets.workbook import NOT_READ


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectOptions(CaseOptions):
    command = "project"
    takes_power = True
    formats_offered = ("csv", "xlsx", "iamc", "iamc-common", "restart")

    to_year: int
    constant_trend: bool
    steo: bool
    intervals: bool
    scenario: ScenarioLike | None
    indirect_co2: bool = False

    @property
    def needs_power_tables(self) -> bool:
        return self.indirect_co2

    @property
    def files(self) -> Mapping[str, Path]:
        if self.scenario is None or isinstance(self.scenario, pd.DataFrame):
            return super().files
        return {**super().files, "scenario": scenario_file(self.scenario)}

    @property
    def methods(self) -> Methods:
        return replace(super().methods, constant_trend=self.constant_trend)

    def recorded(self, study: Study) -> dict[str, Any]:
        record = super().recorded(study)
        record.update(output_model=self.methods.output, gdp=self.methods.gdp)
        return record


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectOutcome:
    notes: tuple[str, ...]
    case: str
    projection: pd.DataFrame
    reference: pd.DataFrame | None
    summary: pd.DataFrame
    cases: pd.DataFrame
    changes: pd.DataFrame | None
    vintages: pd.DataFrame | None
    uses: pd.DataFrame | None
    drivers: pd.DataFrame
    intervals: pd.DataFrame | None
    steo: pd.DataFrame | None
    skipped: pd.DataFrame
    iamc: pd.DataFrame | None = None
    restart: pd.DataFrame | None = None
    iamc_common: pd.DataFrame | None = None
    published: pd.DataFrame | None
    decomposition: pd.DataFrame
    fleet: pd.DataFrame | None = None
    power: pd.DataFrame | None = None
    electricity: pd.DataFrame | None = None
    levelised_costs: pd.DataFrame | None = None
    primary_energy: pd.DataFrame | None = None
    indices: pd.DataFrame | None = None
    investment: pd.DataFrame | None = None
    _cases: tables.Cases = field(repr=False)
    _plan: ProjectionPlan = field(repr=False)
    _case: Case = field(repr=False)
    _scenarios: Sequence[Case] = field(repr=False)
    _fit_parameters: pd.DataFrame | None = field(repr=False)


def run_project(inputs: Inputs[ProjectOptions]) -> ProjectOutcome:
    options, model = inputs.options, inputs.model
    if options.intervals and isinstance(model, OutsideModel):
        raise InputError("--intervals works with the built-in models only.")
    scenarios, on_scenarios = _scenarios(inputs)
    wanted = [replace(options.case, scenario=each) for each in scenarios] or [options.case]
    case = wanted[0]
    extrapolator = Extrapolator(inputs.dataset, inputs.params, options.methods)
    plan = ProjectionPlan(model, extrapolator, options.to_year, options.base_year, inputs.study)
    to_steo = None
    if options.steo:
        chosen = dict.fromkeys(region for region, _ in inputs.cells)
        to_steo = calibrate_to_steo(plan, inputs.histories, list(chosen))
        plan = replace(plan, steo_factors=to_steo.factors)
    cases, failed = _project_cells(plan, inputs.selection.histories, wanted, options.progress)
    on_power: list[str] = []
    cases, sums = _with_power(inputs, plan, cases, wanted, on_power)
    projections = cases[case.name]

    notes = [
        *inputs.notes_on_fit(each.history.key for each in projections),
        *on_scenarios,
        *(note for each in scenarios for note in _check_scenario(each, cases, inputs)),
        *gather_notes(_case_notes(cases)),
        *notes_on_weak_response(plan, cases),
        *notes_on_unpriced_fuels(cases),
        *notes_on_base_years(projections, inputs.params, has_file=bool(options.params)),
        *inputs.notes,
        *describe_cells("Skipped", failed),
        *(to_steo.notes if to_steo else ()),
        *gather(cases[REFERENCE.name] if scenarios else projections, warning_signs),
        *gather(projections, lambda each: each.notes),
        *case.notes,
        *on_power,
    ]
    fans = None
    if options.intervals:
        fit_plan = FitPlan(model, inputs.study, inputs.params, extrapolator=extrapolator)
        fans, fan_notes = fan_table(projections, fit_plan)
        notes += fan_notes
    in_formats = _format_tables(inputs, cases, notes)
    beside_published = _published_table(inputs, projections, notes)
    return ProjectOutcome(
        notes=tuple(notes),
        case=case.name,
        projection=tables.projection_table(projections),
        reference=tables.projection_table(cases[REFERENCE.name]) if len(cases) > 1 else None,
        **sums,
        changes=change_table(scenarios) if scenarios else None,
        vintages=tables.vintage_table(projections),
        fleet=tables.fleet_table(cases),
        uses=tables.use_table(projections),
        drivers=tables.driver_table(projections, extrapolator.price_units),
        intervals=fans,
        steo=to_steo.table if to_steo else None,
        skipped=skipped_table({**inputs.selection.skipped, **failed}),
        **in_formats,
        published=beside_published,
        decomposition=decomposition_table(projections, extrapolator),
        _cases=cases,
        _plan=plan,
        _case=case,
        _scenarios=wanted if scenarios else (),
        _fit_parameters=inputs.fit.parameters if inputs.fit else None,
    )


def _with_power(
    inputs: Inputs[ProjectOptions],
    plan: ProjectionPlan,
    cases: tables.Cases,
    wanted: Sequence[Case],
    notes: list[str],
) -> tuple[tables.Cases, dict[str, pd.DataFrame]]:
    """The cases, linked to any power sector; and `cases`, `summary` and its tables by name."""
    options, regions = inputs.options, tables.by_region(cases[REFERENCE.name])
    start = options.base_year or options.to_year
    grids, skipped = inputs.power_grids(regions, start)
    for scenario in filter(None, (case.scenario for case in wanted)):
        notes += check_power_rows(scenario, {region: grid.year for region, grid in grids.items()})
    made, intensities = {}, {}
    if grids:
        from studies.supply.link import link
        from studies.supply.tables import notes_on_investment, supply_tables

        linked = link(grids, plan, cases, wanted, partial(_project, plan), options.progress)
        cases, intensities = linked.cases, linked.intensities
        made = supply_tables(linked, wanted[0].name)
        notes += [*linked.notes, *notes_on_investment(linked)]
    elif options.indirect_co2:
        grids, skipped = open_grids(inputs.dataset, inputs.params, regions, start, is_needed=True)
        intensities = held_intensities(grids, cases)
    sums, summary = tables.case_table(cases), tables.summary_table(cases)
    if grids:
        sums, summary = with_indirect_co2(sums, summary, intensities)
        notes += notes_on_indirect_co2(grids, is_held=not made)
    notes += skipped
    return cases, {"cases": sums, "summary": summary, **made}


def _scenarios(inputs: Inputs[ProjectOptions]) -> tuple[list[Scenario], list[str]]:
    options = inputs.options
    if options.scenario is None:
        return [], []
    scenarios, notes = read_scenarios(options.scenario, inputs.dataset.regions, inputs.model)
    file = options.files.get("scenario")
    if file and file.resolve() in {each.resolve() for each in inputs.dataset.files.values()}:
        notes = [note for note in notes if Note.of(note).kind != NOT_READ]
    if prices := options.case.prices:
        notes.append(
            f"Changes from the reference case include the effect of the {prices}, which holds "
            "wherever a scenario gives no such price."
        )
    return scenarios, notes


def _project_cells(
    plan: ProjectionPlan,
    histories: Sequence[History],
    cases: Sequence[Case],
    progress: Progress | None,
) -> tuple[tables.Cases, dict[CellKey, str]]:
    """The reference case, and then the others; and why any cell has none."""
    wanted = {case.name: case for case in (REFERENCE, *cases)}
    done: list[dict[str, Projection]] = []
    failed = {}
    for number, history in enumerate(histories, start=1):
        try:
            done.append({name: _project(plan, history, each) for name, each in wanted.items()})
        except (CannotProject, RunFailed) as reason:
            failed[history.key] = reason
        if progress:
            progress("Projecting", number, len(histories))
    reasons = {key: str(reason) for key, reason in failed.items()}
    if not done:
        error = CalibError if any(isinstance(r, RunFailed) for r in failed.values()) else InputError
        raise error(" ".join(describe_cells("Cannot project", reasons)))
    return {name: [cell[name] for cell in done] for name in wanted}, reasons


def _project(plan: ProjectionPlan, history: History, case: Case) -> Projection:
    """A cell that fails in a scenario is not skipped, for that would change the reference case."""
    try:
        return plan.project(history, case)
    except (CannotProject, RunFailed) as reason:
        if case.scenario is None:
            raise
        error = CalibError if isinstance(reason, RunFailed) else InputError
        raise error(f"Cannot project {history.label} in '{case.name}': {reason}.") from None


def _check_scenario(
    scenario: Scenario, cases: tables.Cases, inputs: Inputs[ProjectOptions]
) -> list[Note]:
    projected = {each.history.key: each.drivers for each in cases[scenario.name]}
    others = set(published.projectable(inputs.histories.values())) - set(projected)
    notes = check_rows(scenario, projected, others)
    if not isinstance(inputs.model, OutsideModel):
        notes += unusual_in_scenario(scenario, inputs.params, projected)
    for note in gather(cases[scenario.name], implausible_energy):
        notes.append(note.reworded(f"In '{scenario.name}': {note}", note.cells))
    pairs = zip(cases[scenario.name], cases[REFERENCE.name], strict=True)
    of_power = any(POWER in change.industries for change in scenario.changes)
    if not of_power and all(
        np.array_equal(own.outcome.by_fuel, other.outcome.by_fuel) for own, other in pairs
    ):
        text = f"'{scenario.name}' changes no cell's energy up to {inputs.options.to_year}."
        notes.append(Note(text, "Scenarios without effect", Severity.WARNING))
    return notes


def _case_notes(cases: tables.Cases) -> dict[CellKey, list[str]]:
    return {
        cell[0].history.key: [note for each in cell for note in each.drivers.case_notes]
        for cell in zip(*cases.values(), strict=True)
    }


def _format_tables(
    inputs: Inputs[ProjectOptions], cases: tables.Cases, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """The tables that `format` asks for, by their names in the outcome. Adds to `notes`."""
    wanted, projections = inputs.options.formats, tables.chosen(cases)
    model, made = f"calib {inputs.model.name}", {}
    if set(wanted) - {"csv", "xlsx"} and not tables.is_the_world(projections):
        notes.append("A region's totals cover only its industries that were projected.")
    if "iamc" in wanted:
        made["iamc"] = formats.iamc_table(cases, model)
    if "restart" in wanted:
        made["restart"] = formats.restart_table(projections)
    if "iamc-common" in wanted:
        cells = published.projectable(inputs.histories.values())
        everywhere = len(projections) == len(cells) and {key[0] for key in cells} == set(REGIONS)
        made["iamc_common"] = formats.iamc_common_table(cases, model, with_world=everywhere)
        severity = Severity.WARNING if made["iamc_common"].empty else Severity.CAUTION
        notes.append(Note(formats.NOTE, severity=severity))
    return made


def _published_table(
    inputs: Inputs[ProjectOptions], projections: Sequence[Projection], notes: list[str]
) -> pd.DataFrame | None:
    """The dataset's outlooks beside ours. Adds to `notes` why any has no counterpart."""
    series = published.published_series(inputs.dataset.outlooks)
    cells = published.projectable(inputs.histories.values())
    pairs, reasons = published.counterparts(series, projections, cells)
    notes += [
        Note(f"The outlook for {subject} is not drawn: {why}.", "Published outlooks", Severity.INFO)
        for subject, why in reasons.items()
    ]
    notes += published.notes_on_parts(pairs)
    return published.published_table(pairs, projections) if pairs else None
