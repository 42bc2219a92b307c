"""Running an installation: environment, server, broker, backups, health, and their commands."""
