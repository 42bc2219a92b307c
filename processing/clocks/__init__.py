"""Satellite clocks: joining products, prediction, the Kalman filter, scores and analysis."""
