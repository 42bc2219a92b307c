"""Running an installation: server, broker, stored files, backups, logs and health."""
