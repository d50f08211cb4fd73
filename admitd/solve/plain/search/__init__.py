"""Local search for a plain `Problem`: simulated annealing over windows of neighbouring links.

A *window* is a part of the problem that is small enough for the processor's cache. Only its links
move, and the receivers outside it that they could overload are its *outsiders*. The annealing may
overload a receiver, at a *price* for each unit of excess. A *cooling* is one run from hot to cold,
and a *sweep* tries each link of the window once.
"""
