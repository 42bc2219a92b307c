"""A day's columns and summary, and its calibration."""
