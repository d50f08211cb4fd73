"""Finds the reserve with which a band carries the most, by simulating links that come and go."""
