"""The DCB methods for a receiver in orbit. Each system is adjusted on its own."""

from processing.tec.dcb.leo.joint import solve_joint
from processing.tec.dcb.leo.model import solve_model
from processing.tec.dcb.leo.paired import solve_paired
from processing.tec.dcb.leo.reporting import grade, limits, notes
from processing.tec.dcb.leo.system import likeliest_step, relative_dcb
from processing.tec.dcb.leo.topside import solve_topside
from processing.tec.dcb.method import Method, ReceiverKind

METHODS = {
    "topside": Method(solve_topside, smoothing="average"),
    "paired": Method(solve_paired, smoothing="average"),
    "model": Method(solve_model, smoothing="median"),
    # Its datum follows the satellites seen, so each value belongs to its own day.
    "joint": Method(solve_joint, smoothing="none", own_datum=True),
}

IN_ORBIT = ReceiverKind(
    "a receiver in orbit",
    METHODS,
    falls_back=True,
    grade=grade,
    limits=limits,
    notes=notes,
    likeliest_step=likeliest_step,
    relative_dcb=relative_dcb,
)
