"""Radios in, received power out."""
