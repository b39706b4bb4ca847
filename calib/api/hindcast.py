"""`calib.hindcast`: how well a calibration would have forecast the past."""

from dataclasses import dataclass

from calib.api.fit import ParamsLike
from calib.api.reported import StudyResult
from calib.reports.hindcast import hindcast_report
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from studies.commands import DataLike, PathLike
from studies.commands.hindcast import HindcastOptions, HindcastOutcome, run_hindcast
from studies.commands.inputs import open_inputs
from studies.commands.options import StudyLike
from studies.parallel.engine import Progress
from studies.uncertainty.hindcast import OriginsLike
from targets.selection import NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class HindcastResult(StudyResult, HindcastOutcome):
    """What `calib.hindcast` found. `write` saves each table as the CSV file of its name.

    Attributes:
        hindcast: Observed and predicted TBtu with 90% bounds, by cell, method, origin, year and
            fuel (or `total`).
        scores: Each method's errors of total energy and of the fuel mix, their ratios to those of
            frozen intensity, and the coverage of its bounds; also its error weighted by energy,
            and that of regions' totals. They are over all forecasts, and by horizon, band of
            horizons, origin, region, industry and whether a listed break was crossed.
        losses: The rows of `scores` in which another method beats the calibrated model.
        skipped: The cells and origins that gave no forecast, with the reason.
        breaks: The changes in reporting that the dataset or the study lists, by cell and year.
        notes: What was skipped, filled in or assumed, the most severe first.
        run: The command, options and inputs, as `run.json` records them.
    """

    def _report(self, unit: Unit) -> Report:
        return hindcast_report(self, self.run, self.notes, self._data_credit, unit)


def hindcast(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    sector: NameList | None = None,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    study: StudyLike | None = None,
    horizon: int = 5,
    origins: OriginsLike = 3,
    model: str = "wim",
    pool: bool = False,
    benchmark: bool = False,
    elasticity: float | str | None = None,
    forecast_output: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> HindcastResult:
    """Refit each cell at past origins, and score its forecasts beside simpler methods.

    Nothing from after an origin reaches its fit, its priors or its bounds.

    Args:
        region: One name, a comma list, a list of names or `"all"`. The study may give it instead.
        industry: Likewise.
        sector: Sectors or their members, as in `"buildings,road"` or `"all"`, with or without that.
        data: A dataset folder, a `Dataset`, or `"reference"` (the default), `"un"` or
            `"countries"`.
        params: A WIMInput.xml or a `FitResult`, for the values that are not fitted and for the
            first start. By default, the built-in values.
        from_year: The first year of history to fit. By default, each cell's first.
        study: A study file, or its keys as a dictionary: priors, bounds, breaks and the method.
        horizon: Years to forecast from each origin. A cell that ends sooner is scored to its end.
        origins: The last years fitted, as a list or as text (`"2005-2009"`); or how many of each
            cell's latest to use, among those that leave a whole horizon.
        model: `"wim"`, `"aperc"` or `"aperc-improved"`.
        pool: Learn the priors from all the dataset's cells as well.
        benchmark: First move the data to the level of EIA's IES totals.
        elasticity: A 25-year elasticity of total energy to all prices, such as -0.4, that each cell
            must meet; or `"published"`, for sourced values by industry, with fuel switching.
        forecast_output: Forecast output too, instead of being given what it turned out to be.
        seed: The same seed gives the same result.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to use instead.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the tables and the report. Without it nothing is written.
        progress: Called with what is being done, how much is done and how much there is.

    Returns:
        A `HindcastResult`.

    Raises:
        InputError: If an input is wrong, or no forecast can be made.

    Example:
        >>> result = calib.hindcast("CHI", "food", origins=[2009], horizon=3)
        >>> result.scores.query("by == 'all'")[["method", "forecasts"]].head(2)
               method  forecasts
        0  calibrated          3
        1    defaults          3
    """
    return HindcastResult._of(open_inputs(HindcastOptions(**locals())), run_hindcast)
