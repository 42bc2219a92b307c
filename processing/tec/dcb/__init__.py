"""The receiver's differential code bias, from one day of levelled TEC."""

from processing.tec.dcb.day import ReceiverDcbs, estimate_receiver_dcb
from processing.tec.dcb.mapping import vertical_factor
from processing.tec.dcb.settings import DcbSettings

__all__ = ["DcbSettings", "ReceiverDcbs", "estimate_receiver_dcb", "vertical_factor"]
