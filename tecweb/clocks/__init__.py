"""Clock runs, their scores, and the live Kalman filters."""
