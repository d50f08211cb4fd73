"""Plans under a model with two slopes and log-normal shadowing. Run from the project's root."""

import numpy as np

import admitd

band = admitd.make_band(frequency="3550-3570MHz", min_sinr_db=10, noise_dbm=-100)
random = np.random.default_rng(1)


def two_slopes_db(tx_m: np.ndarray, rx_m: np.ndarray, frequency_hz: float) -> np.ndarray:
    """Free space up to 100 m, and an exponent of 4 beyond. From (n, 3) and (m, 3) to (n, m)."""
    distance_m = np.linalg.norm(tx_m[:, None] - rx_m[None, :], axis=2).clip(min=1)
    free_space_db = 20 * np.log10(distance_m * frequency_hz) - 147.55
    beyond_db = 20 * np.log10(np.maximum(distance_m / 100, 1))
    return free_space_db + beyond_db + random.normal(0, 6, distance_m.shape)


for draw in range(3):
    plan = admitd.plan("examples/town/links.csv", band, loss_model=two_slopes_db)
    print(f"Draw {draw} admits a weight of {plan.admitted_weight:g}")
