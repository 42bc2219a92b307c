"""The slip injection study as a kind of run. Its results are artifacts, so it has no models."""
