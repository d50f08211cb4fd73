"""A fleet of radios through the SAS gateway under mutual TLS, beside the same calls by gRPC."""

import csv
import functools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from admitd.client import Client
from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.governed import wait_until_idle
from tests.sas import radios
from tests.sas.gateway import Gateway, codes
from tests.support import builders
from tests.support.certificates import Authority
from tests.support.daemon import Daemon

BATCH, CLIENTS = 100, 8
# Each step's name, objects a request, and callers that each wait for their answer.
HEARTBEAT_STEPS = [
    ("Heartbeats in batches", BATCH, 1),
    ("Heartbeats singly, 1 caller", 1, 1),
    (f"Heartbeats singly, {CLIENTS} callers", 1, CLIENTS),
]
# A ship's radar off the coast at 42 degrees north, heard at 35 places.
RADAR_PLACES = [(42 + place / 35, -124.6) for place in range(35)]


def invented_fleet(count):
    """Rows like WInnForum's: towns inland of the radar, two thirds of the radios in category B."""
    rng = random.Random(1)
    towns = [(rng.uniform(40.5, 44.5), rng.uniform(-124.2, -120.5)) for _ in range(60)]
    for _ in range(count):
        (latitude, longitude), is_tower = rng.choice(towns), rng.random() < 0.65
        yield {
            "category": "B" if is_tower else "A",
            "lat": rng.gauss(latitude, 0.05),
            "lon": rng.gauss(longitude, 0.05),
            "height_m": rng.uniform(6, 60) if is_tower else 3,
            "indoor": int(not is_tower),
            "max_eirp_dbm_per_mhz": rng.randint(30, 37) if is_tower else 16,
        }


def registration_of(number, row, installer):
    site = {"latitude": float(row["lat"]), "longitude": float(row["lon"])}
    site |= {"height": float(row["height_m"]), "indoorDeployment": bool(int(row["indoor"]))}
    registration = radios.radio(number, row["category"], antennaBeamwidth=360, **site)
    return installer.sign(registration) if row["category"] == "B" else registration


def batches(objects, size):
    return [objects[start : start + size] for start in range(0, len(objects), size)]


def put_band(client, name, cap_dbm):
    client.put_band(radios.cbrs(name, propagation=builders.power_law(3)))
    channel = builders.mhz(3550, 3560)
    places = [builders.geo(*place, 50) for place in RADAR_PLACES]
    radar = [
        builders.link(f"radar-{n}", None, place, max_interference_dbm=cap_dbm, frequency=channel)
        for n, place in enumerate(places)
    ]
    client.update_incumbents(name, put=radar)


class Stopwatch:
    """Times steps by the clock, and by the CPU that these processes and this one use."""

    def __init__(self, *servers):
        self._processes = [psutil.Process(), *(psutil.Process(s.process.pid) for s in servers)]

    def run(self, send, requests, clients=1):
        """Returns the joined answers, the seconds, and the CPU seconds."""
        began_s, began_cpu_s = time.perf_counter(), self._cpu_s()
        with ThreadPoolExecutor(clients) as pool:
            answers = [answer for some in pool.map(send, requests) for answer in some]
        return answers, time.perf_counter() - began_s, self._cpu_s() - began_cpu_s

    def _cpu_s(self):
        return sum(sum(process.cpu_times()[:2]) for process in self._processes)


