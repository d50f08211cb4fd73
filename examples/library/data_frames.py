"""Plans a data frame of links, and gets a frame of decisions. Run from the project's root."""

import pandas as pd

import admitd

band = admitd.make_band(frequency="3550-3570MHz", exponent=3, min_sinr_db=10, noise_dbm=-100)
links = pd.read_csv("examples/town/links.csv")
links["district"] = links["id"].str.split("-").str[0]

plan = admitd.plan(links, band, incumbents="examples/town/incumbents.csv", seed=1)
print(plan)
print(plan.to_frame().groupby("district")["admitted"].mean().round(2))
