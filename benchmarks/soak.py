"""Steady churn: memory and store size with short retentions, beside a daemon that keeps a day."""

import itertools
import random
import time
from pathlib import Path

from benchmarks import serving
from tests.contract.calls import admitted, new_band
from tests.support.builders import beacon
from tests.support.daemon import Daemon

FIELD = 400
ROUND_S = 0.1


def churn(band, step):
    """One round of every kind of call. No id is ever used again."""
    rng = random.Random(step)
    offers = serving.newcomers(20, FIELD, seed=step)
    response = band.admit(*offers, lease_s=2, request_id=f"admit-{step}")
    granted = admitted(response)
    band.renew(*granted[::3], lease_s=3)
    band.release(*granted[1::3], request_id=f"release-{step}")
    radar = beacon(f"radar-{step}", rng.uniform(0, 2000), rng.uniform(0, 2000), power_dbm=40)
    band.update(radar, remove=[f"radar-{step - 5}"], request_id=f"update-{step}")
    band.set_losses({("hub", f"radio-{step}"): 90, ("hub", f"radio-{step - 5}"): None})
    # A listing that is never finished, and a watcher that leaves.
    band.call("ListLinks", page_size=10)
    stream = band.watch(response.revision)
    next(stream)
    stream.cancel()


def samples(daemons, duration_s):
    bands = [new_band(daemon, "soak") for daemon in daemons]
    steps, began = itertools.count(), time.monotonic()
    for tenth in range(1, 11):
        while (now := time.monotonic()) < began + duration_s * tenth / 10:
            step = next(steps)
            for band in bands:
                churn(band, step)
            time.sleep(max(0, now + ROUND_S - time.monotonic()))
        state = bands[0].get()
        sizes = [size(d) for d in daemons for size in (serving.resident_mib, serving.store_mib)]
        yield (
            f"{time.monotonic() - began:.0f} s",
            f"{state.revision:,}",
            state.grant_count,
            *(f"{size:.1f} MiB" for size in sizes),
        )


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--seconds", type=float, default=600, help="of churn")
    flags.add_argument("--retention", default="30s", help="of history and of request ids")
    arguments = flags.parse_args()
    short = [f"--{kind}-retention={arguments.retention}" for kind in ("history", "request-id")]
    with (
        serving.scratch(arguments) as directory,
        Daemon(Path(directory, "short"), *short) as pruning,
        Daemon(Path(directory, "default")) as keeping,
    ):
        serving.print_table(
            f"Steady churn, with retentions of {arguments.retention} and of a day",
            ["After", "Revision", "Grants", "Memory", "Store", "A day: memory", "A day: store"],
            samples([pruning, keeping], arguments.seconds),
        )


if __name__ == "__main__":
    main()
