"""The DCB methods for a ground station."""
