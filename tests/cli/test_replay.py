import json
from pathlib import Path

import pytest

from tests.contract.calls import BandCalls
from tests.support.command import admitd
from tests.support.daemon import Daemon

RIVALS = Path(__file__).parents[1] / "server/request_log/logs/rivals.jsonl"


def test_each_call_prints_its_answer_with_false_spelt_out():
    finished = admitd("replay", RIVALS)
    assert (finished.returncode, finished.stderr) == (0, "")
    put, admit, delete, _ = map(json.loads, finished.stdout.splitlines())
    assert put["response"].pop("warnings")
    assert put == {
        "method": "PutBand",
        "response": {"revision": "1", "revoked": [], "adjusted": []},
    }
    assert admit["response"]["decisions"][1]["admitted"] is False
    assert delete["error"].keys() == {"code", "message"}


def test_a_different_answer_is_shown_and_exits_1(tmp_path):
    log = tmp_path / "log.jsonl"
    log.write_bytes(RIVALS.read_bytes().replace(b'"sinr_db": 20', b'"sinr_db": 21'))
    finished = admitd("replay", log)
    assert (finished.returncode, len(finished.stdout.splitlines())) == (1, 4)
    assert (
        f"{log}:2: Admit: response.decisions[0].sinr_db: recorded 21.0, got 20" in finished.stderr
    )


def test_a_server_gives_the_same_answers_at_its_own_times_and_counts_them(tmp_path):
    with Daemon(tmp_path) as daemon:
        finished = admitd("replay", RIVALS, "--server", daemon.address)
        assert (finished.returncode, finished.stderr) == (0, "")
        assert daemon.metric("admitd_decisions_total", band="lab", outcome="outcompeted") == 1
    finished = admitd("replay", RIVALS, "--server", daemon.address)
    assert (finished.returncode, finished.stdout) == (4, "")
    assert "is the daemon running?" in finished.stderr


@pytest.mark.parametrize("recorded", [True, False])
def test_a_server_s_replay_says_at_which_line_a_lease_had_run_out(
    offline, daemon, band_name, tmp_path, recorded
):
    put, admit, _, release = RIVALS.read_text().replace('"lab"', f'"{band_name}"').splitlines()

    def at(clock, method, **request):
        request = {"band": band_name, **request}
        return {"method": method, "time": f"2026-03-01T12:{clock}Z", "request": request}

    lines = [json.loads(put), json.loads(admit), at("00:50", "Renew", link_ids=["café"])]
    lines += [at(clock, "GetBand") for clock in ("01:30", "01:55", "02:00")]
    if recorded:
        renewal = {"link_id": "café", "renewed": True, "granted_revision": 2}
        renewal["expire_time"] = "2026-03-01T12:01:50Z"
        lines[2]["response"] = {"revision": 2, "renewals": [renewal]}
        lines += [json.loads(release) | {"response": {"revision": 4, "unknown_link_ids": ["007"]}}]
    else:
        del lines[1]["response"]
    (tmp_path / "log").write_text("\n".join(map(json.dumps, lines)))
    told = offline("replay log --server", daemon.address, code=int(recorded)).err
    assert told.count("had run out") == 1
    assert f"log:5: GetBand: in the log, 1 lease(s) of band '{band_name}' had run out" in told
    assert "lacks" not in told


def test_a_released_grant_s_lease_does_not_run_out(offline, daemon, band_name, tmp_path):
    later = {"method": "GetBand", "time": "2026-03-02T00:00:00Z", "request": {"band": "lab"}}
    log = RIVALS.read_text() + json.dumps(later)
    (tmp_path / "log").write_text(log.replace('"lab"', f'"{band_name}"'))
    assert offline("replay log --server", daemon.address).err == ""


def test_only_the_flag_sends_a_replay_to_a_daemon(cli, daemon, band_name, tmp_path):
    """With ADMITD_SERVER exported, as `cli` has it, a replay used to remove a live incumbent."""
    cli("incumbents put BAND radar.csv")
    line = {"method": "UpdateIncumbents", "request": {"band": band_name, "remove": ["radar"]}}
    (tmp_path / "log").write_text(json.dumps(line))
    ran = cli("replay log")
    assert ran.json["error"]["code"] == "NOT_FOUND"
    assert "ADMITD_SERVER is ignored" in ran.err
    assert list(BandCalls(daemon.stub, band_name).links()) == ["radar"]
    assert cli("replay log --server", daemon.address).err == ""
    assert not BandCalls(daemon.stub, band_name).links()


def test_a_missing_file_is_one_line(tmp_path):
    finished = admitd("replay", tmp_path / "none.jsonl")
    assert finished.returncode == 2
    assert finished.stderr == f"admitd: {tmp_path}/none.jsonl: No such file or directory\n"
