"""A spectrum manager for a few links. It asks once for each, on either channel and at a range of
powers. From then on the daemon moves them, turns them down and up, or has them wait, and the keeper
switches the radios to match. After a crash it adopts the links that it had.

It needs a daemon with the band `town`, as docs/guides/run-a-band.md sets up:

    python examples/manager.py --server 127.0.0.1:50051
"""

import argparse
import contextlib
import signal
import time

from admitd.client import Client, LeaseKeeper, StopReason
from admitd.errors import CallError
from admitd.v1 import admission_pb2 as pb

LEASE_S = 30
CHANNELS = [pb.FrequencyRange(low_hz=low_hz, high_hz=low_hz + 10e6) for low_hz in (3550e6, 3560e6)]
# The latitude and longitude of each link's transmitter and receiver.
SITES = {
    "manager/ferry": ((54.6890, 2.0300), (54.6895, 2.0310)),
    "manager/campsite": ((54.7200, 1.9900), (54.7205, 1.9910)),
    "manager/quarry": ((54.6840, 1.9650), (54.6845, 1.9640)),
}


def start(decision: pb.Decision) -> None:
    """Stands in for switching a radio on, or retuning one that is on. It must not block."""
    channel = f"{decision.frequency.low_hz / 1e6:g}-{decision.frequency.high_hz / 1e6:g} MHz"
    print(f"{decision.link_id} is on {channel} at {decision.power_dbm:.1f} dBm", flush=True)


def stop(link_id: str, reason: StopReason) -> None:
    print(f"{link_id} is silent: {reason}", flush=True)


def candidate(link_id: str) -> pb.Candidate:
    transmitter, receiver = (
        pb.Radio(geo=pb.GeoPoint(latitude_deg=latitude, longitude_deg=longitude))
        for latitude, longitude in SITES[link_id]
    )
    link = pb.Link(id=link_id, transmitter=transmitter, receiver=receiver, power_dbm=20)
    return pb.Candidate(link=link, channels=CHANNELS, min_power_dbm=-10, adaptive=True)


def manage(client: Client, band: str, pause_s: float) -> None:
    """Runs until it is interrupted. It asks again only for links that have ended."""
    with LeaseKeeper(client, band, lease_s=LEASE_S, on_start=start, on_stop=stop) as keeper:
        while True:
            try:
                keeper.adopt("", SITES.keys() - keeper.link_ids())  # Without TLS, "" owns all.
                if missing := sorted(SITES.keys() - keeper.link_ids()):
                    keeper.keep(client.admit(band, map(candidate, missing), lease_s=LEASE_S))
            except CallError as error:
                print(f"will ask again: {error}", flush=True)
            time.sleep(pause_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="An example spectrum manager.")
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--band", default="town")
    parser.add_argument("--pause", type=float, default=5, help="seconds between requests")
    flags = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Stop as Ctrl-C does.
    try:
        with Client(flags.server) as client, contextlib.suppress(KeyboardInterrupt):
            manage(client, flags.band, flags.pause)
    except CallError as error:
        raise SystemExit(str(error)) from None
