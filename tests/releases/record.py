"""Records what this version stores and offers, for every later version to be tested against.

Run `python -m tests.releases.record` once for each new schema version.
"""

import json
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

from admitd.protojson import to_dict
from admitd.store.schema import MIGRATIONS
from admitd.v1 import admission_pb2 as pb
from tests.contract.calls import BandCalls, admitted, new_band
from tests.radio.terrain.ground import write_tile
from tests.releases.surface import surface
from tests.sas.gateway import Gateway
from tests.sas.radios import asking, cbrs, radio
from tests.support import builders
from tests.support.command import admitd
from tests.support.daemon import Daemon, wait_until
from tests.support.postgres import Postgres, find_programs

FIFTY_YEARS_S = 50 * 365 * 86_400


def remembered_admit(band):
    offers = [builders.pair("café", 100), builders.pair("007", 300), builders.pair("loud", 5)]
    weighted = [builders.candidate(link, weight=2.5) for link in offers]
    return band.admit(*weighted, lease_s=FIFTY_YEARS_S, request_id="remembered")


def everything_readable(stub):
    band = BandCalls(stub, "town")
    names = [each.name for each in stub.ListBands(pb.ListBandsRequest()).bands]
    return {
        "band": to_dict(band.get()),
        "links": [to_dict(status) for status in band.links().values()],
        "losses": [to_dict(page) for page in band.pages("ListPathLosses")],
        "history": [to_dict(event) for event in band.history()],
        "remembered": to_dict(remembered_admit(band)),
        "later_bands": {
            each.name: [to_dict(each), *map(to_dict, BandCalls(stub, each.name).links().values())]
            for each in stub.ListBands(pb.ListBandsRequest()).bands
            if each.name != "town"
        },
        "living": what_lives(BandCalls(stub, "living")) if "living" in names else None,
        "renewals": to_dict(builders.changed(band.renew("returned", "brief", "007"), "time", None)),
    }


def what_lives(band):
    """The links off the air, the events, and the band as it was before its last revision."""
    history = band.history()
    listings = [band.links(role=role) for role in (pb.ROLE_WAITING, pb.ROLE_SCHEDULED)]
    listings.append(band.links(time=history[-2].time))
    return {
        "history": list(map(to_dict, history)),
        "listings": [list(map(to_dict, listing.values())) for listing in listings],
        "events": list(map(to_dict, band.call("ListEvents").events)),
    }


def terrain_flag(directory):
    return f"--terrain=plain={write_tile(Path(directory, 'plain'), 100)}"


def make_history(daemon):
    new_band(daemon, "gone").delete()
    band = new_band(daemon, "town", impaired_budget_db=-15)
    band.update(builders.pair("waterworks"), builders.listener("dish", -2000))
    band.set_losses({("café.tx", "dish.rx"): 140.25})
    remembered_admit(band)
    band.admit(builders.pair("brief", 5000), lease_s=0.05)
    wait_until(lambda: "brief" not in band.links())
    band.admit(builders.pair("forever", 1000), builders.pair("returned", 2000))
    band.renew("café", "brief")
    band.release("returned")
    band.update(builders.beacon("radar", 300, 12))
    make_hills(daemon)
    make_living(daemon)


def make_hills(daemon):
    """A band with terrain, patterns, masks, cells and bundles."""
    band = new_band(
        daemon,
        "hills",
        propagation={"terrain": {"dataset": "plain"}, "co_siting": {"isolation_db": 60}},
        defaults=builders.PLAIN_DEFAULTS | {"height_reference": 1, "emission_mask": "mask"},
        antenna_patterns={
            "panel": {"horizontal": {"angles_deg": [0, 180], "attenuations_db": [0, 25]}}
        },
        masks={"mask": {"steps": [{"attenuation_db": 45}]}},
        reserve={"min_room_dbm": -100},
        min_duty_cycle=0.5,
    )
    facing_south = {"gain_dbi": 40, "envelope": "ENVELOPE_S465", "azimuth_deg": 180}
    dish = builders.geo(42.3, -122.5, 20, antenna=facing_south)
    band.update(builders.link("station", None, dish, max_interference_dbm=-100))
    mast = builders.geo(42.5, -122.5, 30, antenna={"gain_dbi": 15, "pattern": "panel"})
    hop = builders.link("hop", mast, builders.geo(42.501, -122.5, 10), duty_cycle=0.5)
    for low_mhz, replaced in (3550, []), (3600, ["hop", "hop.back"]):
        offers = builders.two_way(hop, channels=[builders.mhz(low_mhz, low_mhz + 20)])
        answer = band.admit(*offers, algorithm="ALGORITHM_FIRST_FIT", replace=replaced)
        assert len(admitted(answer)) == 2, answer


