"""WIMInput.xml: reading, checking and writing it. The layout is ours; the names are EIA's."""

from model.wiminput.file import WimInput
from model.wiminput.origin import Origin

__all__ = ["Origin", "WimInput"]
