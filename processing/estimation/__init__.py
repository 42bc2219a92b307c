"""The one least-squares core.

A method names its unknowns (`Parameter`) and says what its observations and priors are (`Normals`,
`Equations`). The core adds them up by name, eliminates, solves and tests.
"""

from processing.estimation.normals import Normals
from processing.estimation.parameters import Parameter, design_matrix, numbered
from processing.estimation.robust import (
    Equations,
    RobustSolution,
    outlier_weights,
    solve_robustly,
    variance_components,
)
from processing.estimation.solution import Solution

__all__ = [
    "Equations",
    "Normals",
    "Parameter",
    "RobustSolution",
    "Solution",
    "design_matrix",
    "numbered",
    "outlier_weights",
    "solve_robustly",
    "variance_components",
]
