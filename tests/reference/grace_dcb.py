"""The GRACE-B day, with its broadcast satellite biases or without any."""

import numpy as np

from processing.formats.catalog import scan
from processing.formats.contents import Role
from processing.tec.day import process_day
from processing.tec.plan import plan_days
from processing.tec.settings import TecSettings

TECU_PER_NS = 2.854


def grace_day(reference_data, biases=True):
    entries = scan([reference_data / "leo" / "grace-b-2010-208"]).entries
    [plan] = plan_days([e for e in entries if biases or Role.BIASES not in e.summary.roles])
    return process_day(plan, TecSettings())


def joint_minus_published_ns(with_biases, without):
    """By satellite. The mean is the difference between the two datums."""
    published, joint = (
        result.links.satellite_dcb_tecu[np.unique(result.links.satellite, return_index=True)[1]]
        for result in (with_biases, without)
    )
    return (joint - published) / TECU_PER_NS
