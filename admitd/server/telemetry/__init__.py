"""What an operator sees of the daemon: metrics and log lines."""
