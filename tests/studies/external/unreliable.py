"""A model for tests: unreliable.py INPUT. The input file says how it is to misbehave."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

text = Path(sys.argv[1]).read_text(encoding="utf-8")
given = dict(line.split("=", 1) for line in text.splitlines())
mode = given["mode"]
if mode == "sometimes":
    runs_so_far = len(list(Path.cwd().parent.iterdir()))
    mode = "hang" if runs_so_far == 16 else {3: "crash", 5: "silent"}.get(runs_so_far % 7, "work")

print("starting", flush=True)
if mode == "hang":
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
    children = [subprocess.Popen(sleeper, start_new_session=apart) for apart in (False, True)]
    Path("pids.part").write_text(" ".join(map(str, [os.getpid(), *(c.pid for c in children)])))
    Path("pids.part").replace("pids")
    time.sleep(60)
if mode == "silent":
    sys.exit(0)

with Path("drivers.csv").open(encoding="utf-8") as stream:
    years = list(csv.DictReader(stream))
base = sum(float(value) for name, value in years[0].items() if name.startswith("base_"))
lines = ["year,total"]
for age, year in enumerate(years):
    growth = float(year["output"]) / float(years[0]["output"])
    lines.append(f"{year['year']},{base * growth * (1 + float(given['trend'])) ** age}")
Path("out.csv").write_text("\n".join(lines[:5] if mode == "cut" else lines) + "\n")
if mode == "crash":
    sys.exit("forrtl: severe (174)")
