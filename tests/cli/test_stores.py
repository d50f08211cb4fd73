import pytest

from tests.contract.calls import BandCalls, new_band
from tests.support import builders
from tests.support.command import admitd
from tests.support.daemon import Daemon


def fill(daemon):
    band = new_band(daemon, "town")
    band.update(builders.listener("dish", -5000))
    band.set_losses({("a\0", "b"): 80.5})
    return band, band.admit(*builders.crowd(30), lease_s=3600, request_id="once")


def assert_same_band(daemon, state, history, answer):
    band = BandCalls(daemon.stub, "town")
    assert (band.state(), band.history()) == (state, history)
    assert band.admit(*builders.crowd(30), lease_s=3600, request_id="once") == answer


def test_a_backup_of_a_live_store_serves_the_same_band(tmp_path):
    with Daemon(tmp_path / "live") as live:
        band, answer = fill(live)
        state, history = band.state(), band.history()
        assert admitd("backup", "--store", live.store, tmp_path / "copy.db").returncode == 0
        band.release(*state[1])
        again = admitd("backup", "--store", live.store, tmp_path / "copy.db")
    assert (again.returncode, "never overwrites" in again.stderr) == (2, True)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["copy.db", "live"]
    with Daemon(tmp_path / "restored", store=tmp_path / "copy.db") as restored:
        assert_same_band(restored, state, history, answer)


def test_a_store_moves_to_postgres_whole_and_only_once(tmp_path, postgres_url):
    with Daemon(tmp_path / "old") as old:
        band, answer = fill(old)
        state, history = band.state(), band.history()
        assert "in use" in admitd("copy-store", old.store, postgres_url).stderr
    assert admitd("copy-store", old.store, postgres_url).returncode == 0
    assert "not empty" in admitd("copy-store", old.store, postgres_url).stderr
    with Daemon(tmp_path / "new", store=postgres_url) as new:
        assert_same_band(new, state, history, answer)


@pytest.mark.parametrize("command", ["backup", "copy-store"])
def test_a_missing_store_is_not_created(tmp_path, command):
    missing = tmp_path / "typo.db"
    arguments = {
        "backup": ["--store", missing, tmp_path / "copy.db"],
        "copy-store": [missing, "postgresql:///unused"],
    }
    finished = admitd(command, *arguments[command])
    assert (finished.returncode, "there is no store" in finished.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
