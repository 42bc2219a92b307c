"""Links across days: slices as files, the HAPI server, and the pages that cite them."""
