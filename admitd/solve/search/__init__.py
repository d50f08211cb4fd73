"""Local search: annealing with soft limits, one window of neighbouring links at a time."""
