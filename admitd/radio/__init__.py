"""Radios in, received power out. Path loss, antennas and spectrum are parts of one link budget."""
