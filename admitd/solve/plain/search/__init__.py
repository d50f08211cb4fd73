"""Local search for a plain `Problem`: simulated annealing over windows of neighbouring links."""
