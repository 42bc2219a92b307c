"""The receiver's differential code bias, from one day of levelled TEC.

`method` says what a method is given and returns; `leo` and `ground` each hold a dict of them.
`receiver` runs them on a day, and `adoption` is the step across days.
"""

from processing.tec.dcb.mapping import vertical_factor
from processing.tec.dcb.receiver import ReceiverDcbs, estimate_receiver_dcb
from processing.tec.dcb.settings import DcbSettings

__all__ = ["DcbSettings", "ReceiverDcbs", "estimate_receiver_dcb", "vertical_factor"]
