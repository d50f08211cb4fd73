"""Local search for a `ChoiceProblem`: simulated annealing over bundles and their powers.

A receiver's *fill* is its load over its room, so a fill above 1 is an overload. The annealing may
overload a receiver, at a *price* that rises while the overload lasts. The cost sets in gradually,
from a fill of 1 less the *onset*, which shrinks as the search cools. The total cost is therefore
smooth in each link's power: more power lowers the link's own fill, and raises its neighbours'.

A move is first *staged* in scratch arrays, then priced, and then kept or undone. A *sweep* visits
each bundle once, and a *cooling* is one run from hot to cold.
"""
