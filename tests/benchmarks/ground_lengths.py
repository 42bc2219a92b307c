"""The stations' DCBs, with the random field fitted to other stations than those scored.

python -m tests.benchmarks.ground_lengths

The field's lengths and shares come from the restricted likelihood of the stations that have no
published DCB on any day. It needs TECWEB_REFERENCE_DATA and TECWEB_FIELD_DATA.
"""

from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from processing.tec.dcb import estimate_receiver_dcb, ground_plasma
from tests.benchmarks.ground import real_days, verdict
from tests.reference.ground_days import WITHOUT_MAP, scores, select

SCALARS = "_ROUGH_SHARE", "_ALONG_RAY_SHARE", "_ALONG_RAY_H", "_WHITE_SHARE"


def fitted(logarithms):
    values = np.exp(logarithms).tolist()
    lengths = {"_SMOOTH_LENGTHS": tuple(values[:3]), "_ROUGH_LENGTHS": tuple(values[3:6])}
    return lengths | dict(zip(SCALARS, values[6:], strict=True))


def deviance(block):
    """Twice the negative restricted log-likelihood, with the block's variance eliminated."""
    design = np.column_stack(
        [block.arc[:, None] == np.unique(block.arc), block.climatology_tecu * block.mapping]
    )
    observed_tecu = block.levelled_tecu - ground_plasma.PLASMASPHERE_SHARE * block.plasmasphere_tecu
    factor = np.linalg.cholesky(block.covariance())
    whitened = np.linalg.solve(factor, np.column_stack([design, observed_tecu]))
    *pivots, misfit = np.abs(np.diag(np.linalg.qr(whitened, mode="r")))
    redundancy = len(block) - len(pivots)
    return 2 * (np.log(np.diag(factor)).sum() + np.log(pivots).sum() + redundancy * np.log(misfit))


def main():
    data, days = real_days()
    scored = {one.station for one in scores(data, days)}
    others = [day for day in days if day.name not in scored]
    days_plasma = [estimate_receiver_dcb(day.inputs, WITHOUT_MAP).fits[0].plasma for day in others]
    blocks = [one.take(one.block == block) for one in days_plasma for block in np.unique(one.block)]

    def total(logarithms):
        with patch.dict(vars(ground_plasma), fitted(logarithms)):
            return sum(map(deviance, blocks)) / len(blocks)

    shipped = [*ground_plasma._SMOOTH_LENGTHS, *ground_plasma._ROUGH_LENGTHS]
    start = np.log([*shipped, *(getattr(ground_plasma, name) for name in SCALARS)])
    bounds = np.add.outer(start, [-np.log(10), np.log(10)])
    best = minimize(total, start, bounds=bounds, options={"eps": 0.01, "ftol": 1e-4})
    print(f"{len(others)} days of {len({day.name for day in others})} stations:", fitted(best.x))
    with patch.dict(vars(ground_plasma), fitted(best.x)):
        found = scores(data, days, WITHOUT_MAP)
    print("GPS without a map:", verdict(*select(found)))
    print("With a map:", verdict(*select(found, method="map")))


if __name__ == "__main__":
    main()
