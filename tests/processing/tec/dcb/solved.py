"""What the chosen method makes of one part of a day."""

from typing import NamedTuple

import numpy as np

from processing.tec.dcb import DcbSettings, estimate_receiver_dcb
from processing.tec.dcb.biases import Biases
from processing.tec.links.tables import Flag


class Solved(NamedTuple):
    biases: Biases
    tecu: float
    sigma_tecu: float
    slant_tecu: np.ndarray  # By link, as is the next.
    slant_sigma_tecu: np.ndarray
    satellite_tecu: dict
    freed: tuple
    relevelled: dict  # The shift, by arc.
    withheld: tuple


def solve(inputs, key="G", **settings):
    dcb = estimate_receiver_dcb(inputs, DcbSettings(**settings))
    outcome = dcb.outcomes[key]
    biases, arcs, own = outcome.biases, outcome.fit.arcs, outcome.own
    estimate = outcome.estimates()[outcome.chosen]
    arc = dcb.links.arc[outcome.part.rows(dcb.links)] - arcs.number[0]

    def by(names, values, rows):
        return dict(zip(names[own & rows].tolist(), values[own & rows].tolist(), strict=True))

    return Solved(
        biases,
        estimate.tecu,
        estimate.sigma_tecu,
        outcome.biased_tecu(biases) + estimate.tecu,
        np.hypot(biases.arc_sigma_tecu, biases.common_sigma_tecu)[arc],
        by(arcs.satellite, biases.satellite_tecu, True),
        tuple(by(arcs.satellite, own, biases.flagged(Flag.SATELLITE_BIAS_FREED))),
        by(arcs.number, biases.level_shift_tecu, biases.flagged(Flag.RELEVELLED)),
        tuple(by(arcs.number, own, biases.flagged(Flag.WITHHELD))),
    )
