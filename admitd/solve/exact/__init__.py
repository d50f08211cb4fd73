"""Proofs of optimality: a branch and bound for small problems, and HiGHS's MIP for the rest."""
