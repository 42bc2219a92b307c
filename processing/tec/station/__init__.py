"""A station's local model, its stochastic measures, and networks of stations."""
