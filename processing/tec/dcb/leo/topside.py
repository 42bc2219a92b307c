"""The default in orbit: the adjustment, with the published satellite DCBs as priors and datum.

With `satellite_dcbs=published`, the products use those as they are. Their errors can then push
links below zero where TEC is almost nil, and the DCB is raised until few are left.
"""

from dataclasses import replace

import numpy as np

from processing.gnss.signals import satellite_name
from processing.tec.dcb.leo.adjusted import hold_against_negatives, unsure_rays
from processing.tec.dcb.leo.biases import Published
from processing.tec.dcb.leo.priors import TOPSIDE
from processing.tec.dcb.leo.system import SystemRays, system_rays
from processing.tec.dcb.method import ReceiverDay, Solution
from processing.tec.dcb.priors import NEGATIVE_TEC


def solve_topside(day: ReceiverDay, key: str) -> Solution:
    own = system_rays(day, key)
    return own.adjusted if day.settings.adjusts_satellites else _with_published(own)


def _with_published(own: SystemRays) -> Solution:
    free, satellites = own.free_biases, own.satellites
    offset_tecu = [own.group_offsets_tecu.get(satellite, 0.0) for satellite in satellites.tolist()]
    published_tecu = own.published.tecu + offset_tecu
    error_tecu = published_tecu - free.satellite_tecu
    error_tecu -= np.nanquantile(error_tecu, 0.5, method="nearest")
    significant = np.abs(error_tecu) > TOPSIDE.doubtful_sigmas * free.satellite_sigma_tecu
    wrong = significant & (np.abs(error_tecu) > NEGATIVE_TEC.gross_tecu)
    doubtful = significant & (np.abs(error_tecu) > TOPSIDE.doubtful_tecu)
    corrections = ", ".join(
        f"{satellite_name(satellite)} {-error:+.1f}"
        for satellite, error in zip(satellites[doubtful], error_tecu[doubtful], strict=True)
    )
    note = f"The observations contradict published satellite DCBs, by {corrections} TECU."
    notes = (f"{note} Their slant TEC is off accordingly.",) if corrections else ()
    published = replace(
        Published.nothing(len(satellites)),
        tecu=np.where(wrong, np.nan, published_tecu),
        sigma_tecu=np.full(len(satellites), TOPSIDE.published_sigma_tecu),
    )
    biases = own.cautious_biases(published)
    solution = own.solution(
        float(biases.receiver_tecu[0]), float(biases.receiver_sigma_tecu[0]), {}
    )
    trusted = own.rays.take(~np.isin(own.rays.satellite, satellites[wrong]))
    trusted = trusted.take(~unsure_rays(own.adjustment, trusted))
    return replace(hold_against_negatives(solution, own.adjustment, trusted), notes=notes)
