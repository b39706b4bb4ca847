"""Which cells a comparison is of."""

from collections.abc import Sequence

from model.errors import InputError, RunFailed
from model.vocabulary import INDUSTRIES
from studies.comparison.parameters import differences, tables_in_use
from studies.comparison.run import Run
from studies.parallel.engine import Progress
from studies.projection.macro import CannotProject
from targets.history import CellKey
from targets.selection import ALL, NameList, describe_cells, select_industries, select_regions


def choose_cells(
    runs: Sequence[Run], region: NameList | None, industry: NameList | None
) -> tuple[list[CellKey], dict[CellKey, str]]:
    """The cells that are wanted, and why others that some run covers are not among them.

    What `region` and `industry` leave open is settled by the cells that all the runs cover, or,
    among files on their own, by those in which the files differ.
    """
    present = list(dict.fromkeys(key[0] for run in runs for key in run.histories))
    regions = select_regions(region, present) if region else present
    industries = select_industries(industry) if industry else INDUSTRIES
    asked = [(r, i) for r in regions for i in industries]
    if region and industry:
        return asked, {}
    covers = {run.name: set(run.covers) for run in runs if run.covers is not None}
    if not covers:
        known = [key for key in asked if any(key in run.histories for run in runs)]
        return [key for key in known if _files_differ(runs, key)] or known or asked, {}
    lacking = {key: [name for name in covers if key not in covers[name]] for key in asked}
    if common := [key for key in asked if not lacking[key]]:
        partly = {key: names for key, names in lacking.items() if 0 < len(names) < len(covers)}
        return common, {key: f"not covered by {', '.join(names)}" for key, names in partly.items()}
    raise InputError(
        f"{' and '.join(covers)}: no {'such ' if region or industry else ''}cell is covered"
        f"{' by all of them' if len(covers) > 1 else ''}. Give both --region and --industry."
    )


def project_cells(
    runs: Sequence[Run], cells: Sequence[CellKey], progress: Progress | None
) -> tuple[list[CellKey], dict[CellKey, str]]:
    """The cells that every run can project, and why the others cannot be compared."""
    failed = {}
    for number, key in enumerate(cells, start=1):
        reasons = {run.name: why for run in runs if (why := _why_not(run, key))}
        if len(reasons) == len(runs) and len(set(reasons.values())) == 1:
            failed[key] = reasons[runs[0].name]
        elif reasons:
            failed[key] = "; ".join(f"{name}: {why}" for name, why in reasons.items())
        if progress:
            progress("Projecting", number, len(cells))
    if len(failed) == len(cells):
        raise InputError(" ".join(describe_cells("Cannot compare", failed)))
    return [key for key in cells if key not in failed], failed


def _why_not(run: Run, key: CellKey) -> str | None:
    if run.stored and (*key, run.plan.to_year) not in run.stored.use:
        return f"not in its stored projection for {run.plan.to_year}"
    try:
        run.project(key)
    except (CannotProject, RunFailed) as reason:
        return str(reason).replace("; give --base-year", "")
    return None


def _files_differ(runs: Sequence[Run], key: CellKey) -> bool:
    return any(
        differences(runs[0], other, table, place)
        for other in runs[1:]
        for place in (key, (key[0], ALL))
        for table in tables_in_use(runs[0], other, place)
    )
