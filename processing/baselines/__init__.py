"""Static carrier-phase baselines, and the study of what the ionosphere does to their scale."""
