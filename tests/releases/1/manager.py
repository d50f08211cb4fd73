"""A spectrum manager for a few links: it asks for each on either channel, keeps the grants alive,
silences a radio the moment its grant ends, and asks again for whatever is off air.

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
CHANNELS_MHZ = (3550, 3560)
# The latitude and longitude of each link's transmitter and receiver.
SITES = {
    "ferry": ((54.6890, 2.0300), (54.6895, 2.0310)),
    "campsite": ((54.7200, 1.9900), (54.7205, 1.9910)),
    "quarry": ((54.6840, 1.9650), (54.6845, 1.9640)),
}


class Radios:
    """Stands in for real hardware. Neither callback may block."""

    def __init__(self) -> None:
        self.on_air: set[str] = set()

    def start(self, decision: pb.Decision) -> None:
        self.on_air.add(site_of(decision.link_id))
        print(f"{decision.link_id} is on air at {decision.power_dbm:g} dBm", flush=True)

    def stop(self, link_id: str, reason: StopReason) -> None:
        self.on_air.discard(site_of(link_id))
        print(f"{link_id} is silent: {reason}", flush=True)


def site_of(link_id: str) -> str:
    return link_id.split("/")[1]


def candidate(site: str, low_mhz: float) -> pb.Candidate:
    """A site's candidates share a choice group, so it gets one channel at most."""
    transmitter, receiver = (
        pb.Radio(geo=pb.GeoPoint(latitude_deg=latitude, longitude_deg=longitude))
        for latitude, longitude in SITES[site]
    )
    link = pb.Link(
        id=f"manager/{site}/{low_mhz}",
        transmitter=transmitter,
        receiver=receiver,
        power_dbm=20,
        frequency=pb.FrequencyRange(low_hz=low_mhz * 1e6, high_hz=(low_mhz + 10) * 1e6),
    )
    return pb.Candidate(link=link, choice_group=site)


def manage(client: Client, band: str, pause_s: float) -> None:
    radios = Radios()
    with LeaseKeeper(
        client, band, lease_s=LEASE_S, on_start=radios.start, on_stop=radios.stop
    ) as keeper:
        while True:
            silent = [site for site in SITES if site not in radios.on_air]
            candidates = [candidate(site, low_mhz) for site in silent for low_mhz in CHANNELS_MHZ]
            try:
                if candidates:
                    keeper.keep(client.admit(band, candidates, lease_s=LEASE_S))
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
