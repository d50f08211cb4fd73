"""Builds a band's settings from named options."""
