"""What changes TEC products: the series step, versions, reviews and uploads."""
