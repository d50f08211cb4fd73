"""Builds links from rows: their radios, spectrum, power and directions."""
