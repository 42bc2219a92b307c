"""Who publishes this site's data, as citations and files name them."""
