"""Retrying clients, against daemons that are killed again and again. Then the audit."""

import json
import signal
import subprocess

from tests.contract.calls import BandCalls, new_band
from tests.robustness.audit import audit
from tests.robustness.traffic import Traffic
from tests.support.daemon import ADMITD, Daemon, environment, wait_until


def logged_revisions(path):
    """The revisions in a request log's answers. A crash may have torn a line."""
    revisions = set()
    for line in path.read_text().splitlines():
        try:
            revisions.add(int(json.loads(line).get("response", {}).get("revision", 0)))
        except json.JSONDecodeError:
            continue
    return revisions


def assert_log_is_whole(path, traffic):
    answered = {a.response.revision for a in traffic.answers if a.method == "UpdateIncumbents"}
    wait_until(lambda: answered <= logged_revisions(path), interval_s=0.2)


def assert_log_replays(path):
    """Replay exits 1 if an answer differs or a revision is lacking."""
    # A copy of the whole lines, since expiries may still be adding to the log.
    copy = path.with_suffix(".copy")
    copy.write_text(path.read_text().rpartition("\n")[0] + "\n")
    command = [*ADMITD, "replay", copy]
    result = subprocess.run(command, capture_output=True, text=True, env=environment())
    assert result.returncode == 0, result.stderr


def test_one_daemon_on_sqlite(tmp_path):
    log = tmp_path / "requests.jsonl"
    with Daemon(tmp_path, "--request-log", log) as daemon:
        with Traffic([new_band(daemon, "band")]) as traffic:
            for _ in range(4):
                traffic.wait_for_answers(60)
                daemon.kill()
                daemon.start()
            traffic.wait_for_answers(60)
        assert traffic.retries
        audit(traffic)
        assert_log_is_whole(log, traffic)
    assert_log_replays(log)


def test_three_replicas_on_postgresql(replicas, postgres, band_name):
    new_band(replicas[0], band_name)
    with Traffic([BandCalls(replica.stub, band_name) for replica in replicas]) as traffic:
        for replica in replicas:
            traffic.wait_for_answers(40)
            replica.kill()
            traffic.wait_for_answers(20)
            replica.start()
        traffic.wait_for_answers(40)
        replicas[0].process.send_signal(signal.SIGSTOP)
        try:
            traffic.wait_for_answers(20)
        finally:
            replicas[0].process.send_signal(signal.SIGCONT)
        for _ in range(2):
            traffic.wait_for_answers(40)
            postgres.restart()
        traffic.wait_for_answers(60)
    assert traffic.retries
    audit(traffic)
    for replica in replicas:
        assert_log_is_whole(replica.directory / "requests.jsonl", traffic)
        assert postgres.password not in replica.log_text()
    assert_log_replays(replicas[0].directory / "requests.jsonl")
