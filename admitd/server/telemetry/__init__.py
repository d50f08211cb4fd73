"""The daemon's metrics and log lines."""
