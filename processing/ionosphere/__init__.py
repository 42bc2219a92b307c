"""Electron density models, the single-layer model and stochastic measures."""
