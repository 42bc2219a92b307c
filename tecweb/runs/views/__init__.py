"""The pages of runs, of what they made of each receiver, and the home page."""
