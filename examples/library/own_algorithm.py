"""Compares a greedy algorithm of your own with admitd's. Run from the project's root."""

import numpy as np

import admitd

band = admitd.make_band(frequency="3550-3570MHz", exponent=3, min_sinr_db=10, noise_dbm=-100)
tables = {"links": "examples/town/links.csv", "incumbents": "examples/town/incumbents.csv"}


def heaviest_first(problem: admitd.solve.Problem) -> list[int]:
    chosen = []
    for link in np.argsort(-problem.weights, kind="stable"):
        trial = [*chosen, link]
        on_members = problem.loads[np.ix_(trial, trial)].sum(axis=0)
        on_incumbents = problem.protected_loads[trial].sum(axis=0)
        if (on_members <= 1).all() and (on_incumbents <= 1).all():
            chosen = trial
    return chosen


own = admitd.plan(**tables, band=band, algorithm=heaviest_first)
auto = admitd.plan(**tables, band=band)
print(f"Heaviest first admits {own.admitted_weight:g}, and auto {auto.admitted_weight:g}")
