"""Constants, signals, time scales, geometry, orbits and the tables that files fill."""
