"""Models of the density and the plasmasphere, mapping functions, and stochastic measures."""
