import pytest

import admitd


@pytest.fixture
def band():
    return admitd.make_band(
        frequency="3550-3650MHz",
        exponent=3,
        reference_loss_db=40,
        power_dbm=20,
        min_sinr_db=10,
        noise_dbm=-90,
    )


@pytest.fixture
def links():
    """`a` and `b` fit together, `c` drowns beside `a`, and `far` is too long."""
    ends = {"a": (0, 0), "b": (1000, 1000), "c": (1, 1), "far": (5000, 9000)}
    return [
        {"id": name, "tx_x_m": tx, "tx_y_m": 0, "rx_x_m": rx, "rx_y_m": 10, "weight": 5 - place}
        for place, (name, (tx, rx)) in enumerate(ends.items())
    ]
