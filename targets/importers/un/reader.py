"""Gather the observations of the UN's files, in terajoules and under known codes."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from model.errors import MOST_PROBLEMS_SHOWN, InputError
from model.notes import Note, Severity
from model.vocabulary import spelling_key
from targets.checks import LARGEST_VALUE
from targets.files import parse_year
from targets.files.limits import refuse_above
from targets.files.table import shorten
from targets.importers.steps.ledger import Key, note_on_differences
from targets.importers.steps.log import MEMO_ITEM, ImportLog, is_unknown, listing
from targets.importers.steps.places import usable_place
from targets.importers.un import codes
from targets.importers.un.codes import COMMODITIES, TRANSACTIONS
from targets.importers.un.energy import LEVELS, EnergyTable
from targets.importers.un.files import Observation, read_file

NET_OF_GROSS_GAS = 0.9
THROUGHPUT = "throughput"
"""A transaction of calib's own: the crude oil that enters refineries, in thousand tonnes."""

_TERAJOULES = {"tj": 1.0, "terajoules": 1.0, "gwhr": 3.6, "gwh": 3.6, "kilowatthoursmillion": 3.6}
_THOUSANDS = {"tn": 1e-3, "metrictons": 1e-3, "metrictonsthousand": 1.0}
_THOUSANDS |= {"m3": 1e-3, "cubicmetres": 1e-3, "cubicmetresthousand": 1.0}
_HIGHEST_HEAT_VALUE = 50.0  # GJ a tonne: the most that an unknown commodity is likely to hold
_WIDEST_RATIO = 3.0  # of a country's heat value to the standard one, either way
_BALANCE_CODE = re.compile(r"B\d\d_\w+")
_MOST_SERIES = 500_000  # the whole database has about a fifth of this

_Values = dict[Key, dict[int, float]]
_year = lru_cache(maxsize=1024)(parse_year)


@dataclass(frozen=True)
class _Series:
    key: Key
    """Its place, commodity and transaction, and then any labels that the user mapped."""
    unit: str
    usual_factor: float
    """The TJ that the UN usually has in one of its unit, or NaN."""


