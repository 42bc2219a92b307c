"""The pages that fill a dataset, and those of schedules."""
