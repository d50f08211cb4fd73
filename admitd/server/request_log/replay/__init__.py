"""Runs a request log again, and compares the answers."""
