"""Print the dependencies in pyproject.toml for pip, each pinned to its lowest declared version."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    if ">=" not in requirement:
        sys.exit(f"pyproject.toml declares no lowest version of {requirement}.")
    sys.stdout.write(requirement.replace(">=", "==") + "\n")
