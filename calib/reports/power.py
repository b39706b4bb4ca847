"""Power and the supply of energy, in the pages of a fit and a projection."""

from collections.abc import Iterator, Mapping

import pandas as pd

from calib.reports.parts import charts
from calib.reports.parts.charts import FROM_ZERO, Chart
from calib.reports.parts.page import Block, DataTable, Section
from calib.reports.parts.wording import Unit, listed
from model.power import FLEET_OF

Frames = Mapping[str, pd.DataFrame | None]

FORMATS = {"renewables": ".0%", "self-sufficiency": ".0%", "concentration": ".2f"}
_COLOURS = charts.GROUP_COLOURS | {
    **{"oil": "#8c6446", "nuclear": "#7d5bb5", "hydro": "#22a5b8", "geothermal": "#c23b50"},
    **{"bioenergy": charts.GREEN, "wind": "#7fb2e0", "solar": "#e0a100", "unmet": "#ff0000"},
}


def power_fit_section(table: pd.DataFrame) -> Section:
    remark = (
        "Availabilities and coal's cost adder are fitted to the last year's generation, and the "
        "factor on capital costs to the additions. WIMInput.xml holds them."
    )
    return Section("Power", [remark, DataTable(table)])


def power_by_case(electricity: pd.DataFrame) -> pd.DataFrame:
    """The reference case's first year, and each case's last."""
    renewable = electricity["generation"] * electricity["renewable_share"]
    sums = electricity.assign(renewable=renewable).groupby(["case", "year"], sort=False)
    table = sums[["generation", "renewable", "co2"]].sum().reset_index()
    first = electricity.groupby("region")["year"].min().max()
    is_first = (table["year"] == first) & (table["case"] == table["case"].iloc[0])
    table = table[is_first | (table["year"] == table["year"].max())]
    return table[["case", "year"]].assign(
        **{"TWh": table["generation"], "renewables": table["renewable"] / table["generation"]},
        **{"Mt CO2": table["co2"]},
    )


def on_power(electricity: pd.DataFrame) -> str:
    first, *cases = power_by_case(electricity).drop_duplicates(["case", "year"]).to_dict("records")
    emitted = [f"{row['Mt CO2']:,.0f} Mt ({row['case']})" for row in cases]
    later = f", and in {cases[0]['year']} {listed(emitted, most=6)}" if cases else ""
    return f"Besides, power emits {first['Mt CO2']:,.0f} Mt of CO2 in {first['year']}{later}."


def supply_sections(frames: Frames, case: str, unit: Unit) -> Iterator[Section]:
    tables = {name: table for name, table in frames.items() if table is not None}
    if "power" in tables:
        yield Section("Power", list(_power_blocks(tables["power"], tables["electricity"])))
        yield Section("Primary energy and investment", list(_energy_blocks(tables, case, unit)))
    if "indirect_co2" in (cases := tables["cases"]):
        rows = cases[
            (cases["region"] == "all") & (cases["fuel"] == "all") & (cases["case"] == case)
        ]
        rows = rows[rows["year"] == rows["year"].max()]
        names = {"co2": "direct, Mt", "indirect_co2": "indirect, Mt"}
        table = rows[["industry", "year", *names]].rename(columns=names)
        remark = (
            "Indirect CO2 is power's, shared among its users. No other figure here includes it."
        )
        yield Section("Direct and indirect CO2", [remark, DataTable(table, has_total=True)])


def _summed(rows: pd.DataFrame, label: str, value: str) -> pd.DataFrame:
    """By year, from the first that all regions have."""
    rows = rows[rows["year"] >= rows.groupby("region")["year"].min().max()]
    return rows.pivot_table(value, "year", label, aggfunc="sum", sort=False).fillna(0)


def _stacked(title: str, table: pd.DataFrame, unit: str) -> Chart:
    shown = [name for name in table if table[name].any()]
    layers = [charts.area(table.index, table[n], str(n), _COLOURS.get(str(n))) for n in shown]
    return Chart(title, layers, y_title=unit)


def _power_blocks(power: pd.DataFrame, electricity: pd.DataFrame) -> Iterator[Block]:
    power = power.assign(fleet=power["technology"].replace(FLEET_OF))
    yield (
        "Nuclear and renewables follow given paths or their recent pace, whatever the prices. "
        "Coal, gas and batteries are built and run at the least cost."
    )
    yield _stacked("Generation", _summed(power, "fleet", "generation"), "TWh")
    yield _stacked("Capacity", _summed(power, "fleet", "capacity"), "GW")
    emitted = _summed(electricity, "case", "co2")
    lines = [charts.line(emitted.index, emitted[case], str(case)) for case in emitted]
    yield Chart("CO2 from power", lines, y_title="Mt", layout=FROM_ZERO)
    yield DataTable(power_by_case(electricity), FORMATS)
    if power["region"].nunique() > 1:
        mixes = [
            _stacked(f"Generation in {region}", _summed(rows, "fleet", "generation"), "TWh")
            for region, rows in power.groupby("region", sort=False)
        ]
        yield Section("Generation by region", mixes, folded=True)


def _energy_blocks(tables: Mapping[str, pd.DataFrame], case: str, unit: Unit) -> Iterator[Block]:
    primary, indices, investment = (
        tables[name][tables[name]["case"] == case]
        for name in ("primary_energy", "indices", "investment")
    )
    demand = _summed(unit.convert(primary, ["demand"]), "fuel", "demand")
    yield _stacked("Primary energy", demand, unit.name)
    last = indices[indices["year"] == indices["year"].max()]
    last = last.rename(columns={"self_sufficiency": "self-sufficiency"})
    columns = ["region", "year", "concentration", "self-sufficiency"]
    yield DataTable(last[columns], FORMATS, "With fossil production held, unless it is given")
    sums = investment.groupby("asset", sort=False)[["investment", "low", "high"]].sum(min_count=1)
    title = "Investment in all years, in billions of dollars of 2015"
    yield DataTable(sums.dropna(axis="columns", how="all").reset_index(), title=title)
