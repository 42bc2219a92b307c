"""The clock pages."""
