"""What records predictions and their scores, and feeds the live filters."""
