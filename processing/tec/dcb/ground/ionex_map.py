"""A station's receiver DCBs against a published map.

    b = V_map / cos z′ − (T + d_s)

averaged with the weights sin² of the elevation. There is no rank defect: the map sets the level,
and whatever error its level has goes into b.
"""

import numpy as np

from processing.columns import run_starts
from processing.gnss.samples import TecMaps
from processing.ionosphere.maps import vertical_tec_tecu
from processing.tec.dcb.ground.rays import BiasTerms, ReceiverBias, StationRays

# Analysis centres' maps differ in level by about this much.
_MAP_LEVEL_TECU = 1.5


def biases_against_map(rays: StationRays, maps: TecMaps) -> dict[str, ReceiverBias]:
    """Empty if the maps cover none of the rays."""
    missing_tecu = vertical_tec_tecu(maps, *rays.place) / rays.vertical_factor - rays.tec_tecu
    covered = np.isfinite(missing_tecu)
    if not covered.any():
        return {}
    rays, missing_tecu = rays.take(covered), missing_tecu[covered]
    terms = BiasTerms(rays)
    design = terms.design(rays.satellite)
    weighted = design * np.sin(np.radians(rays.elevation_deg))[:, None] ** 2
    inverse = np.linalg.inv(weighted.T @ design + np.diag(terms.prior_weight))
    solution = inverse @ (weighted.T @ missing_tecu)
    pull = weighted * (missing_tecu - design @ solution)[:, None]
    by_arc = np.add.reduceat(pull, np.flatnonzero(run_starts(rays.arc)))
    return terms.report(solution, inverse @ by_arc.T @ by_arc @ inverse, _MAP_LEVEL_TECU)
