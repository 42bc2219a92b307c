"""A HAPI server. Sections are those of the HAPI Data Access Specification, version 3.2."""
