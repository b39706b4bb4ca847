"""How much the reader accepts. Sizes are checked before anything is held in memory."""

from dataclasses import dataclass
from pathlib import Path

from model.errors import InputError

FIRST_YEAR = 1900
LAST_YEAR = 2200
MAX_COLUMNS = 16_384
MAX_ROW_CHARACTERS = 1_000_000

MAX_WORKBOOK_BYTES = 2_000_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 10_000_000_000
# Real sheets shrink about tenfold when packed; only a file made to exhaust memory does far better.
MAX_UNPACKED_RATIO = 100
ALWAYS_UNPACKED_BYTES = 100_000_000


@dataclass(frozen=True)
class Limits:
    file_bytes: int
    rows: int
    cells: int


# A full IEA download is about a gigabyte: 2 million wide rows, or tens of millions of long ones.
STREAMED = Limits(file_bytes=20_000_000_000, rows=200_000_000, cells=3_000_000_000)
# A table with a header row is held in memory whole.
TABLE = Limits(file_bytes=500_000_000, rows=5_000_000, cells=50_000_000)


def refuse_above(limit: int, amount: int, what: str, source: str) -> None:
    if amount > limit:
        advice = "Keep only the series that you need."
        raise InputError(f"{source}: too large: the limit is {limit:,} {what}. {advice}")


def refuse_too_large(path: Path, limits: Limits = STREAMED) -> None:
    """By its size alone, so that nobody waits for a file that would be refused anyway."""
    limit = limits.file_bytes
    if path.suffix.casefold() in (".xlsx", ".xls", ".ods"):
        limit = min(limit, MAX_WORKBOOK_BYTES)
    refuse_above(limit, path.stat().st_size, "bytes", path.name)
