"""Local search for a `ChoiceProblem`: simulated annealing over bundles and their powers.

As in the plain search, a receiver may be overloaded, at a price that rises while the overload
lasts. Here the charge sets in gradually, a little below the limit. That gives each power a slope to
follow, between the link's own receiver and those that hear it. The onset narrows with cooling.
"""