class ObservationReader:
    """Unlike a `Ledger`, it keeps each mark for missing: to the UN, an absent row is zero."""

    def __init__(self, log: ImportLog, *, all_sectors: bool = False) -> None:
        self._log = log
        self._blends = codes.BLENDED_IN if all_sectors else {}
        self._not_needed = {codes.NOT_NEEDED} if all_sectors else {codes.NOT_NEEDED, codes.LOSSES}
        self._files: list[_Values] = []
        self._series: dict[Key, _Series | None] = {}
        self._codes: dict[tuple[str, str], str] = {}
        self._assumed: set[str] = set()
        """The commodities that were converted at a standard heat value."""
        self._odd_factors: dict[Key, str] = {}
        """By place and commodity, the first conversion factor that is far from the usual one."""
        self._counts: Counter[str] = Counter()

    def read(self, path: Path) -> None:
        values: _Values = {}
        problems = []
        for observation in read_file(path, self._log):
            try:
                self._add(observation, values)
            except InputError as error:
                problems.append(f"{observation.where}: {error}")
                if len(problems) >= MOST_PROBLEMS_SHOWN:
                    break
        if problems:
            raise InputError(problems)
        self._files.append(values)

    def _merged(self) -> _Values:
        """Where files overlap, the one that ends later is used."""
        merged: _Values = {}
        for values in sorted(self._files, key=lambda own: max(map(max, own.values()), default=0)):
            for key, new in values.items():
                if (held := merged.setdefault(key, new)) is new:
                    continue
                both = held.keys() & new.keys()
                new |= {year: held[year] for year in both if math.isnan(new[year])}
                self._counts["revised"] += sum(
                    abs(held[year] - new[year]) > 1e-6 * abs(new[year]) for year in both
                )
                held |= new
        return merged

    def table(self) -> EnergyTable | None:
        """All that was read, if anything was."""
        if not (merged := self._merged()):
            return None
        self._add_notes()
        years = sorted({year for by_year in merged.values() for year in by_year})
        column = {year: at for at, year in enumerate(years)}
        keys = sorted({key[:3] for key in merged})
        row = {key: at for at, key in enumerate(keys)}
        values = np.zeros((len(keys), len(years)))
        listed = np.zeros(values.shape, dtype=bool)
        for key, by_year in merged.items():
            at = row[key[:3]], [column[year] for year in by_year]
            values[at] += list(by_year.values())
            listed[at] = True
        index = pd.MultiIndex.from_tuples(keys, names=LEVELS)
        return EnergyTable(pd.DataFrame(values, index, years), pd.DataFrame(listed, index, years))

    def _add(self, observation: Observation, values: _Values) -> None:
        fields, numbers = observation.fields, observation.numbers
        unit = fields.get("UNIT_MEASURE", "")
        labels = (fields["REF_AREA"], fields["COMMODITY"], fields["TRANSACTION"], unit)
        if labels not in self._series:
            refuse_above(_MOST_SERIES, len(self._series), "series", observation.source)
            self._series[labels] = self._identify(*labels)
        if not (series := self._series[labels]):
            return
        place, commodity, transaction, alias = series.key
        year, amount = _year(fields["TIME_PERIOD"]), numbers.parse(fields.get("OBS_VALUE", ""))
        factor = numbers.parse(fields.get("CONVERSION_FACTOR", ""))
        if abs(amount) > LARGEST_VALUE or factor < 0 or factor > LARGEST_VALUE:
            raise InputError("the value or its conversion factor cannot be real.")
        thousands = 1.0  # a conversion factor is for the value as written, whatever UNIT_MULT says
        if not factor > 0 and abs(amount) > 0:
            multiplier = _multiplier(fields.get("UNIT_MULT", ""), series.unit)
            factor = multiplier * self._standard_factor(series, unit)
            thousands = multiplier * _THOUSANDS.get(series.unit, 1.0)
        elif amount and _is_far(factor, series.usual_factor):
            self._odd_factors.setdefault(
                (place, commodity),
                f"{observation.where} has {factor:g} where {series.usual_factor:g} is usual",
            )
        net = NET_OF_GROSS_GAS if commodity == codes.GAS else 1.0
        self._put(values, series.key, year, amount and amount * factor * net)
        is_crude_run = (commodity, transaction) == (codes.CRUDE_OIL, codes.REFINERIES)
        if is_crude_run and series.unit.startswith(("tn", "metrictons")):
            self._put(values, (place, commodity, THROUGHPUT, alias), year, amount * thousands)

    def _put(self, values: _Values, key: Key, year: int, value: float) -> None:
        by_year = values.setdefault(key, {})
        earlier = by_year.get(year, math.nan)
        if math.isnan(earlier):
            by_year[year] = value
        elif abs(earlier - value) > 1e-9 * abs(value):
            raise InputError(
                f"duplicated with different values ({value:.10g} TJ here, {earlier:.10g} before)."
            )
        else:
            self._counts["repeated"] += 1

    def _standard_factor(self, series: _Series, written: str) -> float:
        commodity = series.key[1]
        if series.unit in _TERAJOULES:
            return _TERAJOULES[series.unit]
        if series.unit in _THOUSANDS and is_unknown(commodity):
            return _THOUSANDS[series.unit] * _HIGHEST_HEAT_VALUE
        is_volume = series.unit.startswith(("m3", "cubic"))
        if series.unit in _THOUSANDS and is_volume == (commodity == codes.FUELWOOD):  # noqa: SIM102
            if heat_value := COMMODITIES[commodity]["heat_value"]:
                self._assumed.add(commodity)
                return _THOUSANDS[series.unit] * float(heat_value)
        cause = f"'{shorten(written)}' cannot be made energy" if written else "the unit is empty"
        raise InputError(f"{cause}. Give the row a CONVERSION_FACTOR, or its value in terajoules.")

    def _identify(self, area: str, product: str, flow: str, unit: str) -> _Series | None:
        if _BALANCE_CODE.fullmatch(product):
            raise InputError(
                "this is from the UN's Energy Balances, which merge fuels. Download the Energy "
                "Statistics Database (DF_UNDATA_ENERGY)."
            )
        # Once a label rules the row out, its other labels are not looked up or logged.
        commodity = self._code("product", product) if self._is_needed(flow) else ""
        transaction = commodity and self._code("flow", flow)
        if not (place := transaction and self._code("place", area)):
            return None
        alias = self._log.choices.alias([area, product, flow])
        unit = spelling_key(unit)
        return _Series((place, commodity, transaction, alias), unit, _usual_factor(commodity, unit))

    def _is_needed(self, flow: str) -> bool:
        if codes.find_transaction(flow) in self._not_needed:
            return bool(self._code("flow", flow))
        return True

    def _code(self, kind: str, label: str) -> str:
        """Empty if the label's rows are left out."""
        if (kind, label) not in self._codes:
            find = {"place": self._place, "product": self._commodity, "flow": self._transaction}
            if not label.strip():
                raise InputError(f"the {kind} is empty.")
            self._codes[kind, label] = find[kind](label)
        return self._codes[kind, label]

    def _place(self, label: str) -> str:
        place, name = codes.find_area(label)
        if place or self._log.choices.alias([label, name]):
            return usable_place(self._log, place, label, name) or ""
        self._log.leave_out("place", name, "not a country of today, nor in one region")
        return ""

    def _commodity(self, label: str) -> str:
        code = self._log.identify(
            "product", codes.find_commodity, label, find_meaning=codes.mapped_commodity
        )
        if code not in COMMODITIES.rows:
            return code
        self._log.keep_label("product", code, codes.commodity_name(code))
        if COMMODITIES[code]["fuel"] or code in self._blends:
            return code
        is_memo = COMMODITIES[code]["role"] == "memo"
        reason = MEMO_ITEM if is_memo else "not a fuel"
        self._log.leave_out("product", code, reason)
        return ""

    def _transaction(self, label: str) -> str:
        code = self._log.identify(
            "flow", codes.find_transaction, label, find_meaning=codes.mapped_transaction
        )
        if code in self._not_needed:
            self._log.leave_out("flow", label, "not a use, or part of another row")
            return ""
        if code in TRANSACTIONS.rows:
            self._log.keep_label("flow", code, codes.transaction_name(code))
        return code

    def _add_notes(self) -> None:
        log = self._log
        if count := self._counts["repeated"]:
            log.note(f"{count:,} values are repeated within a file, and were counted once.")
        if count := self._counts["revised"]:
            log.note(note_on_differences(count))
        if cases := list(self._odd_factors.values()):
            log.warn(
                f"Unlikely conversion factors were used as given: {listing(cases, 4)}. "
                "The value times its factor must be TJ."
            )
        if self._assumed:
            names = listing([COMMODITIES.name(code) for code in sorted(self._assumed)], 4)
            text = f"The files give no heat values for {names}, so standard ones were assumed."
            has_coal = any(COMMODITIES[code]["fuel"] == "CL" for code in self._assumed)
            warning = " A country's own coal may differ by a third or more; the SDMX files have it."
            severity = Severity.WARNING if has_coal else Severity.CAUTION
            log.notes.append(Note(text + warning * has_coal, severity=severity))


def _usual_factor(commodity: str, unit: str) -> float:
    if unit in _THOUSANDS and not is_unknown(commodity):
        return float(COMMODITIES[commodity]["heat_value"] or math.nan)
    return _TERAJOULES.get(unit, math.nan)


def _is_far(factor: float, usual: float) -> bool:
    return factor > usual * _WIDEST_RATIO or factor < usual / _WIDEST_RATIO


def _multiplier(exponent: str, unit: str) -> float:
    if not exponent and unit not in ("tn", "m3"):
        return 1.0
    if not re.fullmatch(r"[0-9]", exponent):
        raise InputError("with no CONVERSION_FACTOR, it needs a UNIT_MULT from 0 to 9.")
    return 10.0 ** int(exponent)