def through_gateway(gateway, watch, registrations, eirps, singles):
    """Yields each step's name, objects that succeeded, seconds and CPU seconds."""
    proxy = gateway.caller()
    connect = functools.cache(lambda _thread: proxy.connect())

    def step(method, objects, size=BATCH, clients=1):
        def send(batch):
            connection = connect(threading.get_ident())
            connection.request("POST", f"/v1.2/{method}", json.dumps({f"{method}Request": batch}))
            return json.load(connection.getresponse())[f"{method}Response"]

        return succeeded(*watch.run(send, batches(objects, size), clients))

    def succeeded(answers, *times):
        pairs = zip(answers, codes(answers), strict=True)
        return [radios.ids_of(answer) for answer, code in pairs if code == 0], *times

    ids, *times = step("registration", registrations)
    yield "Register", len(ids), *times
    requests = [radios.asking(one, eirp=eirp) for one, eirp in zip(ids, eirps, strict=True)]
    grants, *times = step("grant", requests)
    yield "Grant", len(grants), *times
    beats = [grant | {"operationState": "GRANTED"} for grant in grants]
    for name, size, clients in HEARTBEAT_STEPS:
        authorized, *times = step(
            "heartbeat", beats if size > 1 else beats[:singles], size, clients
        )
        yield name, len(authorized), *times
    send = functools.partial(proxy.call, "heartbeat")
    authorized, *times = succeeded(*watch.run(send, batches(beats[: singles // 4], 1), CLIENTS))
    yield f"Heartbeats singly, {CLIENTS} callers, a handshake each", len(authorized), *times


def direct(client, band, watch, rows, singles):
    """The seconds that each step takes a manager which calls the daemon itself."""
    candidates = []
    for number, row in enumerate(rows):
        sender = builders.geo(float(row["lat"]), float(row["lon"]), float(row["height_m"]))
        if int(row["indoor"]):
            sender.indoors.loss_db = 15
        power_dbm = float(row["max_eirp_dbm_per_mhz"]) + 10
        link = builders.link(
            str(number), sender, power_dbm=power_dbm, frequency=builders.mhz(3550, 3560)
        )
        candidates.append(pb.Candidate(link=link, adaptive=True))

    def admit(batch):
        return client.admit(band, batch, lease_s=3600, no_wait=True).decisions

    def renew(batch):
        return client.renew(band, batch, lease_s=300).renewals

    decisions, granting_s, _ = watch.run(admit, batches(candidates, BATCH))
    ids = [decision.link_id for decision in decisions if decision.admitted]
    return {"Grant": granting_s} | {
        name: watch.run(renew, batches(ids if size > 1 else ids[:singles], size), clients)[1]
        for name, size, clients in HEARTBEAT_STEPS
    }


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--radios", type=Path, help="a CSV with the columns of `invented_fleet`")
    flags.add_argument("--count", type=int, default=7246, help="of invented radios")
    flags.add_argument("--singles", type=int, default=2000, help="heartbeats sent one at a time")
    arguments = flags.parse_args()
    rows = list(invented_fleet(arguments.count))
    if arguments.radios:
        rows = list(csv.DictReader(arguments.radios.read_text().splitlines()))
    installer = radios.Installer("ES256")
    registrations = [registration_of(number, row, installer) for number, row in enumerate(rows)]
    eirps = [float(row["max_eirp_dbm_per_mhz"]) for row in rows]
    with (
        serving.scratch(arguments) as directory,
        Daemon(directory) as daemon,
        Client(daemon.address) as client,
    ):
        wait_until_idle(daemon)
        for band, cap_dbm in ("roomy", -60), ("tight", -144):
            for name in band, f"{band}-direct":
                put_band(client, name, cap_dbm)
            direct_s = direct(client, f"{band}-direct", Stopwatch(), rows, arguments.singles)
            with Gateway(Path(directory, band), daemon.address, band, authority=Authority()) as sas:
                sas.set_tables(installers=[installer.row])
                watch = Stopwatch(daemon, sas)
                steps = through_gateway(sas, watch, registrations, eirps, arguments.singles)
                serving.print_table(
                    f"{len(rows):,} radios beside a radar that can bear {cap_dbm} dBm",
                    ["Step", "Succeeded", "Seconds", "A second", "CPU s", "By gRPC, s"],
                    (
                        (name, f"{n:,}", f"{s:.1f}", f"{n / s:,.0f}", f"{cpu_s:.1f}", by_grpc)
                        for name, n, s, cpu_s in steps
                        for by_grpc in [f"{direct_s[name]:.1f}" if name in direct_s else ""]
                    ),
                )


if __name__ == "__main__":
    main()
