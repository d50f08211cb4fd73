import os
import pty
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from admitd.cli.main import Commands
from admitd.terminal import show_progress, working
from tests.cli.commands import BAND
from tests.support.certificates import Authority
from tests.support.daemon import ADMITD, Daemon, environment

GROUPS = {"bands": "put show list delete", "incumbents": "put remove", "losses": "put clear list"}
COMMANDS = [
    "",
    *Commands.table,
    *(f"{g} {c}" for g, names in GROUPS.items() for c in names.split()),
]


def imported_by(*lines):
    script = (
        "import sys; from admitd.cli.main import run\n"
        "assert not any([run(line.split()) for line in sys.argv[1:]]); print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, *lines], text=True)
    return set(printed.splitlines()[-1].split())


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_examples(offline, command):
    assert re.search(rf"Examples?:\n +admitd {command}", offline(f"{command} --help").out)


def test_help_imports_nothing_heavy():
    modules = imported_by(*(f"{command} --help" for command in COMMANDS))
    assert "typer" in modules
    assert not modules & {"grpc", "numpy", "numba", "scipy", "openpyxl", "rich", "pydantic"}


def test_client_commands_import_no_solver(cli, band_name):
    modules = imported_by(f"admit {band_name} links.csv --map m.html", f"links {band_name}")
    assert "grpc" in modules
    assert not modules & {"numba", "scipy", "highspy"}


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("admitt", 2, "No such command 'admitt'. Did you mean 'admit'?"),
        ("admit BAND", 2, "Missing argument 'FILE'"),
        ("admit BAND links.csv --dryrun", 2, "--dry-run"),
        ("admit BAND nothing.csv", 2, "cannot read nothing.csv: No such file"),
        ("admit BAND .", 2, "cannot read .: Is a directory"),
        ("admit BAND links.csv --lease 90", 2, "not a duration such as 90s"),
        ("admit BAND links.csv --seed -1", 2, "--seed"),
        ("admit BAND links.csv --algorithm best", 2, "one of auto, pooled-lp"),
        ("admit BAND links.csv --json --csv", 2, "not both"),
        ("admit BAND links.csv --expected-revision 9", 3, "(ABORTED)"),
        (f"admit BAND links.csv --expected-revision {2**70}", 2, "--expected-revision"),
        ("admit no-such-band links.csv", 3, "(NOT_FOUND)"),
        ("bands put BAND", 2, "--frequency 3550-3700MHz"),
        ("bands put BAND --frequency 5-5.1GHz --exponent 0", 2, "--exponent must be above 0"),
        ("bands put BAND --frequency 5-5.1GHz --noise-dbm nan", 2, "--noise-dbm must be"),
        ("bands put BAND --frequency 1-2GHz --exponent 3 --fixed-loss-db 9", 2, "cannot go with"),
        ("bands put BAND --frequency 1-2GHz --max-power-dbm 9", 2, "need --power-dbm"),
        ("bands put BAND --settings links.csv", 2, "line 1, column 1: not valid JSON"),
        ("bands put Town --frequency 5-5.1GHz", 2, "1 to 63 of a-z"),
        ("release BAND", 2, "name some links"),
        ("release BAND \udcff", 2, "is not valid UTF-8"),
        ("links BAND --server localhost", 2, "--server must be HOST:PORT"),
        ("links BAND --tls-ca links.csv", 2, "is not a PEM certificate"),
        ("links BAND --tls-ca nothing.pem", 2, "cannot read the TLS authority"),
        ("links BAND --tls-cert links.csv", 2, "give both or neither"),
        ("map BAND --output map.pdf", 2, "must end in .html"),
        ("map no-such-band --output map.svg", 3, "(NOT_FOUND)"),
    ],
)
def test_a_mistake_gets_one_line_and_an_exit_code(cli, line, code, message):
    ran = cli(line, code=code)
    assert (ran.out, ran.err.count("\n")) == ("", 1)
    assert ran.err.startswith("admitd: ")
    assert message in ran.err


def test_a_daemon_that_is_not_running(offline):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        command = [*ADMITD, "admit", "town", "links.csv", "--server", address, "--retry", "0s"]
        ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (4, "")
    assert ran.stderr == (
        f"admitd: cannot reach a daemon at {address}: is `admitd serve` running there?"
        " (UNAVAILABLE)\n"
    )


