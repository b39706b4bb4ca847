"""`calib.sensitivity`: which parameters matter to a projection, and to the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from calib.api.fit import FitResult, ParamsLike
from calib.api.reported import StudyResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.sensitivity import sensitivity_report
from studies.commands import DataLike, PathLike
from studies.commands.inputs import open_inputs
from studies.commands.options import ModelLike, StudyLike
from studies.commands.sensitivity import (
    SensitivityOptions,
    SensitivityOutcome,
    find_fit,
    run_sensitivity,
)
from studies.parallel.engine import Progress
from studies.result_folder import RECORD_FILE
from targets.selection import NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityResult(StudyResult, SensitivityOutcome):
    """Which parameters matter to a projection, and to the fit.

    Each table is written as the CSV file of its name. A cell is given by the columns `region` and
    `industry`, and a `quantity` is `total`, a fuel group, `co2` or the fit's `objective`.

    Attributes:
        run: The options and the files that were read, as in `run.json`.
        notes: What to know before trusting the ranking, the most severe first.
        method: `local`, `morris` or `sobol`.
        case: The prices under which the study ran, in words.
        overall: The method's measures for each `region` and for `all`, with a parameter moved in
            all cells together, and the change that it makes at each end of its range.
        sensitivity: The method's measures and a rank, by cell, quantity and parameter.
        over_time: The same measures in the first year, every fifth and the last.
        elasticities: Short-run and long-run price elasticities of demand, by cell, quantity and
            price.
        ranges: Each parameter's value and range, and where the range comes from.
        correlations: The pairs of varied parameters that an earlier fit found to be correlated.
        summary: By cell: the years and the case; the size of any sample, and whether it was enough.
        skipped: The cells that were asked for and not studied, with the reason.
    """

    def _report(self, unit: Unit) -> Report:
        return sensitivity_report(self._frames(), self.run, self.notes, self._data_credit, unit)


def sensitivity(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    sector: NameList | None = None,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    study: StudyLike | None = None,
    model: ModelLike | None = None,
    method: str | None = None,
    parameters: str | Sequence[str] | None = None,
    ranges: str | None = None,
    base_year: int | None = None,
    year: int | None = None,
    price_shock: str | Mapping[str, float] | None = None,
    carbon_price: float | PathLike | None = None,
    carbon_from: int | None = None,
    oil_price: PathLike | None = None,
    oil_from: int | None = None,
    output_model: str | None = None,
    gdp: str | None = None,
    samples: int | None = None,
    benchmark: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    format: NameList | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> SensitivityResult:
    """Rank the parameters of each chosen cell by their effect on energy, CO2 and the fit.

    An option left as None takes the study's `[sensitivity]` setting, or else its default.

    Args:
        region: One name, a comma list, a list of names or `"all"`. By default, the study's.
        industry: Likewise.
        sector: Sectors or their members, as in `"buildings,road"` or `"all"`, with or without that.
        data: A folder, a `Dataset`, or `"reference"` (the default), `"un"` or `"countries"`.
        params: A WIMInput.xml, or the result of `calib.fit`. Without it, nothing is calibrated.
        study: A study file, or its contents as a dictionary.
        model: `"wim"`, `"aperc"`, `"aperc-improved"` or a function. By default, the study's outside
            program, or else `"wim"`.
        method: `"local"` (derivatives; the default), `"morris"` (screening over the ranges) or
            `"sobol"` (shares of the variance).
        parameters: `"elasticities"` (the default), `"all"`, or names such as `"RetRate,RFsNGr"`.
        ranges: `"priors"`, `"fit"`, or by default `"auto"`: the intervals of the fit that `params`
            comes from, if there is one. `"published"` widens these to the published elasticities.
        base_year: The year to start from. By default, each cell's last year of history.
        year: The year studied. By default, 2050.
        price_shock: A lasting step in percent by fuel group, as `{"coal": 50}` or `"coal=50"`, or
            `"none"`. Without a case, the default raises all four main prices by 10% to 50%.
        carbon_price: U.S. dollars per tonne of CO2, or a file with `year` and `value`.
        carbon_from: Its first year. By default, the year after the price history.
        oil_price: `"low"`, `"high"`, or a file of the world oil price by year.
        oil_from: Its first year. By default, the year after the price history, or the file's first.
        output_model: `"income"` or `"trend"`: how output is extended, as in `calib.project`.
        gdp: `"cobb-douglas"` or `"trend"`: how GDP is extended, likewise.
        samples: Sobol base points or Morris trajectories. By default, the sample grows until its
            intervals are tight.
        benchmark: First scale the data to the totals of the International Energy Statistics.
        seed: The same seed gives the same sample.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to run on.
        format: `"xlsx"` also writes `sensitivity.xlsx`, a workbook in `unit`.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the tables and `report.html`. Without it, nothing is written.
        progress: Called as `progress(what, done, total)` while the work goes on.

    Returns:
        A `SensitivityResult`.

    Raises:
        InputError: If an option or a file is wrong, or no cell can be studied.

    Example:
        >>> result = calib.sensitivity("China", "steel", parameters="RetElas,TPCRemElas")
        >>> result.sensitivity.query("quantity == 'total'")[["parameter", "rank"]]
            parameter  rank
        0  TPCRemElas     1
        1     RetElas     2
    """
    inputs = open_inputs(SensitivityOptions(**locals()))
    inputs, fit = find_fit(inputs, params.run.options if isinstance(params, FitResult) else {})
    will_write = [RECORD_FILE, *SensitivityResult._table_files()]
    return SensitivityResult._of(inputs, partial(run_sensitivity, fit=fit), will_write=will_write)
