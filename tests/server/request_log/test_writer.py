"""A real daemon writes the log; replay runs it in process."""

import json
import shutil
import sqlite3
import threading
from contextlib import closing, suppress

import grpc
import pytest
import structlog

from admitd.band.validation.limits import Limits
from admitd.server.call import Call
from admitd.server.request_log.replay.in_process import InProcess
from admitd.server.request_log.replay.log_reader import read_log
from admitd.server.request_log.replay.runner import Replay
from admitd.server.request_log.writer import RequestLog
from admitd.server.service import Service
from admitd.store.opening import open_store
from admitd.v1 import admission_pb2 as pb
from admitd.v1 import admission_pb2_grpc
from tests.contract.calls import BandCalls, admitted, new_band
from tests.support import builders
from tests.support.certificates import Authority
from tests.support.command import admitd
from tests.support.daemon import Daemon, open_channel, wait_until


def logging_daemon(directory, *flags, **more):
    return Daemon(directory, "--request-log", directory / "requests.jsonl", *flags, **more)


def lines_of(*paths):
    return [json.loads(line) for path in paths for line in path.read_text().splitlines()]


def findings(*paths):
    with closing(InProcess()) as target:
        replay = Replay(target)
        calls = (logged for path in paths for _, logged in read_log(path, pytest.fail))
        return [finding for logged in calls for finding in replay.run(logged)[1]]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A log with every kind of write, an expiry, and calls that must leave no line."""
    directory = tmp_path_factory.mktemp("recorded")
    with logging_daemon(directory) as daemon:
        band, other = new_band(daemon, "town"), new_band(daemon, "other")
        band.admit(*builders.crowd(40), lease_s=3600, request_id="first")
        band.admit(*builders.crowd(40), lease_s=3600, request_id="first")
        band.admit(builders.pair("brief", 9000), lease_s=0.05)
        wait_until(lambda: "brief" not in band.links())
        band.renew(*band.links(), "brief")
        band.admit(builders.pair("dry", 9000), dry_run=True)
        band.release("unknown")
        assert band.update(builders.beacon("radar", 50, 50, power_dbm=35)).revoked
        other.delete()
        band.set_losses({("a", "b"): 70})
        band.release(*band.links())
    return directory / "requests.jsonl"


def test_changes_and_renewals_are_logged_in_commit_order(recorded):
    lines = lines_of(recorded)
    assert [line["method"] for line in lines] == [
        *("PutBand", "PutBand", "Admit", "Admit", "Renew"),
        *("UpdateIncumbents", "DeleteBand", "UpdatePathLosses", "Release"),
    ]
    assert all({"time", "caller", "request", "response"} <= line.keys() for line in lines)
    assert findings(recorded) == []


@pytest.mark.parametrize(
    ("dropped", "words"),
    [(0, "lacks its start"), (4, "lacks 1 line(s)"), (7, "lacks 1 revision(s) of band 'town'")],
)
def test_a_log_that_lacks_a_line_says_so(recorded, tmp_path, dropped, words):
    lines = recorded.read_text().splitlines(keepends=True)
    (tmp_path / "log").write_text("".join(lines[:dropped] + lines[dropped + 1 :]))
    assert words in findings(tmp_path / "log")[0]


def test_overlapping_logs_are_replayed_once(recorded):
    finished = admitd("replay", recorded, recorded)
    assert (finished.returncode, len(finished.stdout.splitlines())) == (0, 9)


@pytest.mark.parametrize("rotation", ["rename", "copytruncate"])
def test_the_log_survives_rotation_and_restarts(tmp_path, rotation):
    log, rotated = tmp_path / "requests.jsonl", tmp_path / "requests.jsonl.1"
    with logging_daemon(tmp_path) as daemon:
        band = new_band(daemon, "town")
        wait_until(lambda: log.read_text().endswith("\n"))
        if rotation == "rename":
            log.rename(rotated)
        else:
            rotated.write_bytes(log.read_bytes())
            log.write_bytes(b"")
        band.admit(builders.pair("a"))
        daemon.kill()
        daemon.start()
        band.release("a")
    assert [line["method"] for line in lines_of(log)] == ["Admit", "Release"]
    assert findings(rotated, log) == []


@pytest.fixture(scope="module")
def backed_up(tmp_path_factory):
    """A stopped daemon's backup, its log up to the backup, and a line of its log from after it."""
    directory = tmp_path_factory.mktemp("backed-up")
    with logging_daemon(directory) as daemon:
        band = new_band(daemon, "town")
        band.admit(builders.pair("a"))
        new_band(daemon, "other")
        with closing(sqlite3.connect(f"file:{daemon.store}?mode=ro", uri=True)) as store:
            wait_until(lambda: len(store.execute("SELECT * FROM log_cursors").fetchall()) == 2)
            with closing(sqlite3.connect(directory / "backup.db")) as backup:
                store.backup(backup)
        band.admit(builders.pair("undone", 9000))
    log = directory / "requests.jsonl"
    return directory / "backup.db", log, log.read_text().splitlines(keepends=True)


def restore_and_release(backed_up, directory, *, log_lines=0, rotated_lines=0):
    """Runs on the backup, with the old log's first lines at its path or in its `.1`."""
    backup, log, lines = backed_up
    log.write_text("".join(lines[:log_lines]))
    log.with_suffix(".jsonl.1").write_text("".join(lines[:rotated_lines]))
    with closing(open_store(str(shutil.copy(backup, directory)))) as store:
        service = Service(store, Limits())
        service.call("Release", pb.ReleaseRequest(band="town", link_ids=["a"]), Call())
        writer = RequestLog(log, service.bands)
        writer.start()
        writer.stop()
    return log


