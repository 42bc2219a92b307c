"""Runs and the queue that works through them."""
