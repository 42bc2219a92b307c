"""Arcs of continuous phase, and the statistics taken along them."""
