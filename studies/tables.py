"""What the tables and files of all studies have in common."""

import re
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from targets.history import CellKey

CELL = ["region", "industry"]


def stack(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One table from parts with the same columns, each an array or one value for the whole part."""
    filled = [np.broadcast_arrays(*part.values()) for part in parts]
    columns = (np.concatenate(pieces) for pieces in zip(*filled, strict=True))
    return pd.DataFrame(dict(zip(parts[0], columns, strict=True)))


def skipped_table(reasons: Mapping[CellKey, str]) -> pd.DataFrame:
    return pd.DataFrame([(*key, why) for key, why in reasons.items()], columns=[*CELL, "reason"])


_LONGEST_REGION = 40


def cell_stem(region: str, industry: str) -> str:
    """`CHI-steel`. A region that had to be changed gets a checksum, to keep it apart."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", region)[:_LONGEST_REGION]
    if plain != region:
        plain += f"_{zlib.crc32(region.encode()):08x}"
    return f"{plain}-{industry}"
