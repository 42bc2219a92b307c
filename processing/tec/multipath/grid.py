"""The mean of MP1 and MP2 in each cell of one degree. Noja (2010), 5.2.4, eq. 42.

Each arc's offset is its mean over the links of at least its average quality. That fixes the
rank defect between map and offsets by assuming that strong signals carry no multipath.
"""

import numpy as np

from processing.columns import Floats, Ints, group_mean
from processing.tec.arcs.code_noise import about_arc_mean
from processing.tec.multipath.sky import cell_means
from processing.tec.multipath.smooth import FOLDS, MapFit


def fit_grid(arc: Ints, cell: Ints, mp1_m: Floats, mp2_m: Floats, quality: Floats) -> MapFit:
    strong = quality >= group_mean(arc, quality)[arc] - 1e-9
    mp1_m, mp2_m = (about_arc_mean(arc, values, strong) for values in (mp1_m, mp2_m))
    predicted_m = np.zeros(len(arc))
    for fold in range(FOLDS):
        inside = arc % FOLDS == fold
        predicted_m[inside] = cell_means(cell, mp2_m - mp1_m, ~inside * 1.0)[cell[inside]]
    ones = np.ones(len(arc))
    return MapFit(cell_means(cell, mp1_m, ones), cell_means(cell, mp2_m, ones), predicted_m)
