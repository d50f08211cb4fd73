"""A real Prometheus with the shipped configuration."""

import json
import re
import shutil
import subprocess
import urllib.parse
import urllib.request

import yaml

from tests.deploy.files import DEPLOY, load_yaml, program
from tests.support.daemon import wait_until
from tests.support.postgres import free_port


class Prometheus:
    """Only the target and the intervals differ from deploy/prometheus.

    When `hurried`, so do the alerts' waits: none is pending first, and an hour's wait is a second.
    """

    def __init__(self, directory, target, hurried=False):
        self._program = program("prometheus")
        self._directory = shutil.copytree(DEPLOY / "prometheus", directory)
        self._address = f"127.0.0.1:{free_port()}"
        settings = load_yaml("prometheus/prometheus.yml")
        settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (directory / "prometheus.yml").write_text(yaml.safe_dump(settings))
        if hurried:
            rules = (directory / "alerts.yml").read_text().replace("> 3600", "> 1")
            (directory / "alerts.yml").write_text(re.sub(r"for: \d+m", "for: 0m", rules))
        (directory / "targets.yml").write_text(yaml.safe_dump([{"targets": [target]}]))

    def __enter__(self):
        command = [self._program, "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        command += [f"--web.listen-address={self._address}"]
        self._process = subprocess.Popen(command, cwd=self._directory)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def get(self, path, **parameters):
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(url, timeout=60) as answer:
            return json.load(answer)["data"]

    def query(self, expression):
        """Each series of the answer, as its labels and its value."""
        answer = self.get("query", query=expression)["result"]
        return [(series["metric"], float(series["value"][1])) for series in answer]

    def wait_for(self, expression):
        def has_data():
            try:
                return self.query(expression)
            except OSError:  # It is still starting.
                return None

        return wait_until(has_data, interval_s=0.2)
