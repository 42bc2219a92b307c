"""The DCB methods for a receiver in orbit."""
