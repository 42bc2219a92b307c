"""A station's calibrated day as a member of a network."""

from processing.tec.station.network import member_of

__all__ = ["member_of"]
