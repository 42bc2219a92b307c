"""Receivers, input files stored by content, and the datasets that group them."""
