"""The one least-squares core.

A method names its unknowns (`Parameter`) and says what its observations and priors are (`Normals`,
`Observations`). The core adds them up by name, eliminates, solves and tests.
"""

from processing.estimation.normals import Normals
from processing.estimation.parameters import Parameter, design_matrix, numbered
from processing.estimation.robust import (
    Observations,
    RobustSolution,
    outlier_weights,
    solve_robustly,
    variance_components,
)
from processing.estimation.solution import Solution

__all__ = [
    "Normals",
    "Observations",
    "Parameter",
    "RobustSolution",
    "Solution",
    "design_matrix",
    "numbered",
    "outlier_weights",
    "solve_robustly",
    "variance_components",
]
