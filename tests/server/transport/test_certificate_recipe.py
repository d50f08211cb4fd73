import re
import shutil
import subprocess
from pathlib import Path

import pytest

from admitd.client import Client, Tls
from tests.support import builders
from tests.support.daemon import Daemon

MANUAL = Path(__file__).parents[3] / "docs/reference/operations.md"


def test_the_manual_s_openssl_commands_make_certificates_that_work(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    authority, admin = re.findall(r"^openssl (?:.*\\\n)*.*", MANUAL.read_text(), re.MULTILINE)
    server = admin.replace("admin.example", "localhost").replace("admin.", "server.")
    for command in (authority, admin, server):
        subprocess.run(command, shell=True, cwd=tmp_path, check=True, capture_output=True)
    flags = ["--tls-cert", tmp_path / "server.pem", "--tls-key", tmp_path / "server.key"]
    flags += ["--tls-client-ca", tmp_path / "ca.pem", "--operator", "admin.example"]
    tls = Tls(ca=tmp_path / "ca.pem", cert=tmp_path / "admin.pem", key=tmp_path / "admin.key")
    with (
        Daemon(tmp_path, *flags) as daemon,
        Client(daemon.address.replace("127.0.0.1", "localhost"), tls=tls) as client,
    ):
        assert client.put_band(builders.band("town")).revision == 1
