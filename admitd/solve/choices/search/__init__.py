"""Local search for a `ChoiceProblem`: simulated annealing over bundles and their powers.

As in `admitd.solve.search`, a receiver may be overloaded at a price, which rises for as long as it
is. Here the charge sets in gradually, a little below the limit. That gives each power a slope to
follow, between the link's own receiver and those that hear it. The onset narrows with cooling.
"""
