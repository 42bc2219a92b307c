"""The files that users take away, singly or as a zip."""
