"""Scenarios side by side: what each changed, and what that did."""

from collections.abc import Iterator, Sequence

import pandas as pd

from calib.reports.parts.page import Block, DataTable, Section
from calib.reports.parts.wording import Unit, listed
from calib.reports.project.charts import difference_chart
from model.arrays import Floats
from studies.projection import REFERENCE, Case
from studies.projection.tables import ALL
from studies.scenarios.variables import CARBON_PRICE, OIL_PRICE
from studies.tables import CELL

_MOST_NAMED = 4
_MOST_CELLS = 10
_ROUNDING = 1e-9  # of the reference case's energy


def side_by_side(cases: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """A row for each case of cases.csv, summed over the cells."""
    totals = cases[(cases[[*CELL, "fuel"]] == ALL).all(axis=1)]
    year = totals["year"].max()
    last = totals[totals["year"] == year].set_index("case")[["energy", "co2"]]
    change = (last / last.iloc[0] - 1).iloc[1:]
    emitted = totals.groupby("case", sort=False)["co2"].sum()
    columns = {
        f"{unit} {year}": unit.of(last["energy"]),
        "energy vs ref": change["energy"],
        f"Mt CO2 {year}": last["co2"],
        "CO2 vs ref": change["co2"],
        f"Mt CO2 avoided by {year}": (emitted.iloc[0] - emitted).iloc[1:],
    }
    return pd.DataFrame(columns, index=last.index).reset_index()


def on_scenario(case: Case, cases: pd.DataFrame, unit: Unit) -> str:
    """Two sentences: what it changes, and what that does in the last year."""
    by_fuel = _sums_by_fuel(cases, case.name)
    year, change = by_fuel.index[-1], by_fuel.iloc[-1].drop(ALL)
    own, reference = (_totals(cases, name, year) for name in (case.name, REFERENCE.name))
    moves = [
        f"{unit.text(gain.max())} {word} {gain.idxmax()}"
        for word, gain in (("less", -change), ("more", change))
        if gain.max() > _ROUNDING * reference[0]
    ]
    fuels = f", with {listed(moves)}" if moves else ""
    return f"'{case.name}' {_actions(case)}. {against_reference(own, reference, year)}{fuels}."


def against_reference(own: Floats, reference: Floats, year: int) -> str:
    """From each case's energy and CO2. It has no full stop."""
    pairs = zip(("energy", "CO2"), own, reference, strict=True)
    parts = [f"{name} is {_relative(one / other - 1)}" for name, one, other in pairs if other]
    return f"Against the reference case, in {year} {' and '.join(parts) or 'nothing moves'}"


def _relative(change: float) -> str:
    if abs(change) < 0.0005:
        return "almost the same" if change else "the same"
    return f"{abs(change):.1%} {'higher' if change > 0 else 'lower'}"


def _actions(case: Case) -> str:
    assert case.scenario
    by_verb: dict[str, list[str]] = {}
    for variable in dict.fromkeys(change.variable for change in case.scenario.changes):
        verb, _, what = variable.in_words.partition(" ")
        by_verb.setdefault(verb, []).append(what)
    actions = [f"{verb} {listed(what, most=_MOST_NAMED)}" for verb, what in by_verb.items()]
    own = any(each.variable.kind in (CARBON_PRICE, OIL_PRICE) for each in case.scenario.changes)
    prices = f", on top of the {case.prices}{' where it gives no such price' * own}"
    return ", and ".join(actions) + (prices if case.prices else "")


def scenario_section(
    scenarios: Sequence[Case], cases: pd.DataFrame, changes: pd.DataFrame, unit: Unit
) -> Section:
    return Section(
        "What each scenario changes",
        [
            Section(case.name, list(_blocks(case, cases, changes, unit)), folded=number > 2)
            for number, case in enumerate(scenarios)
        ],
    )


def _blocks(case: Case, cases: pd.DataFrame, changes: pd.DataFrame, unit: Unit) -> Iterator[Block]:
    yield on_scenario(case, cases, unit)
    rows = changes[changes["scenario"] == case.name].drop(columns="scenario")
    rows = rows.rename(columns={"region": "regions", "industry": "industries"})
    yield DataTable(rows.dropna(axis=1, how="all"), {"value": "g", "ratio": "g"})
    for quantity, title, per in (("energy", "Energy", unit), ("co2", "CO2", Unit("Mt"))):
        change = _sums_by_fuel(cases, case.name, quantity).drop(columns=ALL)
        by_fuel = {str(fuel): per.of(change[fuel].to_numpy()) for fuel in change}
        title = f"{title} against the reference case: {case.name}"
        yield difference_chart(title, change.index.to_numpy(), by_fuel, per)
    if len(moved := _cells_that_moved(cases, case.name, unit)) > 1:
        yield DataTable(moved, title=f"The cells that move most, in {cases['year'].max()}")


def _totals(cases: pd.DataFrame, name: str, year: int) -> Floats:
    rows = cases[(cases["year"] == year) & (cases["case"] == name)]
    return rows[(rows[[*CELL, "fuel"]] == ALL).all(axis=1)][["energy", "co2"]].to_numpy()[0]


def _less_reference(rows: pd.DataFrame, name: str, labels: list[str]) -> pd.DataFrame:
    own, reference = (
        rows[rows["case"] == each].set_index(labels)[["energy", "co2"]]
        for each in (name, REFERENCE.name)
    )
    return own.sub(reference, fill_value=0)


def _sums_by_fuel(cases: pd.DataFrame, name: str, quantity: str = "energy") -> pd.DataFrame:
    """The change from the reference case, by year and fuel."""
    sums = cases[(cases["region"] == ALL) & (cases["industry"] == ALL)]
    return _less_reference(sums, name, ["year", "fuel"])[quantity].unstack()


def _cells_that_moved(cases: pd.DataFrame, name: str, unit: Unit) -> pd.DataFrame:
    last = cases[(cases["year"] == cases["year"].max()) & (cases["fuel"] == ALL)]
    change = _less_reference(last[(last[CELL] != ALL).all(axis=1)], name, CELL)
    size = (change.abs() / change.abs().sum()).sum(axis=1)
    moved = change.loc[size[size > _ROUNDING].nlargest(_MOST_CELLS).index]
    names = {"energy": f"change in {unit}", "co2": "change in Mt CO2"}
    return unit.convert(moved, ["energy"]).rename(columns=names).reset_index()
