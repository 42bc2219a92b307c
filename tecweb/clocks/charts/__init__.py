"""The plots of the clock pages, one module for each subject."""
