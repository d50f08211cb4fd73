"""`admitd sas` as a command: what it refuses to start with, and what it leaves unimported."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from admitd.cli.main import run
from admitd.errors import SetupError
from admitd.sas.registry import Registry
from tests.sas.radios import cbrs
from tests.support.command import admitd


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--listen=0.0.0.0:0"], "or else --allow-unauthenticated"),
        (["--listen=0.0.0.0:0", "--listen-cert=a", "--listen-key=b"], "--allow-unauthenticated"),
        (["--admin-listen=0.0.0.0:0", "--allow-unauthenticated"], "must be on loopback"),
        (["--radio-ca=ca.pem"], "TLS needs --listen-cert"),
        (["--listen-cert=absent", "--listen-key=absent"], "No such file"),
        ([f"--listen-cert={__file__}", f"--listen-key={__file__}"], "must be a PEM certificate"),
        (["--grant-duration=8d"], "from 2s to 7d"),
        (["--served-radius-m=nan"], "above 0"),
    ],
)
def test_flags_that_are_refused(daemon, tmp_path, capsys, flags, words):
    arguments = ["sas", "--server", daemon.address, "--band=none", "--listen=127.0.0.1:0"]
    assert run([*arguments, f"--registry={tmp_path / 'radios.db'}", *flags]) == 2
    assert words in capsys.readouterr().err


def test_a_settle_that_leaves_no_window_is_refused_with_what_to_set(daemon, client, tmp_path):
    client.put_band(cbrs("sas-short", settle_s=60))
    flags = "--server", daemon.address, "--listen=127.0.0.1:0", "--registry", tmp_path / "radios.db"
    refused = admitd("sas", "--band=sas-short", *flags)
    assert refused.returncode == 2
    assert "--settle 300s, or give --allow-short-settle" in refused.stderr


def test_a_registry_serves_one_gateway_and_one_band(tmp_path, shared_gateway):
    with pytest.raises(SetupError, match="another gateway is using it"):
        Registry(shared_gateway.registry, "sas")
    Registry(tmp_path / "radios.db", "one").close()
    with pytest.raises(SetupError, match="belongs to the band 'one'"):
        Registry(tmp_path / "radios.db", "other")


def test_a_file_that_is_no_registry_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE bands (name)")
    (tmp_path / "text").write_text("a long line of text\n" * 20)
    for path in tmp_path / "other.db", tmp_path / "text":
        before = path.read_bytes()
        with pytest.raises(SetupError, match="database"):
            Registry(path, "lab")
        assert path.read_bytes() == before


def test_without_the_extra_the_help_works_and_the_command_says_what_to_install():
    program = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["uvicorn", "httptools", "jwt"]))
        from admitd.cli.main import Commands, run
        assert not any(run([*name, "--help"]) for name in [[], *zip(Commands.table)])
        assert "admitd.sas" not in sys.modules
        sys.exit(run(["sas", "--band=lab", "--registry=radios.db"]))
    """
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "pip install 'admitd[sas]'" in finished.stderr
    assert "not a certified SAS" in " ".join(finished.stdout.split())
    assert finished.returncode == 2
