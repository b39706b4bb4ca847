"""`calib.uncertainty`: profiles and posterior samples of fitted parameters."""

from dataclasses import dataclass

from calib.api.fit import ParamsLike
from calib.api.reported import StudyResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.uncertainty import uncertainty_report
from studies.commands import DataLike, PathLike
from studies.commands.inputs import open_inputs
from studies.commands.options import StudyLike
from studies.commands.uncertainty import UncertaintyOptions, UncertaintyOutcome, run_uncertainty
from studies.parallel.engine import Progress
from targets.selection import NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class UncertaintyResult(StudyResult, UncertaintyOutcome):
    """What `calib.uncertainty` found. `write` saves each table as the CSV file of its name.

    Attributes:
        uncertainty: By cell and parameter: 90% intervals from the samples, the profile and the
            fit, and the checks of convergence.
        profiles: By cell, parameter and value: how much worse the fit is than at its best.
        samples: Draws from the posterior, a row for each and a column for each parameter.
        notes: What was skipped, filled in or assumed, the most severe first.
        run: The command, options and inputs, as `run.json` records them.
    """

    def _report(self, unit: Unit) -> Report:
        about = self.notes, self.run.options["model"], self._data_credit
        return uncertainty_report(self.uncertainty, self._cells, *about)


def uncertainty(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    sector: NameList | None = None,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    study: StudyLike | None = None,
    steps: int | None = None,
    model: str = "wim",
    pool: bool = False,
    benchmark: bool = False,
    elasticity: float | str | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> UncertaintyResult:
    """Fit each cell as `fit` does, then profile and sample its parameters.

    Args:
        region: One name, a comma list, a list of names or `"all"`. The study may give it instead.
        industry: Likewise.
        sector: Sectors or their members, as in `"buildings,road"` or `"all"`, with or without that.
        data: A dataset folder, a `Dataset`, or `"reference"` (the default), `"un"` or
            `"countries"`.
        params: A WIMInput.xml or a `FitResult`, for the values that are not fitted and for the
            first start. By default, the built-in values.
        from_year: The first year of history to fit. By default, each cell's first.
        to_year: The last year of history to fit. By default, each cell's last.
        study: A study file, or its keys as a dictionary: priors, bounds, breaks and the method.
        steps: Of each walker. By default they run until they converge; the notes warn if not.
        model: `"wim"`, `"aperc"` or `"aperc-improved"`.
        pool: Learn the priors from all the dataset's cells as well.
        benchmark: First move the data to the level of EIA's IES totals.
        elasticity: A 25-year elasticity of total energy to all prices, such as -0.4, that each cell
            must meet; or `"published"`, for sourced values by industry, with fuel switching.
        seed: The same seed gives the same result.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to use instead.
        unit: Taken as the other functions take it, though this report shows no energy.
        out: A folder for the tables and the report. Without it nothing is written.
        progress: Called with what is being done, how much is done and how much there is.

    Returns:
        An `UncertaintyResult`.

    Raises:
        InputError: If an input is wrong, or no cell can be fitted.

    Example:
        >>> result = calib.uncertainty("CHI", "food", model="aperc", steps=20)
        >>> result.uncertainty["parameter"].tolist()
        ['ApercA', 'ApercB', 'ApercC', 'ApercD']
        >>> bool(result.uncertainty["converged"].all())  # 20 steps are far too few
        False
    """
    return UncertaintyResult._of(open_inputs(UncertaintyOptions(**locals())), run_uncertainty)
