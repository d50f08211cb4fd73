"""Each deployment's own settings, probes and log rotation, tried on a real daemon."""

import getpass
import grp
import gzip
import json
import os
import re
import subprocess
import sys

import pytest

from tests.contract.calls import health, new_band
from tests.deploy.files import DEPLOY, check, dockerfile, load_yaml, pod, terrain_pod, unit_settings
from tests.support.certificates import Authority
from tests.support.daemon import ADMITD, Daemon, environment, open_channel, wait_until
from tests.support.postgres import free_port


def health_check(address):
    command = [sys.executable, DEPLOY / "docker/healthcheck.py"]
    variables = environment(ADMITD_HEALTH_LISTEN=address)
    return subprocess.run(command, env=variables, capture_output=True, text=True)


@pytest.fixture(scope="module")
def serve_help():
    return " ".join(subprocess.check_output([*ADMITD, "serve", "--help"], text=True).split())


def test_every_variable_is_one_that_the_daemon_reads(serve_help):
    variables = {
        *dockerfile().envs,
        *load_yaml("compose.yaml")["services"]["admitd"]["environment"],
        *(setting.split("=")[0] for setting in unit_settings("Environment")),
        *(variable["name"] for variable in terrain_pod()["containers"][0]["env"]),
        *load_yaml("compose.terrain.yaml")["services"]["admitd"]["environment"],
    }
    known = set(re.findall(r"ADMITD_\w+", serve_help))
    assert {name for name in variables if name.startswith("ADMITD_")} - known == set()


def test_every_deployment_waits_longer_than_the_drain(serve_help):
    drain_s = int(re.search(r"ADMITD_DRAIN; default: (\d+)s", serve_help)[1])
    pause_s = pod()["containers"][0]["lifecycle"]["preStop"]["sleep"]["seconds"]
    compose = load_yaml("compose.yaml")["services"]["admitd"]
    assert pod()["terminationGracePeriodSeconds"] - pause_s > drain_s
    assert int(compose["stop_grace_period"].removesuffix("s")) > drain_s
    assert int(unit_settings("TimeoutStopSec")[0].removesuffix("s")) > drain_s


def test_a_pod_without_its_database_is_alive_and_not_ready(tmp_path, postgres, postgres_url):
    [container] = pod()["containers"]
    variables = {v["name"]: v["value"] for v in container["env"] if "value" in v}
    address = variables["ADMITD_HEALTH_LISTEN"] = f"127.0.0.1:{free_port()}"
    authority = Authority()
    flags = authority.write_server_files(tmp_path)
    for flag, path in zip(flags[::2], flags[1::2], strict=True):
        name = "ADMITD" + flag[1:].upper().replace("-", "_")
        assert variables[name].startswith(container["volumeMounts"][0]["mountPath"])
        variables[name] = path
    credentials = authority.credentials(authority.issue(variables["ADMITD_OPERATOR"]))

    with (
        Daemon(tmp_path, store=postgres_url, credentials=credentials, env=variables) as daemon,
        open_channel(address) as channel,
    ):

        def passing():
            probes = {name: value for name, value in container.items() if name.endswith("Probe")}
            return {
                n for n, p in probes.items() if health(channel, p["grpc"]["service"]) == "SERVING"
            }

        new_band(daemon, "town")
        assert passing() == {"startupProbe", "livenessProbe", "readinessProbe"}
        assert health_check(address).returncode == 0
        postgres.stop()
        try:
            wait_until(lambda: passing() == {"startupProbe", "livenessProbe"})
            assert health_check(address).stderr == f"{address} is not serving\n"
        finally:
            postgres.start()
        wait_until(lambda: "readinessProbe" in passing())
    stopped = health_check(address)
    assert (stopped.returncode, stopped.stderr) == (1, f"{address} does not answer: UNAVAILABLE\n")


def test_logrotate_loses_no_request(tmp_path):
    [shipped_log] = [v.split("=")[1] for v in unit_settings("Environment") if "REQUEST_LOG" in v]
    log, rules = tmp_path / "requests.jsonl", tmp_path / "logrotate.conf"
    owner = f"{getpass.getuser()} {grp.getgrgid(os.getegid()).gr_name}"
    text = (DEPLOY / "systemd/admitd.logrotate").read_text()
    rules.write_text(text.replace(shipped_log, str(log)).replace("admitd admitd", owner))
    rules.chmod(0o644)

    with Daemon(tmp_path, "--request-log", log) as daemon:
        for week in range(3):
            new_band(daemon, f"week-{week}")
            wait_until(lambda: log.exists() and log.read_text().endswith("\n"))
            check("logrotate", "--force", "--state", tmp_path / "state", rules)

    files = sorted(tmp_path.glob("requests.jsonl.*[0-9z]"), reverse=True)
    assert [file.name.removeprefix(log.name) for file in files] == [".3.gz", ".2.gz", ".1"]
    lines = [
        gzip.decompress(f.read_bytes()) if f.suffix == ".gz" else f.read_bytes() for f in files
    ]
    names = [json.loads(line)["request"]["band"]["name"] for line in lines]
    assert names == ["week-0", "week-1", "week-2"]
