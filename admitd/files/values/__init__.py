"""Reads single cells and headers: numbers, units, coordinates and frequencies."""
