"""The commands that call a daemon, and `plan`, which holds one of its own."""
