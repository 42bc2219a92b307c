"""From dual-frequency observations to calibrated TEC."""
