"""The dataset that each run stands on."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from model.errors import InputError
from studies.commands import DataLike
from studies.result_folder import ResultFolder
from targets.builtin import DEFAULT, OFFERED, builtin_source, open_dataset, read_builtin
from targets.dataset import DRIVERS, Dataset
from targets.history import CellKey, History, cell_histories
from targets.selection import select_regions


class NotRepeatable(InputError):
    """An input of a stored run is gone."""


@dataclass(frozen=True, eq=False)
class Data:
    name: str
    dataset: Dataset
    histories: Mapping[CellKey, History]
    case: str | None = None
    """That of a stored projection, whose drivers have it in them."""

    @classmethod
    def of(cls, dataset: Dataset, name: str = "") -> "Data":
        builtin, file = builtin_source(dataset), dataset.files.get("consumption")
        usual = builtin.name if builtin else file.resolve().parent.name if file else "tables"
        return cls(name or usual, dataset, cell_histories(dataset))


class Datasets:
    """Each is read, and benchmarked, only once."""

    def __init__(self) -> None:
        self._known: dict[object, Data] = {}

    def of_record(self, name: str, record: ResultFolder, given: DataLike | None) -> Data:
        options = record.options
        if given is not None:
            return self.read(given, options)
        if (recorded := options.get("data")) is None:
            return self.read(None, options)
        is_builtin = str(recorded).casefold() in OFFERED
        if is_builtin and not changed_tables(record, self._builtin(recorded)):
            return self.read(self._builtin(recorded), options)
        if "consumption" in record.inputs and (folder := record.find_data()):
            return self.read(folder, options)
        if is_builtin:
            return self.read(self._builtin(recorded), options)
        where = f"{recorded}" if "consumption" in record.inputs else "tables given in Python"
        advice = "" if record.command == "project" else " Give them with --data."
        raise NotRepeatable(f"The data of {name} ({where}) cannot be found.{advice}")

    def _builtin(self, name: str) -> Dataset:
        if (key := name.casefold()) not in self._known:
            self._known[key] = Data.of(read_builtin(key))
        return self._known[key].dataset

    def read(self, given: DataLike | None, options: Mapping[str, Any] | None = None) -> Data:
        given = self._builtin(DEFAULT) if given is None else given
        key = given if isinstance(given, Dataset) else Path(given).resolve()
        if key not in self._known:
            self._known[key] = Data.of(open_dataset(given))
        data = self._known[key]
        if not options or not options.get("benchmark"):
            return data
        from targets.benchmarking import benchmark_dataset

        regions = select_regions(options["region"], data.dataset.regions)
        if (key, regions) not in self._known:
            dataset = benchmark_dataset(data.dataset, regions=regions).dataset
            self._known[key, regions] = Data.of(dataset, f"{data.name}, benchmarked")
        return self._known[key, regions]


def changed_tables(record: ResultFolder, dataset: Dataset) -> list[str]:
    """Among those that a projection reads."""
    return [
        table
        for table in ("consumption", *DRIVERS)
        if (table in record.inputs or table in dataset.files)
        and not (table in dataset.files and record.is_input(table, dataset.files[table]))
    ]
