"""What the TEC pages and API read, one module for each subject."""
