"""The stations' DCBs, with the random field fitted to other stations than those scored.

python -m tests.benchmarks.ground_lengths

The field's lengths and shares come from the restricted likelihood of the stations that have no
published DCB on any day. It needs TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA.
"""

from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from processing.tec.dcb.ground.collocation import _covariance
from processing.tec.dcb.ground.priors import COLLOCATION
from processing.tec.dcb.ground.sky import station_sky
from processing.tec.dcb.method import ReceiverDay
from tests.benchmarks.ground import real_days, verdict
from tests.reference.ground_days import WITHOUT_MAP, scores, select

SCALARS = "rough_share", "along_ray_share", "along_ray_h", "white_share"


def fitted(logarithms):
    values = np.exp(logarithms).tolist()
    lengths = {"smooth_lengths": tuple(values[:3]), "rough_lengths": tuple(values[3:6])}
    return lengths | dict(zip(SCALARS, values[6:], strict=True))


def deviance(block):
    """Twice the negative restricted log-likelihood, with the block's variance eliminated."""
    design = np.column_stack(
        [block.arc[:, None] == np.unique(block.arc), block.climatology_tecu * block.slant]
    )
    observed_tecu = block.relative_tecu - COLLOCATION.plasmasphere_share * block.plasmasphere_tecu
    factor = np.linalg.cholesky(_covariance(block))
    whitened = np.linalg.solve(factor, np.column_stack([design, observed_tecu]))
    *pivots, misfit = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
    redundancy = len(block) - len(pivots)
    return 2 * (np.log(np.diag(factor)).sum() + np.log(pivots).sum() + redundancy * np.log(misfit))


def main():
    data, days = real_days()
    scored = {one.station for one in scores(data, days)}
    others = [day for day in days if day.name not in scored]
    skies = [station_sky(ReceiverDay(day.inputs, WITHOUT_MAP)) for day in others]
    blocks = [sky.take(sky.block == block) for sky in skies for block in np.unique(sky.block)]

    def total(logarithms):
        with patch.dict(vars(COLLOCATION), fitted(logarithms)):
            return sum(map(deviance, blocks)) / len(blocks)

    shipped = [*COLLOCATION.smooth_lengths, *COLLOCATION.rough_lengths]
    start = np.log([*shipped, *(getattr(COLLOCATION, name) for name in SCALARS)])
    bounds = np.add.outer(start, [-np.log(10), np.log(10)])
    best = minimize(total, start, bounds=bounds, options={"eps": 0.01, "ftol": 1e-4})
    print(f"{len(others)} days of {len({day.name for day in others})} stations:", fitted(best.x))
    with patch.dict(vars(COLLOCATION), fitted(best.x)):
        found = scores(data, days, WITHOUT_MAP)
    print("GPS without a map:", verdict(*select(found)))
    print("With a map:", verdict(*select(found, method="map")))


if __name__ == "__main__":
    main()
