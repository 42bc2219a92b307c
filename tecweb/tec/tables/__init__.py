"""The tables of the TEC pages, one module for each subject."""
