"""Observations, orbits and clocks with a known truth, written in the real formats."""

from processing.simulation.files import simulate
from processing.simulation.scenario import Scenario
from processing.simulation.truth import Truth, read_truth

__all__ = ["Scenario", "Truth", "read_truth", "simulate"]
