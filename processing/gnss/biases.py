"""Code biases as files publish them."""

from dataclasses import dataclass

import numpy as np

from processing.columns import Columns, Floats, Ints


@dataclass(frozen=True, eq=False)
class Biases(Columns):
    """One row per published bias: first code minus second, in RINEX 3 names.

    `second` is empty for the bias of a single code (OSB). A satellite's row has an empty
    `station`. A station's row has its upper-case name and the satellite number 0 of the system.
    """

    satellite: Ints
    station: np.ndarray
    first: np.ndarray
    second: np.ndarray
    value_ns: Floats
    sigma_ns: Floats
    start_s: Floats
    end_s: Floats
