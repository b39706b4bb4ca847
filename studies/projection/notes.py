"""What the reader of many cells' projections must know, said once."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from model.arrays import ratio
from model.notes import Note, Severity, gather_notes, name_cells
from model.rules.trends import odd_years
from model.vocabulary import FUELS, GROUPS
from model.wiminput import WimInput
from studies.projection.plan import Projection
from targets.history import History, year_ranges

# Changes this large deserve a look at their cause, which may be sound.
LARGE_GROWTH = 5.0
LARGE_FIRST_STEP = 0.2
LARGE_SHARE_GAIN = 0.3
LARGE_JUMP = 0.15
LARGE_SHARE = 0.1
LARGE_LEAP = 1.4

_NO_SHARE = 0.001
_OUTLIER_WINDOW = 12  # years


def gather(
    projections: Sequence[Projection], notes_of: Callable[[Projection], Iterable[str]]
) -> list[Note]:
    return gather_notes({each.history.key: notes_of(each) for each in projections})


def notes_on_base_years(
    projections: Sequence[Projection], params: WimInput, *, has_file: bool
) -> list[str]:
    """On parameters that are not calibrated, and on base years that are a poor start."""
    notes: list[str] = []
    if not has_file:
        notes.append("The parameters are not calibrated: give --params the file from `calib fit`.")
    elif unfitted := [each.history.key for each in projections if _has_only_defaults(each, params)]:
        names = name_cells(unfitted, among=[each.history.key for each in projections])
        models = dict.fromkeys(p.model.name for p in projections if p.history.key in unfitted)
        text = (
            f"The parameters of {names} are not calibrated: for them --params holds no values of "
            f"the model {' or '.join(models)} but the defaults."
        )
        body = "The parameters are not calibrated: --params holds only the defaults."
        notes.append(Note(text, "Not calibrated", Severity.WARNING, cells=unfitted, body=body))
    for each in projections:
        base_year = int(each.cell.years[0])
        own = [
            *_incomplete_later_years(each.history, base_year),
            *_outlying_base_year(each.history, base_year),
            *_outlying_last_output(each),
            *_vanished_fuels(each.history, base_year),
        ]
        notes += [note.for_cell(*each.history.key) for note in own]
    return notes


def _has_only_defaults(projection: Projection, params: WimInput) -> bool:
    """A complete file holds defaults for the cells that were never fitted."""
    table, (region, industry) = projection.model.parameters, projection.history.key
    values = params.vector(table, region, industry)
    return np.array_equal(values, table.vector(industry), equal_nan=True)


def _incomplete_later_years(history: History, base_year: int) -> Iterator[Note]:
    """Later years that have figures, and cannot be the base year since some are missing."""
    later = history.years[history.years > base_year]
    later = later[np.nansum(history.use_in(later), axis=1) > 0]
    if base_year != history.observed_years[-1] or not len(later):
        return
    blank, base = np.isnan(history.use_in(later)).any(axis=0), history.use_in(base_year)
    why = "there is no output for them. Add it to keep those years"
    if blank.any():
        why = (
            f"{', '.join(np.array(FUELS)[blank])} ({100 * base[blank].sum() / base.sum():.2g}% of "
            f"energy in {base_year}) is blank. If none was used, zeros would keep those years"
        )
    text = f"The base year is {base_year}, and {year_ranges(later)} are modelled, because {why}."
    yield Note(text, "History passed over", Severity.WARNING)


def _outlying_base_year(history: History, base_year: int) -> Iterator[Note]:
    years = history.observed_years
    years = years[np.abs(years - base_year) <= _OUTLIER_WINDOW]
    at, use = int(np.searchsorted(years, base_year)), history.group_use_in(years)
    beside, total = at - 1 if at else min(1, len(years) - 1), use.sum(axis=1)
    series = {"energy": total, "output": history.output_in(years)}
    moved = np.abs(use[at] - use[beside]) > LARGE_JUMP * total[at]
    if not odd_years(years, total, LARGE_JUMP)[at]:
        series |= {GROUPS[group]: use[:, group] for group in np.flatnonzero(moved)}
    jumps = [
        f"{name} {values[at] / values[beside] - 1:+.0%}" if values[beside] else f"{name} from zero"
        for name, values in series.items()
        if odd_years(years, values, LARGE_JUMP)[at]
    ]
    if jumps:
        text = (
            f"The base year {base_year} is an outlier ({', '.join(jumps)} on {years[beside]}), and "
            "every later year inherits its level. If it will not last, choose another --base-year."
        )
        yield Note(text, "Odd base years", Severity.WARNING)


def _vanished_fuels(history: History, base_year: int) -> Iterator[Note]:
    """Statistics often stop assigning a fuel to an industry that still uses it."""
    years = history.observed_years
    years = years[(years >= base_year - _OUTLIER_WINDOW) & (years <= base_year)]
    use = history.group_use_in(years)
    was_large = use > LARGE_SHARE * use.sum(axis=1, keepdims=True)
    for group in np.flatnonzero(was_large.any(axis=0) & (use[-1] < _NO_SHARE * use[-1].sum())):
        text = (
            f"Use of {GROUPS[group]} was over {LARGE_SHARE:.0%} of energy in "
            f"{years[was_large[:, group]][-1]}, and next to none from the base year {base_year} "
            "on. If it is only unreported, add it to the data or choose another --base-year."
        )
        yield Note(text, "Missing fuels")


def _outlying_last_output(projection: Projection) -> Iterator[Note]:
    """Output that is given past the base year is extended from its last year."""
    output, years = projection.history.output, projection.cell.years
    assert output is not None
    if not years[0] < (last := output.years[-1]) < years[-1]:
        return
    recent = output.years >= last - _OUTLIER_WINDOW
    *_, before, value = output.values
    if before and odd_years(output.years[recent], output.values[recent], LARGE_JUMP)[-1]:
        text = (
            f"Its last given output, in {last}, is an outlier ({value / before - 1:+.0%} on "
            f"{output.years[-2]}), and every later year inherits its level. If it will not last, "
            "take it out of the data."
        )
        yield Note(text, "Odd base years", Severity.WARNING)


def warning_signs(projection: Projection) -> list[Note]:
    energy, output = projection.outcome.energy, projection.cell.output
    signs = []
    if energy.max() > LARGE_GROWTH * energy[0]:
        signs.append(f"the drivers and trends: energy grows more than {LARGE_GROWTH:g}-fold")
    shares = ratio(projection.outcome.by_group, energy[:, None], otherwise=0.0)
    if (shares - shares[0]).max() > LARGE_SHARE_GAIN:
        signs.append(
            f"the share trends {' and '.join(projection.model.share_trends)}".rstrip()
            + ": a fuel gains more than "
            f"{100 * LARGE_SHARE_GAIN:.0f} points of share"
        )
    if len(energy) > 1 and output[1] > 0:
        step = energy[1] / output[1] / (energy[0] / output[0])
        if not np.isclose(step, 1, rtol=0, atol=LARGE_FIRST_STEP):
            signs.append(f"the first year: intensity moves by more than {LARGE_FIRST_STEP:.0%}")
    notes = [Note(f"Check {sign}.", "Large changes") for sign in signs]
    return [*notes, *implausible_energy(projection)]


def implausible_energy(projection: Projection) -> Iterator[Note]:
    """Whatever its cause: a table, an option, a study or a scenario."""
    years, use = projection.cell.years, projection.outcome.use
    energy = projection.outcome.energy
    steps = ratio(energy[1:], energy[:-1], otherwise=1.0)
    is_leap = (steps > LARGE_LEAP) | (steps < 1 / LARGE_LEAP)
    is_leap &= years[1:] > projection.history.observed_years[-1]
    if (is_negative := (use < -1e-9 * energy[0]).any(axis=0)).any():
        what = f"The use of {', '.join(np.array(FUELS)[is_negative])} is negative"
    elif is_leap.any():
        at = int(is_leap.argmax())
        what = f"Energy changes by {steps[at] - 1:+.0%} in the one year {years[at + 1]}"
    elif energy[-1] < energy[0] / LARGE_GROWTH:
        what = f"Energy collapses by {years[-1]}, to under {1 / LARGE_GROWTH:.0%} of {years[0]}'s"
    else:
        return
    yield Note(f"{what}: check the drivers and parameters.", "Implausible energy", Severity.WARNING)
