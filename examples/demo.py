"""Runs an invented town through a real daemon: incumbents, a batch of links, then a radar."""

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
    "The town's links ask to transmit": [
        "admit town examples/town/links.csv -o build/demo-decisions.csv --map build/demo-map.html",
    ],
    "A radar arrives in the harbour, and the grants that it breaks are revoked": [
        "incumbents put town examples/town/radar.csv",
    ],
    "Every incumbent is within its budget": ["links town --role incumbent"],
}


@contextmanager
def daemon(directory: Path) -> Iterator[str]:
    """Serves on a free port from a scratch store, and yields the address."""
    log_path = directory / "daemon.log"
    flags = ["--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"]
    command = [*ADMITD, "serve", *flags, "--store", str(directory / "demo.db")]
    with log_path.open("w") as log, subprocess.Popen(command, stderr=log, env=ENVIRONMENT) as serve:
        try:
            while (address := served_address(log_path)) is None:
                if serve.poll() is not None:
                    sys.exit(f"The daemon did not start:\n{log_path.read_text()}")
                time.sleep(0.1)
            yield address
        finally:
            serve.terminate()


def served_address(log_path: Path) -> str | None:
    """Where the daemon listens, once its log says that it is serving."""
    for line in log_path.read_text().split("\n")[:-1]:
        if line.startswith("{") and (entry := json.loads(line)).get("event") == "serving":
            return entry["listen"]
    return None


def run(command: str, address: str) -> None:
    print(f"$ admitd {command}", flush=True)
    environment = ENVIRONMENT | {"ADMITD_SERVER": address}
    if code := subprocess.call([*ADMITD, *shlex.split(command)], cwd=ROOT, env=environment):
        sys.exit(code)


def main() -> None:
    (ROOT / "build").mkdir(exist_ok=True)
    print("Starting a daemon. The first start compiles its solvers, and is slow.", flush=True)
    with tempfile.TemporaryDirectory() as directory, daemon(Path(directory)) as address:
        for title, commands in STEPS.items():
            print(f"\n# {title}")
            for command in commands:
                run(command, address)
    print("\nThe daemon has stopped. Open build/demo-map.html to see who was refused, and why.")


if __name__ == "__main__":
    main()
