"""The options of `calib.fit` that choose a method, and the search's place in the output folder."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from calib.api.inputs import Inputs
from calib.results.folders import locked
from calib.results.result import PathLike
from model.errors import CalibError, InputError
from model.notes import Note
from model.vocabulary import Names
from studies.fitting.setup import CellSetup
from studies.parallel.engine import Engine
from studies.search.plan import SAMPLER_NAMES, SamplerLike, SearchPlan, store_name

if TYPE_CHECKING:
    from studies.search.cells import Searched

_METHOD_NAMES = Names("method", {"gradient": (), "optuna": ()})
_LOCK_FILE = ".search.lock"


def plan_search(
    method: str, sampler: SamplerLike | None, trials: int | None, polish: bool | None, seed: int
) -> SearchPlan | None:
    """None for the gradient method."""
    if _METHOD_NAMES.parse(method) == "gradient":
        if (sampler, trials, polish) != (None, None, None):
            raise InputError("--sampler, --trials and --polish need --method optuna.")
        return None
    from optuna.samplers import BaseSampler

    if not isinstance(sampler, BaseSampler):
        sampler = SAMPLER_NAMES.parse(str(sampler or "cmaes"))
    return SearchPlan(sampler, trials, polish in (None, True), seed)


def with_method_of_stores(
    inputs: Inputs, plan: SearchPlan | None, out: PathLike | None
) -> tuple[Inputs, list[Note]]:
    """A search that release 0.1 began goes on under that release's objective, in all its cells."""
    if plan is None or out is None or inputs.study.fit.as_release:
        return inputs, []
    from studies.search.store import RELEASE, began_as_released

    paths = (Path(out, store_name(history.key)) for history in inputs.selection.histories)
    if not any(map(began_as_released, paths)):
        return inputs, []
    said = inputs.study.fit.model_dump(exclude_unset=True) | {"as_release": RELEASE}
    study = inputs.study.model_copy(update={"fit": inputs.study.fit.model_validate(said)})
    note = Note(
        f"The search in {out} began with the method of release {RELEASE}, so it goes on with it: "
        "one free run, assumed priors, no retirements, and share trends that do not fade. For "
        "today's method, which forecasts better, start afresh with another --out.",
        "An earlier release's method",
    )
    return replace(inputs, study=study), [note]


def run_search(
    setups: Sequence[CellSetup], engine: Engine, plan: SearchPlan, out: PathLike | None
) -> "Searched":
    """`out` gets a store for each cell, and is kept from other searches until the end."""
    from studies.search.cells import search_cells

    if out is None:
        return search_cells(setups, engine, plan, None)
    folder = Path(out)
    with contextlib.ExitStack() as held:
        # While another run writes its results, a copy of hard links stands in for the folder.
        # Appending to a file is safe then, but a new file would vanish with the copy.
        with locked(folder):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                held.enter_context(FileLock(folder / _LOCK_FILE, timeout=0))
            except Timeout:
                raise CalibError(
                    f"Another search is running in {folder}. Wait for it, or choose another --out."
                ) from None
            for setup in setups:
                (folder / store_name(setup.history.key)).touch()
        return search_cells(setups, engine, plan, folder)