@pytest.mark.parametrize("rotated_lines", [0, 1, 4], ids=["none", "an older part", "the old log"])
def test_after_a_restore_a_new_log_at_the_old_path_is_whole(backed_up, tmp_path, rotated_lines):
    """The restored store still notes how far the old log had come."""
    log = restore_and_release(backed_up, tmp_path, rotated_lines=rotated_lines)
    assert [line["method"] for line in lines_of(log)] == ["PutBand", "Admit", "PutBand", "Release"]
    assert findings(log) == []


def test_a_log_that_was_only_rotated_does_not_begin_again(backed_up, tmp_path):
    log = restore_and_release(backed_up, tmp_path, rotated_lines=3)
    assert [line["method"] for line in lines_of(log)] == ["Release"]


def test_a_log_that_was_left_in_place_shows_where_the_restore_was(backed_up, tmp_path):
    with structlog.testing.capture_logs() as logged:
        log = restore_and_release(backed_up, tmp_path, log_lines=4)
    assert any("move it aside" in line["event"] for line in logged)
    assert "as after a restore" in findings(log)[0]


def test_a_line_torn_by_a_crash_is_written_again(tmp_path):
    log = tmp_path / "requests.jsonl"
    with logging_daemon(tmp_path) as daemon:
        band = new_band(daemon, "town")
    with Daemon(tmp_path) as daemon:
        BandCalls(daemon.stub, band.name).admit(builders.pair("a"))
    with log.open("a") as file:
        file.write('{"method":"Admit","request":{"ba')
    with logging_daemon(tmp_path) as daemon:
        BandCalls(daemon.stub, band.name).release("a")
    finished = admitd("replay", log)
    assert (finished.returncode, len(finished.stdout.splitlines())) == (0, 3)
    assert "requests.jsonl:2: skipped a torn line" in finished.stderr


def test_racing_calls_short_leases_and_kills_replay_exactly(tmp_path):
    stop = threading.Event()

    def churn(band, name):
        for turn in range(10**6):
            with suppress(grpc.RpcError):
                links = builders.crowd(12, seed=turn, prefix=f"{name}{turn}", area_m2_each=4000)
                band.renew(*admitted(band.admit(*links, lease_s=0.03)))
                band.update(builders.beacon(name, turn % 200, power_dbm=25))
            if stop.wait(0.005):
                return

    log = tmp_path / "requests.jsonl"
    with logging_daemon(tmp_path) as daemon:
        band = new_band(daemon, "town")
        threads = [threading.Thread(target=churn, args=(band, name)) for name in "abc"]
        for thread in threads:
            thread.start()
        try:
            wait_until(lambda: band.get().revision > 80)
            daemon.kill()
            daemon.start()
            wait_until(lambda: band.get().revision > 160)
        finally:
            stop.set()
            for thread in threads:
                thread.join()
    finished = admitd("replay", log)
    assert finished.returncode == 0, finished.stderr
    assert "replayed already" not in finished.stderr
    assert '"overtaken": true' in finished.stdout


def test_replay_applies_the_decisions_of_a_call_that_was_cut_short(tmp_path):
    with logging_daemon(tmp_path) as daemon:
        band = new_band(daemon, "town")
        links = builders.crowd(600, area_m2_each=2000)
        assert band.admit(*links, algorithm="ALGORITHM_EXACT", effort=3, timeout=3).cut_short
    assert findings(tmp_path / "requests.jsonl") == []


def test_replay_knows_who_called_and_that_a_manager_releases_only_its_own(tmp_path):
    authority = Authority()
    flags = [*authority.write_server_files(tmp_path), "--operator", "boss", "--manager", "bob"]
    as_boss = authority.credentials(authority.issue("boss"))
    with logging_daemon(tmp_path, *flags, credentials=as_boss) as daemon:
        new_band(daemon, "town").admit(builders.pair("theirs"))
        with open_channel(daemon.address, authority.credentials(authority.issue("bob"))) as channel:
            bob = BandCalls(admission_pb2_grpc.AdmissionServiceStub(channel), "town")
            bob.admit(builders.pair("mine", 9000))
            assert bob.release("mine", "theirs").unknown_link_ids == ["theirs"]
    log = tmp_path / "requests.jsonl"
    assert [line["caller"] for line in lines_of(log)] == ["boss", "boss", "bob", "bob"]
    assert findings(log) == []


def test_each_replica_writes_the_whole_log(tmp_path, postgres_url):
    with (
        logging_daemon(tmp_path / "one", store=postgres_url) as one,
        logging_daemon(tmp_path / "two", store=postgres_url) as two,
    ):
        here, there = new_band(one, "town"), BandCalls(two.stub, "town")
        there.admit(builders.pair("a"), lease_s=3600)
        here.renew("a")
        there.release("a")
    first, second = (tmp_path / name / "requests.jsonl" for name in ("one", "two"))
    assert [line["method"] for line in lines_of(first)] == ["PutBand", "Admit", "Renew", "Release"]
    assert first.read_bytes() == second.read_bytes()
    assert findings(first) == []
