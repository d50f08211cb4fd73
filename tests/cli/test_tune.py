import random
from pathlib import Path

import pytest

from admitd.cli.report.tuning import tuning_result
from admitd.planning.tuning.simulation import Carried, Traffic
from admitd.planning.tuning.trials import NO_RESERVE, Setting, Trial, Tuned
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
    ("best", "own", "flags"),
    [
        (Setting(-25, 0, 0.25), NO_RESERVE, "--min-room-dbm -25 --budget-share 0.25"),
        (
            Setting(-25),
            Setting(None, 1, 0.5),
            "--min-room-dbm -25 --admission-margin-db 0 --budget-share 1",
        ),
        (NO_RESERVE, Setting(-25), "--min-room-dbm -400"),
    ],
)
def test_the_flags_undo_what_a_settings_file_would_keep(best, own, flags):
    trials = [Trial(each, [Carried(9, 9, 0, 0)] * 2) for each in dict.fromkeys([best, NO_RESERVE])]
    result = tuning_result(Tuned(trials[0], trials, [], 1), Traffic(1, 5), own.message())
    assert result.summary[-1] == flags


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
