"""One module per file format, and detection of the format by content."""
