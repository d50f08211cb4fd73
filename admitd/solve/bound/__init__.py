"""An upper bound on the optimum, from an LP whose rows every feasible set meets."""
