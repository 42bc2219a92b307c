"""The GRACE-B day, with its broadcast satellite biases or without any."""

import numpy as np

from processing.formats.catalog import scan
from processing.formats.contents import Role
from processing.settings import build
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings

TECU_PER_NS = 2.854
STORM_HOUR = "grace-a-2003-304"  # Among the field data.


def grace_day(data, biases=True, folder="grace-b-2010-208", **values):
    entries = scan([data / "leo" / folder]).entries
    [plan] = plan_days([e for e in entries if biases or Role.BIASES not in e.summary.roles])
    return process_day(plan, build(TecSettings, values))


def joint_minus_published_ns(without, reference_data):
    """By satellite. The mean is the difference between the two datums."""
    with_biases = grace_day(reference_data, satellite_dcbs="published")
    published, joint = (
        result.links.satellite_dcb_tecu[np.unique(result.links.satellite, return_index=True)[1]]
        for result in (with_biases, without)
    )
    return (joint - published) / TECU_PER_NS
