"""A spectrum manager for a few links. It asks for each on either channel and at a range of powers,
keeps the grants alive, silences a radio the moment its grant ends, and asks again for whatever is
off air. A link that was turned down moves to a louder grant, with no gap, once there is room.

It needs a daemon with the band `town`, as docs/tutorial.md sets up:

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
LEAST_DBM, FULL_DBM = -10, 20
# A move has to gain this much.
GAIN_DB = 1
# The latitude and longitude of each link's transmitter and receiver.
SITES = {
    "manager/ferry": ((54.6890, 2.0300), (54.6895, 2.0310)),
    "manager/campsite": ((54.7200, 1.9900), (54.7205, 1.9910)),
    "manager/quarry": ((54.6840, 1.9650), (54.6845, 1.9640)),
}


class Radios:
    """Stands in for real hardware. Neither callback may block."""

    def __init__(self) -> None:
        self.powers_dbm: dict[str, float] = {}

    def start(self, decision: pb.Decision) -> None:
        """Switches a radio on, or retunes one that is on."""
        self.powers_dbm[decision.link_id] = decision.power_dbm
        channel = f"{decision.frequency.low_hz / 1e6:g}-{decision.frequency.high_hz / 1e6:g} MHz"
        print(f"{decision.link_id} is on {channel} at {decision.power_dbm:.1f} dBm", flush=True)

    def stop(self, link_id: str, reason: StopReason) -> None:
        del self.powers_dbm[link_id]
        print(f"{link_id} is silent: {reason}", flush=True)


def candidate(link_id: str, least_dbm: float = LEAST_DBM) -> pb.Candidate:
    """The daemon chooses the channel, and the power."""
    transmitter, receiver = (
        pb.Radio(geo=pb.GeoPoint(latitude_deg=latitude, longitude_deg=longitude))
        for latitude, longitude in SITES[link_id]
    )
    link = pb.Link(id=link_id, transmitter=transmitter, receiver=receiver, power_dbm=FULL_DBM)
    return pb.Candidate(link=link, channels=CHANNELS, min_power_dbm=least_dbm)


def ask(client: Client, band: str, keeper: LeaseKeeper, powers_dbm: dict[str, float]) -> None:
    """One round of requests, where `powers_dbm` has the links that are on air."""
    if silent := [candidate(link_id) for link_id in SITES if link_id not in powers_dbm]:
        keeper.keep(client.admit(band, silent, lease_s=LEASE_S))
    for link_id, power_dbm in powers_dbm.items():
        if power_dbm + GAIN_DB <= FULL_DBM:
            # If the louder link is refused, the old grant stands.
            louder = candidate(link_id, power_dbm + GAIN_DB)
            response = client.admit(band, [louder], replace=[link_id], lease_s=LEASE_S)
            keeper.keep(response, replaced=[link_id])


def manage(client: Client, band: str, pause_s: float) -> None:
    """Asks for every silent site after each pause, until it is interrupted."""
    radios = Radios()
    with LeaseKeeper(
        client, band, lease_s=LEASE_S, on_start=radios.start, on_stop=radios.stop
    ) as keeper:
        while True:
            try:
                ask(client, band, keeper, radios.powers_dbm.copy())
            except CallError as error:
                print(f"will ask again: {error}", flush=True)
            time.sleep(pause_s)


def main() -> None:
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


if __name__ == "__main__":
    main()
