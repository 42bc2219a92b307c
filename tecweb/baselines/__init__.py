"""Runs that solve the baselines of a network, with their pages and API."""
