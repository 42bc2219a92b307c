"""RINEX observation files, versions 2 to 4."""

from processing.formats.rinex_obs.reader import read
from processing.formats.rinex_obs.writer import write

__all__ = ["read", "write"]
