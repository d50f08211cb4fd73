"""Decides contests that a solver's matrices cannot state as they are.

A solver takes one linear row for each link, and a few thousand protected rows. An area or a sweep
may have far more, a sector has several for one link, and a cap with a probability is not linear in
the power. So the solver gets a simpler contest, and its answer is then held against every row.
"""
