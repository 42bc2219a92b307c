"""Tables that people save or type: orbits, attitude, overlay series and configuration."""

from processing.formats.tables.key_values import read_key_values
from processing.formats.tables.motion import is_table, read
from processing.formats.tables.quantity import read_series

__all__ = ["is_table", "read", "read_key_values", "read_series"]
