"""`admitd serve` as a process: its flags, its refusals to start, and its end."""

import json
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.contract.calls import admitted, fails, new_band
from tests.robustness.long_solve import ENDLESS, begin_solving
from tests.support.builders import pair, spaced
from tests.support.certificates import Authority
from tests.support.daemon import ADMITD, Daemon, environment
from tests.support.postgres import free_port


def refusal(tmp_path, *flags):
    """What the daemon says when it will not start with these flags: one line, beside its log."""
    free_ports = ["--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"]
    result = subprocess.run(
        [*ADMITD, "serve", *free_ports, f"--store={tmp_path / 'refused.db'}", *flags],
        capture_output=True,
        text=True,
        env=environment(),
        timeout=200,
    )
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    lines = [line for line in result.stderr.splitlines() if not line.startswith("{")]
    assert len(lines) == 1, result.stderr
    return result.stderr


@pytest.mark.parametrize(
    ("flag", "word"),
    [
        ("--no-such-flag", "--no-such-flag"),
        ("--listen=nonsense", "nonsense"),
        ("--listen=127.0.0.1:70000", "70000"),
        ("--metrics-listen=127.0.0.1:http", "http"),
        ("--max-batch=many", "--max-batch"),
        ("--max-batch=-1", "--max-batch"),
        ("--max-message-mib=99999", "--max-message-mib"),
        ("--history-retention=soon", "--history-retention"),
        ("--listen=0.0.0.0:0", "--allow-unauthenticated"),
        ("--operator=alice", "--tls-client-ca"),
        ("--store=/dev/null/admitd.db", "/dev/null"),
        ("--request-log=/dev/null/requests.jsonl", "/dev/null"),
    ],
)
def test_a_bad_flag_gets_one_clear_line(tmp_path, flag, word):
    assert word in refusal(tmp_path, flag)


@pytest.mark.parametrize("flag", ["--listen", "--metrics-listen", "--health-listen"])
def test_a_taken_port_gets_one_clear_line(tmp_path, flag):
    """The holder is willing to share, as another gRPC server would be."""
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        assert address in refusal(tmp_path, flag, address)


def test_unusable_tls_files_get_one_clear_line_without_the_key(tmp_path):
    authority = Authority()
    flags = [*authority.write_server_files(tmp_path), "--operator=operator"]
    assert "--tls-key" in refusal(tmp_path, *flags[:2])
    assert "--tls-cert" in refusal(tmp_path, *flags[4:])
    wrong_key = authority.issue("other").key.decode()
    (tmp_path / "tls-key.pem").write_text(wrong_key)
    message = refusal(tmp_path, *flags)
    assert "key" in message
    assert wrong_key.splitlines()[2] not in message
    authority.write_server_files(tmp_path, key=ec.generate_private_key(ec.SECP521R1()))
    assert "P-256 or P-384" in refusal(tmp_path, *flags)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://admitd:s3cret@127.0.0.1:{port}/admitd",
        "postgresql://admitd@127.0.0.1:{port}/admitd?password=s3cret",
        "postgresql://admitd:s3cret%zz@127.0.0.1:{port}/admitd",
        "postgresql://admitd:s3cret@127.0.0.1:{port}/admitd?nonsense",
    ],
)
def test_a_database_that_refuses_is_reported_without_the_password(tmp_path, postgres, url):
    assert "s3cret" not in refusal(tmp_path, "--store", url.format(port=postgres.port))


def test_every_flag_has_an_environment_variable():
    text = subprocess.check_output([*ADMITD, "serve", "--help"], text=True)
    flags = set(re.findall(r"^  --([a-z-]+)", text, re.MULTILINE)) - {"help"}
    assert {"listen", "store", "request-log", "operator", "max-batch"} <= flags
    for flag in flags:
        assert f"ADMITD_{flag.upper().replace('-', '_')}" in text


def test_it_reads_its_environment_logs_json_and_ends_on_sigint(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    variables = {"ADMITD_MAX_BATCH": "2", "ADMITD_HEALTH_LISTEN": address}
    with Daemon(tmp_path, env=variables) as daemon:
        with fails("RESOURCE_EXHAUSTED"):
            new_band(daemon, "band").admit(*spaced(3))
        daemon.process.send_signal(signal.SIGINT)
        assert daemon.process.wait(60) == 0
    first, *_ = map(json.loads, daemon.log_text().splitlines())
    assert str(daemon.store) in first.values()


def test_without_a_store_it_names_one_in_the_users_data_directory(tmp_path):
    command = [*ADMITD, "serve", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"]
    home = environment(HOME=str(tmp_path), XDG_DATA_HOME=str(tmp_path / "data"))
    with subprocess.Popen(command, stderr=subprocess.PIPE, env=home) as process:
        try:
            store = Path(json.loads(process.stderr.readline())["store"])
        finally:
            process.kill()
    assert store.is_relative_to(tmp_path)
    assert store.is_file()


def test_sigterm_lets_a_running_call_finish_and_ends_the_streams(tmp_path):
    with Daemon(tmp_path, "--drain=200s") as daemon:
        band = new_band(daemon, "band")
        stream = band.watch(1)
        next(stream)
        running = begin_solving(daemon, band)
        assert daemon.stop() == 0
        with fails("UNAVAILABLE"):
            list(stream)
        assert "Traceback" not in daemon.log_text()
        daemon.start()
        assert list(band.links()) == admitted(running.result()) != []


def test_sigterm_waits_no_longer_than_the_drain_and_leaves_no_half_answer(tmp_path):
    with Daemon(tmp_path, "--drain=1s") as daemon:
        band = new_band(daemon, "band")
        running = begin_solving(daemon, band, **ENDLESS)
        assert daemon.stop() == 0
        assert running.code().name in ("OK", "UNAVAILABLE")
        daemon.start()
        assert list(band.links()) == ([] if running.exception() else admitted(running.result()))
        assert admitted(band.admit(pair("a", 9e4))) == ["a"]
