"""Takes the matrix of loads out of the physics, and solves it. Run from the project's root."""

import admitd

band = admitd.make_band(frequency="3550-3570MHz", exponent=3, min_sinr_db=10, noise_dbm=-100)
problem, ids = admitd.loads(
    "examples/town/links.csv", band, incumbents="examples/town/incumbents.csv"
)
print(f"{len(ids)} links fit alone, so the loads have the shape {problem.loads.shape}")

solution = admitd.solve.solve(problem, seed=1)
print(f"Weight {solution.weight:g}:", *(ids[index] for index in solution.chosen))
