"""`calib.project`: run the model forward from a base year."""

from collections.abc import Mapping
from dataclasses import dataclass

from calib.api.fit import ParamsLike
from calib.api.reported import StudyResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.project.page import project_report
from calib.results.result import Content
from model.registry import MODELS
from studies.commands import DataLike, PathLike
from studies.commands.inputs import open_inputs
from studies.commands.options import ModelLike, StudyLike
from studies.commands.project import ProjectOptions, ProjectOutcome, run_project
from studies.parallel.engine import Progress
from studies.result_folder import PARAMS_USED_FILE
from studies.scenarios.reading import ScenarioLike
from targets.selection import NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectResult(StudyResult, ProjectOutcome):
    """Energy in TBtu and CO2 in million tonnes, from each cell's base year.

    Each table is written as the CSV file of its name; one that does not apply is None. A cell is
    given by the columns `region` and `industry`.

    Attributes:
        run: The options and the files that were read, as in `run.json`.
        notes: What the projection stands on, and what to check, the most severe first.
        case: The case in words, such as `reference` or `carbon price 50`; or the first
            scenario. A table without a column `case` is of this one.
        projection: TBtu in the case, by cell, fuel and year, without totals.
        reference: The same in the reference case, if the case is another.
        summary: Energy, output, intensity and CO2, by case, cell and year.
        cases: `energy` and `co2` by case, cell, fuel group and year, with sums labelled `all`.
            In a year before its base year, a cell counts with its history.
        changes: With `scenario`, its rows as they were understood.
        vintages: TBtu and capacity, by cell, vintage and year.
        uses: The parts of `projection` that are feedstock, coking or unspecified.
        drivers: Output, prices and process shares as they were used, and whether they were given.
        intervals: With `intervals=True`, 90% and 50% bounds, by cell, fuel or `total`, and year.
        steo: With `steo=True`, the target, our petroleum and the factor, by region and year.
        skipped: The cells that were asked for and not projected, with the reason.
        iamc: With that `format`, every industry in TBtu, with the years across.
        restart: With that `format`, each region's fuels under the variable names of WEPS+.
        iamc_common: With `format="iamc-common"`, EJ under the IAM Consortium's common definitions.
        published: The dataset's published outlooks beside ours, each as a multiple of its value in
            `from_year`.
        decomposition: By cell and year, the `change` in TBtu since the first year, as the sum of
            `activity`, `mix` and `intensity` (LMDI), and the `activity_measure`.
        fleet: With `road`: millions of vehicles in `stock`, `sales`, `electric_stock` and
            `electric_sales`, by case, cell and year.
        power: With that sector: GW, TWh, TBtu of fuel and CO2, by region, technology and year.
            `cases` and `summary` then have `indirect_co2`, and the next five tables exist.
        electricity: Demand, generation, the renewable share, CO2, cost and the change in price, by
            case, region and year.
        levelised_costs: Dollars a MWh from new plant, by case, region, technology and year.
        primary_energy: TBtu of `demand` and `production`, by case, region, fuel and year.
        indices: The concentration of primary energy, and self-sufficiency.
        investment: Billions of dollars by case, region, asset and year, with any `low` and `high`.
    """

    def _files(self) -> Mapping[str, Content]:
        files = dict(super()._files())
        if self.run.options["params"] and self._plan.model in MODELS.values():
            files[PARAMS_USED_FILE] = self._plan.extrapolator.params.to_bytes()
        return files

    def _report(self, unit: Unit) -> Report:
        cases, frames = self._cases, self._frames()
        return project_report(
            cases, self._scenarios, frames, self.run, self.notes, self._data_credit, unit
        )


def project(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    sector: NameList | None = None,
    to_year: int,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    study: StudyLike | None = None,
    base_year: int | None = None,
    model: ModelLike | None = None,
    benchmark: bool = False,
    output_model: str | None = None,
    gdp: str | None = None,
    constant_trend: bool = False,
    carbon_price: float | PathLike | None = None,
    carbon_from: int | None = None,
    oil_price: PathLike | None = None,
    oil_from: int | None = None,
    scenario: ScenarioLike | None = None,
    steo: bool = False,
    intervals: bool = False,
    indirect_co2: bool = False,
    format: NameList | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ProjectResult:
    """Project the energy use and CO2 of each chosen cell, in the reference case and any others.

    Args:
        region: One name, a comma list, a list of names or `"all"`. By default, the study's.
        industry: Likewise.
        sector: Sectors or their members, as in `"buildings,road"` or `"all"`, with or without that.
        to_year: The last year.
        data: A folder, a `Dataset`, or `"reference"` (the default), `"un"` or `"countries"`.
        params: A WIMInput.xml, or the result of `calib.fit`. Without it, nothing is calibrated.
        study: A study file, or its contents as a dictionary. Its cells, files, fixed values,
            excluded years and outside model apply.
        base_year: The year to start from. By default, each cell's last year of history.
        model: `"wim"`, `"aperc"`, `"aperc-improved"` or a function. By default, the study's outside
            program, or else `"wim"`.
        benchmark: First scale the data to the totals of the International Energy Statistics.
        output_model: How output goes on after its last given year: `"income"`, which is the default
            where the data have population and GDP in dollars, or `"trend"`.
        gdp: `"cobb-douglas"` models GDP in place of any outlook in the data; `"trend"` extends it
            by its recent growth. By default, GDP is modelled after its last year if the data allow.
        constant_trend: Extend output by its recent growth, which never fades.
        carbon_price: U.S. dollars per tonne of CO2, or a file with `year` and `value`.
        carbon_from: Its first year. By default, the year after the price history.
        oil_price: `"low"`, `"high"`, or a file of the world oil price by year.
        oil_from: Its first year. By default, the year after the price history, or the file's first.
        scenario: A file or a DataFrame of named scenarios, or `"example"`. Each becomes a case,
            on top of any `carbon_price` and `oil_price`.
        steo: Scale petroleum to the Short-Term Energy Outlook.
        intervals: Add bounds for the errors of the parameters, the model and output.
        indirect_co2: Without power in the run, add the CO2 of electricity to `cases` and `summary`,
            at the grid's last known intensity.
        format: Any of `"xlsx"`, a workbook in `unit`, and the tables `"iamc-common"`, `"iamc"` and
            `"restart"`.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the tables and `report.html`. Without it, nothing is written.
        progress: Called as `progress(what, done, total)` while the work goes on.

    Returns:
        A `ProjectResult`.

    Raises:
        InputError: If an option or a file is wrong, or no cell can be projected.

    Example:
        >>> result = calib.project("China", "steel", to_year=2040, carbon_price=50)
        >>> co2 = result.summary.query("year == 2040").set_index("case")["co2"]
        >>> bool(co2["carbon price 50"] < co2["reference"])
        True
        >>> list(result.projection.columns)
        ['region', 'industry', 'fuel', 'year', 'value']
    """
    return ProjectResult._of(open_inputs(ProjectOptions(**locals())), run_project)