def test_a_closed_pipe_is_quiet_and_loses_no_answer(cli, band_name):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*ADMITD, "admit", band_name, "links.csv", "--json", "-o", "out.csv"]
    ran = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert ran.returncode == 141
    assert "Traceback" not in ran.stderr
    assert "--request-id" in ran.stderr
    assert "\na,2,true," in Path("out.csv").read_text()


def test_standard_input_and_a_terminal_without_unicode(cli, band_name):
    ran = subprocess.run(
        [*ADMITD, "admit", band_name, "-"],
        input="id,tx_x_m,tx_y_m\ncafé,0,0\n".encode(),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert b"caf\\xe9" in ran.stdout


def test_a_terminal_shows_progress(cli, band_name):
    screen, terminal = pty.openpty()
    command = [*ADMITD, "admit", band_name, "links.csv", "--json"]
    variables = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=variables) as ran:
        os.close(terminal)
        shown = b""
        while b"Admitted" not in shown:
            shown += os.read(screen, 4096)
        assert ran.stdout.read().startswith(b"{")
    os.close(screen)
    assert b"Deciding 4 links" in shown


def test_work_of_a_known_size_shows_a_bar(monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setenv("TERM", "xterm")
    with open(terminal, "w") as stream:  # noqa: PTH123
        monkeypatch.setattr(sys, "stderr", stream)
        with working("Summing [red]"):
            show_progress(1, 4)
            shown = b""
            while b"25%" not in shown:
                shown += os.read(screen, 4096)
    os.close(screen)
    assert b"Summing [red]" in shown


def test_ctrl_c_ends_a_watch_quietly(daemon, cli, band_name):
    with subprocess.Popen(
        [*ADMITD, "watch", band_name, "--server", daemon.address],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as watch:
        assert watch.stderr.readline().startswith("Watching")
        cli("admit BAND links.csv")
        assert "granted: a, b" in watch.stdout.readline()
        watch.send_signal(signal.SIGINT)
        assert (watch.wait(), watch.stderr.read()) == (130, "")


def test_commands_speak_tls(offline, tmp_path, monkeypatch):
    authority = Authority()
    for name in "boss", "stranger":
        identity = authority.issue(name)
        Path(f"{name}.pem").write_bytes(identity.certificate)
        Path(f"{name}.key").write_bytes(identity.key)
    Path("ca.pem").write_bytes(authority.certificate)
    Path("other.pem").write_bytes(Authority("Another").certificate)
    flags = [*authority.write_server_files(tmp_path), "--operator", "boss"]
    with Daemon(tmp_path / "daemon", *flags) as daemon:
        monkeypatch.setenv("ADMITD_SERVER", daemon.address)
        monkeypatch.setenv("ADMITD_RETRY", "0s")
        assert "does it need TLS" in offline("bands list", code=4).err
        monkeypatch.setenv("ADMITD_CLIENT_TLS_CA", "ca.pem")
        assert "client certificate" in offline("bands list", code=4).err
        monkeypatch.setenv("ADMITD_CLIENT_TLS_CERT", "boss.pem")
        monkeypatch.setenv("ADMITD_CLIENT_TLS_KEY", "boss.key")
        assert offline("bands list").out == "0 bands.\n"
        offline(f"bands put b {BAND}")
        offline("admit b links.csv")
        for owner, grants in ("boss", "2 grants"), ("stranger", "0 grants"):
            assert f"{grants} at revision 2." in offline(f"links b --owner {owner}").out
        stranger = "--tls-cert stranger.pem --tls-key stranger.key"
        assert "PERMISSION_DENIED" in offline(f"bands list {stranger}", code=3).err
        assert "trusted authority" in offline("bands list --tls-ca other.pem", code=4).err
        assert "unencrypted key" in offline("bands list --tls-key stranger.key", code=2).err
        key = Path("boss.key").read_text()
        assert key.splitlines()[1] not in offline("bands list --tls-key", key, code=2).err


def test_closed_standard_streams_count_as_empty(cli, band_name):
    line = '"$@" <&- >&-'
    ran = subprocess.run(
        ["sh", "-c", line, "sh", *ADMITD, "admit", band_name, "-"], stderr=subprocess.PIPE
    )
    assert (ran.returncode, ran.stderr) == (2, b"admitd: standard input is empty\n")
