"""The DCB methods for a ground station.

One adjustment of all systems gives every arc its level (`collocation`) and splits that into biases
(`levels`). The methods then differ only in the level that all arcs share.
"""

from processing.tec.dcb.ground.adjustment import collocation_level, likeliest_step, relative_dcb
from processing.tec.dcb.ground.background import climatology_level, map_level
from processing.tec.dcb.ground.combined import combined_level
from processing.tec.dcb.ground.reporting import grade, limits, notes
from processing.tec.dcb.ground.solutions import method_of
from processing.tec.dcb.ground.taylor import taylor_level
from processing.tec.dcb.method import ReceiverKind

METHODS = {
    "combined": method_of(combined_level),
    "collocation": method_of(collocation_level),
    "taylor": method_of(taylor_level),
    "map": method_of(map_level),
    "climatology": method_of(climatology_level),
}

ON_THE_GROUND = ReceiverKind(
    "a ground station",
    METHODS,
    falls_back=False,
    grade=grade,
    limits=limits,
    notes=notes,
    likeliest_step=likeliest_step,
    relative_dcb=relative_dcb,
)
