"""The jobs that bring files into datasets: from archives, from folders, and on a schedule."""
