"""The pages of the TEC app, one module for each part of the navigation."""