def make_living(daemon):
    """A band with adaptive links, priorities, policies, schedules, areas and a probability."""
    propagation = builders.power_law(3, reference_loss_db=40)
    propagation.spread_db = 4
    policy = {"max_priority": 1, "max_weight": 4, "max_links": 50}
    settings = {"propagation": propagation, "default_policy": policy}
    band = new_band(daemon, "living", adaptation={"settle": {}, "move_cost": 0.2}, **settings)
    channels = [builders.mhz(3550, 3560), builders.mhz(3560, 3570)]
    sector = builders.pair("sector", 20_000, noise_figure_db=7)
    sector.more_receivers.append(builders.at(20_010, indoors={"loss_db": 10}))
    choices = {"channels": channels, "min_power_dbm": 0, "adaptive": True}
    links = builders.pair("lowered"), builders.pair("outranked", 10_000), sector
    band.admit(*(builders.candidate(each, 5, **choices) for each in links), lease_s=FIFTY_YEARS_S)
    band.admit(builders.pair("licensed", 10_000), priority=1)
    band.admit(builders.pair("refused", 10_001))
    zone = builders.listener("zone", 400, cap_dbm=-95, cap_probability=0.95)
    zone.receiver.area.radius_m = 100
    band.update(zone, end_time={"seconds": 4_000_000_000})
    sweep = {"gain_dbi": 20, "beamwidth_deg": 10, "azimuth_deg": 0, "sweep_deg": 90}
    trial = builders.link("trial", builders.at(50_000, antenna=sweep), power_dbm=40)
    band.update(trial, start_time={"seconds": 4_000_000_000})
    band.update(builders.listener("visitor", 20_050, cap_dbm=-100))
    left = band.update(remove=["visitor"])
    wait_until(lambda: band.get().revision > left.revision)


def record_registry(directory):
    """A gateway's registry with one radio and its grant, whose ids go in a file beside it."""
    with tempfile.TemporaryDirectory() as scratch, Daemon(scratch) as daemon:
        daemon.stub.PutBand(pb.PutBandRequest(band=cbrs("released")))
        with Gateway(Path(scratch, "gateway"), daemon.address, "released") as gateway:
            [registered] = gateway.caller().register([radio("kept")])
            [granted] = gateway.caller().grant([asking(registered)])
        # A gateway grants for a week at most, and the fixture must outlast that.
        with closing(sqlite3.connect(gateway.registry, isolation_level=None)) as registry:
            registry.execute("UPDATE grants SET expire_s = expire_s + ?", [FIFTY_YEARS_S])
        shutil.copy(gateway.registry, directory)
    (directory / "grant.json").write_text(json.dumps(granted) + "\n")


def main():
    (directory := Path(__file__).with_name(str(len(MIGRATIONS)))).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with Daemon(
            scratch, terrain_flag(scratch), "--request-log", directory / "requests.jsonl"
        ) as daemon:
            make_history(daemon)
            expected = everything_readable(daemon.stub)
            (directory / "surface.txt").write_text("\n".join(surface(daemon.metrics_text())) + "\n")
        shutil.copy(Path(__file__).parents[2] / "examples/manager.py", directory)
        (directory / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
        admitd("backup", "--store", daemon.store, directory / "store.db").check_returncode()
        # The cursor names the log by its path on this machine.
        with closing(sqlite3.connect(directory / "store.db", isolation_level=None)) as store:
            store.executescript("DELETE FROM log_cursors; VACUUM")
        copy = shutil.copy(directory / "store.db", scratch)
        with Postgres() as postgres:
            admitd("copy-store", copy, url := postgres.create_database()).check_returncode()
            dump = [find_programs() / "pg_dump", "--inserts", "--no-owner", url]
            lines = subprocess.check_output(dump, text=True).splitlines(keepends=True)
    statements = (line for line in lines if line.strip() and not line.startswith(("--", "\\")))
    (directory / "postgres.sql").write_text("".join(statements))
    record_registry(directory)


if __name__ == "__main__":
    main()
