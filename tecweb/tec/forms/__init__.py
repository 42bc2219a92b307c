"""The forms of the TEC pages, one module for each subject."""
