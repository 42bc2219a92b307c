"""Read the files, choose the signals, place the receiver, and give each link its geometry."""
