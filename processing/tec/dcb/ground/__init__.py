"""The DCB methods for a ground station. All systems share one ionosphere, so each method solves
them together once, and then answers for one system at a time."""

from processing.tec.dcb.ground.collocation import solve_collocation
from processing.tec.dcb.ground.combined import solve_combined
from processing.tec.dcb.ground.ionex_map import solve_against_map
from processing.tec.dcb.ground.reporting import grade, limits, notes
from processing.tec.dcb.ground.taylor import solve_taylor
from processing.tec.dcb.method import Method, ReceiverKind

METHODS = {
    "combined": Method(solve_combined),
    "collocation": Method(solve_collocation),
    "taylor": Method(solve_taylor),
    "map": Method(solve_against_map),
}

ON_THE_GROUND = ReceiverKind(
    "a ground station",
    METHODS,
    falls_back=False,
    grade=grade,
    limits=limits,
    notes=notes,
)
