"""Adaptive links, restoring and schedules through kills, among replicas, and in a replay."""

import json
import time
from datetime import UTC, datetime, timedelta

from admitd.v1 import admission_pb2 as pb
from tests.contract.adaptive_walk import AdaptiveWalk
from tests.contract.calls import BandCalls, new_band
from tests.robustness.test_kill import assert_log_replays, logged_revisions
from tests.support.builders import candidate, listener, pair, seconds
from tests.support.daemon import Daemon, wait_until


def test_a_random_walk_survives_kills_and_its_log_replays(tmp_path):
    log = tmp_path / "requests.jsonl"
    with Daemon(tmp_path, "--request-log", log) as daemon:
        walk = AdaptiveWalk([BandCalls(daemon.stub, "band")], seed=1)
        for _ in range(2):
            walk.run(steps=25)
            daemon.kill()
            daemon.start()
        walk.run(steps=25)
        wait_until(lambda: walk.revision in logged_revisions(log))
    assert_log_replays(log)


def test_what_falls_due_while_the_daemon_is_down_is_done_when_it_starts(tmp_path):
    with Daemon(tmp_path) as daemon:
        band = new_band(daemon, "band", adaptation={"settle": seconds(0)})
        band.update(listener("gone", 30))
        band.admit(candidate(pair("restored"), adaptive=True), pair("revoked", 9000))
        due = datetime.now(UTC) + timedelta(seconds=1.5)
        band.update(listener("begins", 9030), start_time=due)
        band.update(listener("ends", 9e5), end_time=due)
        band.update(listener("missed", 8e5), start_time=due, end_time=due + timedelta(0, 0.1))
        band.update(remove=["gone"])
        daemon.kill()
        time.sleep(max((due - datetime.now(UTC)).total_seconds() + 0.1, 0))
        daemon.start()
        assert band.links().keys() - {"restored"} == {"begins"}
        assert not band.links(role=pb.ROLE_SCHEDULED)
        wait_until(lambda: "restored" in band.links())


def test_replicas_walk_alike_and_restore_and_start_a_schedule_once(replicas, band_name):
    AdaptiveWalk([BandCalls(each.stub, f"{band_name}-walk") for each in replicas], 2).run(steps=25)

    band = new_band(replicas[0], band_name, adaptation={"settle": seconds(0)})
    band.update(listener("gone", 30))
    band.admit(candidate(pair("a"), adaptive=True))
    for replica in replicas:
        BandCalls(replica.stub, band_name).get()
    band.update(listener("begins", 9e5), start_time=datetime.now(UTC) + timedelta(seconds=1))
    band.update(remove=["gone"])
    wait_until(lambda: band.links().keys() == {"a", "begins"})
    time.sleep(1)
    assert band.get().revision == 7
    lines = map(json.loads, (replicas[0].directory / "requests.jsonl").read_text().splitlines())
    ours = [line["method"] for line in lines if line["request"].get("band") == band_name]
    assert ours.count("Replan") == 1
