"""The receiver's differential code bias, from one day of levelled TEC.

In the order of reading:

    rays            the uncalibrated rays, and their arcs
    orbit_plasma    what the phases say of each arc's offset, in orbit
    ground_plasma   the same on the ground
    biases          the adjustment that splits those offsets into biases
    negatives       the rules against negative TEC
    topside         the default in orbit; `paired` and `model` are the papers' methods there
    station         the methods on the ground; `taylor` is the paper's
    receiver        every method on one day, and the one to adopt; `outcome` reports them
    steps           changes of the receiver DCB that nothing announces
    adoption        the step across days; `record` holds what it reads and writes
"""

from processing.tec.dcb.rays import DcbInputs, vertical_factor
from processing.tec.dcb.receiver import ReceiverDcbs, estimate_receiver_dcb
from processing.tec.dcb.settings import DcbSettings

__all__ = ["DcbInputs", "DcbSettings", "ReceiverDcbs", "estimate_receiver_dcb", "vertical_factor"]
