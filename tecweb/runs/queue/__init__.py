"""How tasks are claimed, run and recovered. The database holds the work; the broker nudges."""
