"""Gross output by country and sector, to `output`, by the Global Activity Module's rules."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from model.errors import InputError
from model.vocabulary import INDUSTRIES
from targets import units
from targets.dataset import TONNES_UNIT
from targets.files import Layout, Table, load_table
from targets.history import year_ranges
from targets.importers.output.sectors import (
    check_sectors,
    check_subtotals,
    find_sector,
    industry_of,
    is_in_subtotal,
    usable_sector,
    with_subtotals_completed,
)
from targets.importers.steps.downloads import describe_kind
from targets.importers.steps.labels import grouped_sets
from targets.importers.steps.ledger import add_aliases, overlay
from targets.importers.steps.log import Imported, ImportLog, is_unknown, listing, rows_with_unknown
from targets.importers.steps.places import find_place, note_absent_series, usable_place
from targets.importers.steps.regional import sum_to_regions
from targets.importers.steps.stored import StoredTable

_ALL_CHEMICALS = "DH"
_LEVELS = ["place", "sector", "unit"]
_LAYOUT = Layout(
    ("country", "sector", "year", "value"),
    ("unit",),
    across={"sector": find_sector, "country": find_place},
    synonyms={
        "country": ("region", "location", "country name", "country code", "iso3", "iso"),
        "sector": ("industry", "indicator", "sector name", "sector code", "isic", "variable"),
        "value": ("output", "gross output", "production"),
    },
)
_GDP = ("gdp", "gdp_mer")


def read_output(
    paths: Sequence[Path],
    log: ImportLog,
    *,
    unit: str | None,
    ppp: bool,
    folder: Path | None,
    keep_countries: bool,
) -> Imported:
    """The GDP in the dataset's `folder` gives the parities if the files' own does not."""
    macro = StoredTable.open(folder, "macro").checked if ppp and folder else None
    frames = [_read(path, unit, log) for path in paths]
    rows = overlay(frames, log.notes)
    has_unknown = rows_with_unknown(rows, "sector")
    given = with_subtotals_completed(rows[~has_unknown])
    parts = _to_industries(given, log)
    check_sectors(given, parts, rows[has_unknown], log)
    check_subtotals(given, log)
    if not keep_countries:
        note_absent_series(parts, "industry", log)
    sums = sum_to_regions(parts, ["industry", "unit"], log, keep_countries=keep_countries)
    if not sums["industry"].isin(INDUSTRIES).any():
        raise log.nothing_usable(paths, "output of one of the model's industries")
    _check_sums(sums, paths)
    if ppp:
        sums = to_parity(sums, macro, log)

    output = sums[sums["industry"].isin(INDUSTRIES)]
    gdp = "gdp" if output["unit"].str.endswith("PPP").any() else "gdp_mer"
    variables = sums["industry"].map({"gross_output": "gross_output", gdp: "output_gdp"})
    drivers = sums.assign(variable=variables).dropna(subset="variable")
    return Imported({"output": output, "macro": drivers}, log)


def _read(path: Path, unit: str | None, log: ImportLog) -> pd.DataFrame:
    try:
        table = load_table(path, _LAYOUT)
    except InputError:
        if kind := describe_kind(path, "output"):
            raise InputError(f"{path.name}: not a table of gross output.{kind}") from None
        raise
    if not unit and len(table.frame) and (table.frame["unit"] == "").all():
        raise InputError(
            f"{table.source}: the file does not give its unit. Add a unit column, or an option "
            'such as --unit "million 2015 USD".'
        )
    labels = zip(table.frame["country"], table.frame["sector"], strict=True)
    table.frame["alias"] = [log.choices.alias(pair) for pair in labels]
    table.convert("country", lambda label: usable_place(log, label) or "")
    table.convert("sector", lambda label: usable_sector(label, log))
    years = sorted(table.frame["year"].unique())
    frame = table.frame.rename(columns={"country": "place"}).dropna(subset="value")
    frame = frame[(frame["place"] != "") & (frame["sector"] != "")]
    has_unknown = frame[["place", "sector"]].map(is_unknown).any(axis="columns")
    unreadable = [each for each in frame["unit"].unique() if not _is_unit(each or unit or "")]
    is_no_output = frame["unit"].isin(unreadable) | (frame["value"] < 0)
    table.frame = frame[~(has_unknown & is_no_output)].reset_index(drop=True)
    if unit:
        _check_stated_unit(table, unit)
    table.reject(table.frame["value"] < 0, lambda row: f"the value {row.value:g} is negative.")
    table.convert("unit", lambda written: units.output(written or unit or ""), "object")
    sizes = table.frame["unit"].tolist()
    table.frame["value"] *= [size.factor for size in sizes]
    table.frame["unit"] = pd.Series([size.unit for size in sizes], dtype=object)
    # GDP is told apart by its name or by its unit.
    frame, is_parity = table.frame, np.array([size.unit.endswith("PPP") for size in sizes], bool)
    frame.loc[(frame["sector"] == "GDP_PPP") & ~is_parity, "unit"] += " PPP"
    frame.loc[(frame["sector"] == "GDP_MER") & is_parity, "sector"] = "GDP_PPP"
    table.drop_repeats([*_LEVELS, *["alias"] * bool(log.choices.mapping), "year"])
    table.check()
    log.notes += table.notes
    rows = table.frame.pivot(index=[*_LEVELS, "alias"], columns="year", values="value")
    return add_aliases(rows.reindex(columns=years))


def _is_unit(text: str) -> bool:
    try:
        return bool(units.output(text))
    except InputError:
        return False


def _check_stated_unit(table: Table, unit: str) -> None:
    """Say where --unit is used, unless everywhere. It may not fill a blank among other units."""
    frame, size = table.frame, units.output(unit)
    is_blank = frame["unit"] == ""
    others = [
        each for each in frame["unit"].unique() if _is_unit(each) and units.output(each) != size
    ]
    if not is_blank.any():
        if others:
            table.notes.append(f"{table.source} gives its units, so --unit was not used.")
        return
    # Only another unit of the same kind, money or tonnes, makes a blank ambiguous.
    conflicting = [
        each
        for each in others
        if (units.output(each).unit == TONNES_UNIT) == (size.unit == TONNES_UNIT)
    ]
    in_others = (
        frame["unit"].isin(others).groupby([frame["place"], frame["sector"]]).transform("any")
    )
    in_conflicting = frame["unit"].isin(conflicting).groupby(frame["sector"]).transform("any")
    if (doubtful := is_blank & (in_others | in_conflicting)).any():
        cause = f"the unit is empty, and similar rows are not in {unit}. Fill it in."
        table.report(frame["row"][doubtful], cause)
    elif not is_blank.all():
        where = table.where(frame["row"][is_blank])
        table.notes.append(f"{where}: the unit is empty, so --unit {unit} was used.")


def _to_industries(parts: pd.DataFrame, log: ImportLog) -> pd.DataFrame:
    """Add `industry` to the index. A subtotal within one industry is used in place of its parts."""
    held = grouped_sets((place, sector) for place, sector, _ in parts.index)
    rows = {}
    for (place, sector, unit), values in zip(parts.index, parts.to_numpy(), strict=True):
        industry = industry_of(sector)
        if is_in_subtotal(sector, held[place]):
            log.leave_out("sector", sector, "counted in its subtotal")
        elif sector != _ALL_CHEMICALS:
            rows[place, industry, unit, sector] = values
            is_gdp = industry in ("gdp", "gdp_mer")
            log.map("sector", sector, "output_gdp or --ppp" if is_gdp else industry)
    for place, sector, unit in parts.index:
        if sector != _ALL_CHEMICALS:
            continue
        basic = [
            value for key, value in rows.items() if key[:3] == (place, "basic_chemicals", unit)
        ]
        if held[place] & {"CHEM", "DHD", "DHE"} or not basic:
            log.leave_out("sector", sector, "a subtotal of several industries")
        else:
            rest = parts.loc[[(place, sector, unit)]].to_numpy()[0] - sum(basic)
            rows[place, "other_chemicals", unit, sector] = rest
            log.map("sector", sector, "other_chemicals, less basic chemicals")
    index = pd.MultiIndex.from_tuples(list(rows), names=["place", "industry", "unit", "sector"])
    table = np.reshape(list(rows.values()), (len(rows), len(parts.columns)))
    return pd.DataFrame(table, index=index, columns=parts.columns)


def _check_sums(sums: pd.DataFrame, paths: Sequence[Path]) -> None:
    source, problems = listing([path.name for path in paths]), []
    for (region, industry), rows in sums.groupby(["region", "industry"]):
        if rows["unit"].nunique() > 1:
            problems.append(
                f"{source}: {region} {industry} is in {' and '.join(rows['unit'].unique())}, "
                "which cannot be added. Convert them to one unit, or use --keep-countries."
            )
        if (rows["value"] < 0).any():
            problems.append(f"{source}: in {region}, basic chemicals exceed all chemicals.")
    if problems:
        raise InputError(problems)


def to_parity(sums: pd.DataFrame, macro: pd.DataFrame | None, log: ImportLog) -> pd.DataFrame:
    """Multiply money by its region's GDP at parity over its GDP at market rates, year by year.

    `sums` holds any GDP of the imported files among its industries. It goes before that of `macro`.
    """
    sources = [sums.rename(columns={"industry": "variable"}), *([] if macro is None else [macro])]
    is_money = (sums["unit"] != TONNES_UNIT) & ~sums["unit"].str.endswith("PPP")
    converted, problems, held = sums.copy(), [], []
    for region, rows in sums[is_money & ~sums["industry"].isin(_GDP)].groupby("region"):
        found = next(filter(None, (_parities(table, str(region)) for table in sources)), None)
        if found is None:
            problems.append(
                f"--ppp needs the GDP of {region} at both parity and market rates, in some year. "
                "Add the rows GDP PPP and GDP MER to the file, or gdp and gdp_mer to macro.csv."
            )
            continue
        ratios, parity_unit, market_unit = found
        if others := set(rows["unit"]) - {market_unit}:
            problems.append(
                f"--ppp: the output of {region} is in {min(others)}, but its GDP at market rates "
                f"is in {market_unit}. They must be in the same money."
            )
        years = rows["year"].to_numpy()
        if lacking := sorted(set(years) - set(ratios.index)):
            held.append(f"{region} in {year_ranges(lacking)}")
        nearest = ratios.reindex(years, method="nearest").to_numpy()
        converted.loc[rows.index, "value"] = rows["value"] * nearest
        converted.loc[rows.index, "unit"] = parity_unit
    if problems:
        raise InputError(problems)
    if held:
        log.note(f"The nearest year's parity was used for {listing(held)}.")
    return converted


def _parities(table: pd.DataFrame, region: str) -> "tuple[pd.Series[float], str, str] | None":
    """The ratio by year, and the units of the two series of GDP."""
    own = table[(table["region"] == region) & (table["value"] > 0)]
    parity, market = (own[own["variable"] == name].set_index("year") for name in _GDP)
    ratios = (parity["value"] / market["value"]).dropna().sort_index()
    return (ratios, parity["unit"].iloc[0], market["unit"].iloc[0]) if len(ratios) else None
