"""Finds the channels, powers and places at which links would be admitted."""
