"""How far a published satellite DCB is typically off, by its source.

Round figures from the scatter between sources, for the files' own sigmas are far too small. They
describe the bulk of the satellites. About one in thirty is off by several nanoseconds, as when its
number has passed to a new vehicle; the adjustments allow for that with heavy tails.
docs/orbits-and-biases.md has the measurements.
"""

from math import hypot

P1_AND_C1 = ({"C1C", "C1W"}, {"C1C", "C1P"})

_ESTIMATED_NS = {"G": 0.1, "R": 0.2, "E": 0.2}
_BROADCAST_NS = {"G": 0.3, "E": 0.45}
# BeiDou's figures, which also serve for the systems that could not be measured.
_OTHER_ESTIMATED_NS, _OTHER_BROADCAST_NS = 0.7, 2.0
_MEAN_OF_DAYS_NS = 0.1
_DRIFT_NS_PER_DAY = 0.003
_WITHIN_BAND_NS = 0.2  # Of a table such as P1−C1, which also depends on the type of receiver.
_P1_FOR_C1_NS, _TWIN_NS, _OTHER_STAND_IN_NS = 1.1, 0.2, 0.6


def source_sigma_ns(
    system: str, *, broadcast: bool, span_days: int, age_days: int, tables_within_band: int
) -> float:
    if broadcast:
        own_ns = _BROADCAST_NS.get(system, _OTHER_BROADCAST_NS)
    else:
        daily_ns = _ESTIMATED_NS.get(system, _OTHER_ESTIMATED_NS)
        own_ns = hypot(daily_ns, _MEAN_OF_DAYS_NS * (span_days > 1))
    return hypot(own_ns, _DRIFT_NS_PER_DAY * age_days, *[_WITHIN_BAND_NS] * tables_within_band)


def stand_in_sigma_ns(wanted: str, given: str) -> float:
    """What it adds to take the bias of one code for that of another on its band."""
    if {wanted, given} in P1_AND_C1:
        return _P1_FOR_C1_NS
    return _TWIN_NS if given in twins(wanted) else _OTHER_STAND_IN_NS


def twins(code: str) -> list[str]:
    """The data, pilot and combined components of a modern signal, whose biases hardly differ."""
    return [code[:2] + component for component in "LXS"] if code[2:] in ("L", "X", "S") else []
