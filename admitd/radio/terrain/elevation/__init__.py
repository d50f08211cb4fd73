"""Elevation files in, heights of the ground out.

The Earth is cut into cells of one degree by one. Whatever files cover a cell are read into one
grid, when a path first crosses it.
"""
