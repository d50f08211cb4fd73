"""A real gateway in a process of its own, and a caller that plays its radios."""

import http.client
import json
import ssl
import subprocess
import time
from datetime import UTC, datetime

from cryptography import x509

from tests.support.daemon import ADMITD, Daemon, environment, wait_until

SAS, INSTALLER, RADIO, PROXY = (f"1.3.6.1.4.1.46609.1.1.{number}" for number in (1, 2, 3, 4))


def role(oid):
    """The extension by which a certificate states its role."""
    return x509.CertificatePolicies([x509.PolicyInformation(x509.ObjectIdentifier(oid), None)])


def write_identity(directory, identity):
    """Returns the paths of the certificate and the key."""
    paths = [directory / f"{hash(identity):x}.{ending}" for ending in ("pem", "key")]
    paths[0].write_bytes(identity.certificate)
    paths[1].write_bytes(identity.key)
    return paths


def time_of(text):
    """Seconds since 1970. It takes only the form that the protocol prescribes."""
    return datetime.strptime(text, "%Y-%m-%dT%H:%M:%SZ").replace(tzinfo=UTC).timestamp()


def codes(answers):
    return [answer["response"]["responseCode"] for answer in answers]


class Gateway:
    """`admitd sas` for one band, on free loopback ports, with its files in `directory`.

    With an `authority` it demands certificates from that. A restart keeps the ports.
    """

    log_text, log_lines, kill, stop = Daemon.log_text, Daemon.log_lines, Daemon.kill, Daemon.stop
    metrics_url, metrics_text, metric = Daemon.metrics_url, Daemon.metrics_text, Daemon.metric

    def __init__(self, directory, server, band, *flags, authority=None, env=None):
        directory.mkdir(parents=True, exist_ok=True)
        self.directory, self.band, self.authority = directory, band, authority
        self.log_path, self.tables = directory / "gateway.log", directory / "tables.json"
        self.registry = directory / "radios.db"
        self.address = self.admin_address = self.metrics_address = "127.0.0.1:0"
        self.flags = ["--server", server, "--band", band, "--registry", self.registry, *flags]
        self.flags += ["--tables", self.tables]
        self.set_tables()
        self._environment = environment(**(env or {}))
        if authority:
            served = authority.issue("sas", addresses=["127.0.0.1"])
            certificate, key = write_identity(directory, served)
            (directory / "ca.pem").write_bytes(authority.certificate)
            self.flags += ["--listen-cert", certificate, "--listen-key", key]
            self.flags += ["--radio-ca", directory / "ca.pem"]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        earlier_lines = len(self.log_lines())
        ports = ["--listen", self.address, "--admin-listen", self.admin_address]
        ports += ["--metrics-listen", self.metrics_address]
        command = [*ADMITD, "sas", *ports, *map(str, self.flags)]
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=self._environment)
        try:
            serving = wait_until(lambda: Daemon._serving_line(self, earlier_lines))
        except BaseException:
            self.kill()
            raise
        self.address, self.admin_address = serving["listen"], serving["admin_listen"]
        self.metrics_address = serving["metrics_listen"]
        return self

    def set_tables(self, **tables):
        self.tables.write_text(json.dumps(tables))

    def caller(self, identity=None):
        """A caller that shows this certificate: by default a domain proxy's, if one is needed."""
        if self.authority is None:
            return Caller(self, None)
        tls = ssl.create_default_context(cadata=self.authority.certificate.decode())
        tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
        identity = identity or self.authority.issue("proxy", more=[role(PROXY)])
        tls.load_cert_chain(*write_identity(self.directory, identity))
        return Caller(self, tls)


class Caller:
    """A radio or a domain proxy, which makes a new connection for each request."""

    def __init__(self, gateway, tls):
        self.gateway, self.tls = gateway, tls

    def connect(self, address=None):
        address = address or self.gateway.address
        if self.tls is None:
            return http.client.HTTPConnection(address, timeout=120)
        return http.client.HTTPSConnection(address, timeout=120, context=self.tls)

    def post(self, path, body, headers=None, address=None):
        """Returns the status and the body. A body that is not bytes is sent as JSON."""
        connection = self.connect(address)
        try:
            content = body if isinstance(body, bytes) else json.dumps(body)
            connection.request("POST", path, content, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def status(self, method, objects, version="v1.2"):
        return self.post(f"/{version}/{method}", {f"{method}Request": objects})[0]

    def call(self, method, objects):
        """The answers, which are as many as the objects."""
        status, text = self.post(f"/v1.2/{method}", {f"{method}Request": objects})
        assert status == 200, text
        answers = json.loads(text)[f"{method}Response"]
        assert len(answers) == len(objects)
        return answers

    def admin(self, path, body=b"", expected_status=200):
        status, text = self.post(f"/admin/{path}", body, address=self.gateway.admin_address)
        assert status == expected_status, text
        return text

    def register(self, radios):
        """Registers the radios, and returns {"cbsdId": ...} for each."""
        answers = self.call("registration", radios)
        assert codes(answers) == [0] * len(radios), answers
        return [{"cbsdId": answer["cbsdId"]} for answer in answers]

    def grant(self, requests):
        """Gets the grants, and returns the cbsdId and grantId of each."""
        answers = self.call("grant", requests)
        assert codes(answers) == [0] * len(requests), answers
        return [{name: answer[name] for name in ("cbsdId", "grantId")} for answer in answers]

    def beat(self, grants, state="GRANTED", **more):
        """Sends heartbeats, and checks that only those that succeed allow transmitting."""
        before_s = time.time()
        answers = self.call("heartbeat", [{"operationState": state} | more | g for g in grants])
        for code, answer in zip(codes(answers), answers, strict=True):
            until_s = time_of(answer["transmitExpireTime"])
            if code == 0:
                assert before_s < until_s <= time.time() + 240
            else:
                assert until_s + 60 <= time.time()
        return answers
