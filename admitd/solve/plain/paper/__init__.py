"""The algorithms of Halldórsson and Mitra, arXiv:1111.5200, one a file, and their shared steps.

Each `*_lp` file states a linear program (`program`). It is solved (`relaxation`), a set is drawn at
random from its solution and thinned (`rounding`), and a feasible part of that set is the answer
(`extraction`). The affectance a(u, v) is the load of link u on link v, clipped at 1. C is the
paper's constant, the limit on a link's row. Numbers of rows, lemmas and theorems are the paper's.
"""
