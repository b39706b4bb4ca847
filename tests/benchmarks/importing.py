"""`calib import un` on a made-up database of the real one's size: 927 files and 213 MB."""

import random
import resource
import subprocess
import tempfile
from pathlib import Path

import pycountry

from targets.importers.un.codes import COMMODITIES, TRANSACTIONS
from tests.benchmarks.measuring import show
from tests.support import COMMAND
from tests.targets.importers.un import un_database as database

FILES = 927
PERIODS = (range(1990, 2000), range(2000, 2010), range(2010, 2020), range(2020, 2024))


def write_database(folder):
    """Nearly every row is one that the importer keeps, which is more work than the real files."""
    chance = random.Random(0)
    branches = [code for code, row in TRANSACTIONS.rows.items() if code.startswith("1214")][1:]
    others = [code for code, row in COMMODITIES.rows.items() if row["fuel"] in ("BM", "WS", "HT")]
    paths = []
    for country in list(pycountry.countries)[: FILES // len(PERIODS) + 1]:
        uses = ["1211", "1213", "1232", "0925", "0912", *chance.sample(branches, 11)]
        rows = database.random_country(chance, country.numeric, range(1990, 2024), uses)
        gas = [row for row in rows if row.commodity == "3000"]
        rows += [row._replace(commodity=code) for code in chance.sample(others, 2) for row in gas]
        rows = database.with_subtotals(rows)
        for years in PERIODS[: FILES - len(paths)]:
            paths.append(folder / f"{country.numeric}_{years[0]}.xml")
            paths[-1].write_text(database.structure_specific([r for r in rows if r.year in years]))
    return paths


def run():
    with tempfile.TemporaryDirectory() as folder:
        paths = write_database(Path(folder))
        size = sum(path.stat().st_size for path in paths)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [*COMMAND, "import", "un", *paths, "--out", Path(folder, "data")]
        subprocess.run(command, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    detail = f"{len(paths)} files, {size / 1e6:.0f} MB"
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    show("calib import un, CPU seconds", seconds, detail=detail)
    show("calib import un, peak memory in MB", after.ru_maxrss / 1000)
