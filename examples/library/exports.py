"""Saves a plan of a few links as a workbook and as a map, in the current directory."""

import admitd

band = admitd.make_band(frequency="3550-3570MHz", exponent=3, min_sinr_db=10, noise_dbm=-100)
links = [
    {"id": "quay", "tx_x_m": 0, "tx_y_m": 0, "rx_x_m": 90, "rx_y_m": 0, "customer": "Port"},
    {"id": "mill", "tx_x_m": 900, "tx_y_m": 0, "rx_x_m": 900, "rx_y_m": 70, "customer": "Mill"},
]

plan = admitd.plan(links, band, default={"power_dbm": 20})
plan.write("plan.xlsx")  # The decisions, the positions and the column `customer`.
plan.write("plan.html")  # In a notebook, `plan` shows a picture and `plan.map()` this page.
print([(row["customer"], row["admitted"]) for row in plan.rows])
