"""Turns the bytes of each file format into a grid: numbered lines of text cells."""
