"""How long `admitd plan` and `admitd serve` take with an empty cache of kernels, and a full one."""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.serving import print_table

ROOT = Path(__file__).resolve().parent.parent
TOWN = ROOT / "examples/town"


def python(checkout, scratch, *arguments):
    """Starts Python on a checkout. Its bytecode is kept, as it is after `pip install`."""
    variables = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("ADMITD_") and name != "PYTHONDONTWRITEBYTECODE"
    }
    variables |= {
        "PYTHONPATH": str(checkout),
        "PYTHONPYCACHEPREFIX": str(scratch.parent / "bytecode"),
        "NUMBA_CACHE_DIR": str(scratch / "kernels"),
    }
    command = [sys.executable, *arguments]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=scratch, env=variables, **pipes)


def write_bytecode(checkout, scratch):
    """Imports what the commands and the compiler do, so that no timed run has to parse it."""
    imports = "import admitd.cli.main, admitd.cli.commands.plan, admitd.server.daemon, numba"
    python(checkout, scratch, "-c", f"{imports}; numba.njit(lambda: 0)()").communicate()


def plan(checkout, scratch):
    """Decides the town."""
    files = "--settings", TOWN / "band.json", "--incumbents", TOWN / "incumbents.csv"
    with python(checkout, scratch, "-m", "admitd", "plan", TOWN / "links.csv", *files) as process:
        _, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)


def serve(checkout, scratch):
    """Starts a daemon, and kills it as soon as it serves."""
    flags = "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", "--store", "store.db"
    with python(checkout, scratch, "-m", "admitd", "serve", *flags) as process:
        served = any('"serving"' in line for line in process.stderr)
        process.kill()
    if not served:
        sys.exit(f"The daemon of {checkout} did not start")


def timed(command, checkout, scratch):
    """Seconds on the clock, and on the cores for all of the command's processes."""

    def now():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), usage.ru_utime + usage.ru_stime

    before = now()
    command(checkout, scratch)
    return [end - start for start, end in zip(before, now(), strict=True)]


def main():
    commands = {"plan": plan, "serve": serve}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, help="another checkout, such as a release")
    parser.add_argument("--commands", nargs="+", choices=commands, default=list(commands))
    parser.add_argument("--repeats", type=int, default=1, help="the median is shown")
    options = parser.parse_args()
    checkouts = {"this": ROOT}
    if options.beside:
        if not (options.beside / "admitd/__main__.py").is_file():
            parser.error(f"{options.beside} is not a checkout of admitd")
        checkouts[options.beside.name] = options.beside.resolve()
    runs = {}
    with tempfile.TemporaryDirectory() as directory:
        for checkout in checkouts.values():
            write_bytecode(checkout, Path(tempfile.mkdtemp(dir=directory)))
        for name in options.commands * options.repeats:
            for label, checkout in checkouts.items():
                scratch = Path(tempfile.mkdtemp(dir=directory))
                cold, warm = (timed(commands[name], checkout, scratch) for _ in range(2))
                runs.setdefault((name, label), []).append(cold + warm)
    rows = [
        [*key, *(f"{statistics.median(column):.1f}" for column in zip(*times, strict=True))]
        for key, times in runs.items()
    ]
    header = ["Command", "Checkout", "Cold s", "Cold CPU s", "Warm s", "Warm CPU s"]
    print_table("The first run and the second", header, rows)


if __name__ == "__main__":
    main()
