"""OECD.Stat's flags, and the marks that the IEA's own files have for them."""

import re

_MARKS = {
    **dict.fromkeys(["x", "m", "missing value; data cannot exist", "not applicable"], "x"),
    **dict.fromkeys(["c", "q", "confidential", "non-publishable and confidential value"], "c"),
    **dict.fromkeys(["..", "l", "o", "missing value", "not available"], ".."),
    "missing value; data exist but were not collected": "..",
    **dict.fromkeys(["n", "not significant"], "0"),
}


def mark_for(flags: str) -> str:
    """The IEA's mark for a cell of flags, such as `C`, `C: Confidential` or `B; C`."""
    whole = flags.partition(":")[0].strip().casefold()
    return next(
        (_MARKS[each] for each in (whole, *re.split(r"[;,|] *", whole)) if each in _MARKS), ""
    )
