"""Reads tables of links for a band: one made offline, or one that a daemon holds."""
