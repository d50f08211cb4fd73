import random
from pathlib import Path

import pytest

from tests.cli.commands import BAND

QUICK = "--effort low --jobs 1"


def test_a_crowded_band_gets_a_reserve_as_flags_that_a_band_takes(offline):
    rng, rows = random.Random(0), ["tx_x_m,tx_y_m,rx_x_m,rx_y_m"]
    for _ in range(1000):
        x_m, y_m = rng.uniform(0, 200), rng.uniform(0, 200)
        rows.append(f"{x_m},{y_m},{x_m + rng.uniform(1, 25)},{y_m}")
    Path("crowd.csv").write_text("\n".join([*rows, "east,0,0,0"]))
    ran = offline(f"tune crowd.csv {BAND} --rate 30 --every 1h --lifetime 20h {QUICK}")
    assert "Left out 1 link: row 1002" in ran.err
    assert "no reserve" not in ran.err
    assert "--keep-room" in ran.out
    flags = ran.out.splitlines()[-1]
    assert flags.startswith("--min-room-dbm ")
    offline(f"plan links.csv {BAND} {flags}")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--rate 1 --lifetime 5m", "needs --every"),
        ("--rate 1 --lifetime 5 --every 1h", "is a duration"),
        ("--rate 1 --lifetime nan", "one batch or more"),
        ("--rate 1 --lifetime 5m --every 1h", "one batch or more"),
        ("--rate 5 --lifetime 5", "the file's 4 usable links"),
        ("--rate 1 --lifetime 5 --where id=far", "no link of the file fits"),
        ("--rate 1 --lifetime 5 --budget-share 2", "--budget-share"),
    ],
)
def test_what_cannot_be_tuned(offline, flags, complaint):
    assert complaint in offline(f"tune links.csv {BAND} {flags}", code=2).err
