"""TEC runs, their products, the DCB history, multipath maps and reviews."""
