"""A file for each command: its options, and the order in which it calls the other studies."""

import os

from targets.dataset import Dataset

PathLike = str | os.PathLike[str]
DataLike = PathLike | Dataset
