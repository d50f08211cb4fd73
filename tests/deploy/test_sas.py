"""The gateway's deployment files, and their settings tried on a real gateway."""

import json
import re
import subprocess
import sys

from admitd.client import Client
from tests.deploy.files import DEPLOY, check, load_yaml
from tests.sas.radios import cbrs
from tests.support.certificates import Authority
from tests.support.daemon import ADMITD, environment

SERVICE = load_yaml("compose.sas.yaml")["services"]["sas"]
UNIT = (DEPLOY / "systemd/admitd-sas.service").read_text()


def test_the_overlay_fits_its_schema_and_has_prometheus_scrape_the_gateway():
    schema = "--builtin-schema", "vendor.compose-spec"
    check("check-jsonschema", *schema, DEPLOY / "compose.sas.yaml")
    daemon, gateway = load_yaml("docker/sas-targets.yml")
    port = SERVICE["environment"]["ADMITD_SAS_METRICS_LISTEN"].split(":")[1]
    assert [daemon] == load_yaml("docker/targets.yml")
    assert gateway["targets"] == [f"sas:{port}"]
    assert port in SERVICE["healthcheck"]["test"][-1]


def test_the_unit_is_valid_and_well_confined(tmp_path):
    unit = tmp_path / "admitd-sas.service"
    unit.write_text(UNIT.replace("/opt/admitd/bin/admitd", sys.executable))
    assert "admitd" not in check("systemd-analyze", "verify", unit)
    check("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)
    assert set(re.findall(r"ADMITD_\w+", UNIT)) <= SERVICE["environment"].keys()


def test_the_overlays_variables_start_a_gateway_that_reads_them_all(daemon, band_name, tmp_path):
    authority = Authority()
    served = authority.issue("sas")
    files = {"sas.pem": served.certificate, "sas.key": served.key, "ca.pem": authority.certificate}
    for name, content in (files | {"tables.json": b"{}"}).items():
        (tmp_path / name).write_bytes(content)
    variables = {
        name: re.sub(r"^/.*/", f"{tmp_path}/", re.sub(r"^0\.0\.0\.0:\d+", "127.0.0.1:0", value))
        for name, value in SERVICE["environment"].items()
    }
    variables |= {"ADMITD_SERVER": daemon.address, "ADMITD_SAS_BAND": band_name}
    with Client(daemon.address) as client:
        client.put_band(cbrs(band_name))
    command = [*ADMITD, *SERVICE["command"]]
    with subprocess.Popen(command, env=environment(**variables), stderr=subprocess.PIPE) as gateway:
        first_line = gateway.stderr.readline()
        gateway.terminate()
    assert (json.loads(first_line)["band"], gateway.returncode) == (band_name, 0)
    described = subprocess.check_output([*command, "--help"], text=True)
    assert variables.keys() <= set(re.findall(r"ADMITD_\w+", described))
