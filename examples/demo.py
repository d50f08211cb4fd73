"""Runs an invented town through a real daemon: a radar comes, links make way, and they return."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from admitd.client import Client
from admitd.terminal import note, working

ROOT = Path(__file__).resolve().parent.parent
ADMITD = [sys.executable, "-m", "admitd"]
# Settings meant for another daemon, such as its store or certificates, must not reach this one.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("ADMITD_")}

STEPS = {
    "A band, with a waterworks link and an earth station to protect": [
        "bands put town --frequency 3550-3570MHz --exponent 3 --min-sinr-db 10 --noise-dbm -100"
        " --keep-room",
        "incumbents put town examples/town/incumbents.csv",
    ],
    "The town's links ask to transmit, and let the daemon choose their channels and powers": [
        "admit town examples/town/links.csv --adaptive --default 'channels=3550-3560 3560-3570'"
        " --default min_power_dbm=10 -o build/demo-decisions.csv",
    ],
    "A radar arrives in the harbour. Links move, change power or wait": [
        "incumbents put town examples/town/radar.csv",
        "map town -o build/demo-map.html",
    ],
    "The radar leaves": ["incumbents remove town harbour-radar"],
}


@contextmanager
def daemon(directory: Path) -> Iterator[str]:
    """Serves on a free port from a scratch store, and yields the address."""
    log_path = directory / "daemon.log"
    flags = ["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]
    command = [*ADMITD, "serve", *flags, "--store", str(directory / "demo.db")]
    with log_path.open("w") as log, subprocess.Popen(command, stderr=log, env=ENVIRONMENT) as serve:
        try:
            with working("Starting a daemon"):
                if wait_for(serve, log_path, "compiling", "serving")["event"] != "serving":
                    note("The daemon compiles its kernels, once. Later starts reuse them.")
                address = wait_for(serve, log_path, "serving")["listen"]
            yield address
        finally:
            serve.terminate()


def wait_for(serve: subprocess.Popen[bytes], log_path: Path, *events: str) -> dict[str, str]:
    """The first entry of the daemon's log whose event begins with one of `events`."""
    while serve.poll() is None:
        for line in log_path.read_text().split("\n")[:-1]:
            if line.startswith("{") and (entry := json.loads(line))["event"].startswith(events):
                return entry
        time.sleep(0.1)
    sys.exit(f"The daemon did not start:\n{log_path.read_text()}")


def run(command: str, address: str) -> None:
    print(f"$ admitd {command}", flush=True)
    environment = ENVIRONMENT | {"ADMITD_SERVER": address}
    if code := subprocess.call([*ADMITD, *shlex.split(command)], cwd=ROOT, env=environment):
        sys.exit(code)


def show(title: str, commands: list[str], address: str) -> None:
    print(f"# {title}")
    for command in commands:
        run(command, address)
    print()


def wait_for_restoring(address: str) -> int:
    """The revision in which the daemon hands out the room that the radar left."""
    with Client(address) as client, client.watch("town", start_revision=1) as changes:
        next(change for change in changes if change.incumbents_removed)
        return next(changes).revision


def main() -> None:
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as directory, daemon(Path(directory)) as address:
        for title, commands in STEPS.items():
            show(title, commands, address)
        watch = f"watch town --start-revision {wait_for_restoring(address)} --count 1"
        listing = "links town -o build/demo-links.csv"
        show("The town comes back, with no call from anyone", [watch, listing], address)
    print("The daemon has stopped. Open build/demo-map.html to see the town beside the radar.")


if __name__ == "__main__":
    main()
