"""Time and memory of an Admit as the batch grows, over gRPC, with a fresh daemon for each size."""

import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from admitd.v1 import admission_pb2 as pb
from benchmarks import serving
from benchmarks.admitting import IMAGES, message, read_log, save
from benchmarks.instances import city
from benchmarks.serving import ms, print_table
from tests.support.daemon import Daemon

METHODS = {
    "First fit": {"algorithm": pb.ALGORITHM_FIRST_FIT, "effort": pb.EFFORT_LOW},
    "AUTO, low": {"effort": pb.EFFORT_LOW},
    "AUTO, normal": {"effort": pb.EFFORT_NORMAL},
    "AUTO, high": {"effort": pb.EFFORT_HIGH},
}


def measure(log, methods, arguments):
    """Each method's weight and median seconds, and the daemon's idle and peak memory."""
    results = {}
    with serving.scratch(arguments) as directory, Daemon(Path(directory)) as daemon:
        for line in log[:-1]:
            getattr(daemon.stub, line["method"])(message(line))
        idle_mib = serving.resident_mib(daemon)
        for name in methods:
            request, times_s = message(log[-1]), []
            request.ClearField("options")
            request.MergeFrom(pb.AdmitRequest(options={"dry_run": True}, **METHODS[name]))
            while len(times_s) < 5 and sum(times_s) < 3:
                began = time.perf_counter()
                response = daemon.stub.Admit(request)
                times_s.append(time.perf_counter() - began)
            results[name] = response.admitted_weight, np.median(times_s)
        return results, idle_mib, serving.peak_resident_mib(daemon)


def main():
    parser = serving.parser(__doc__)
    sizes = [100, 400, 1000, 2000, 5000, 10_000]
    parser.add_argument("logs", nargs="*", type=Path, help="request logs that end in an Admit")
    parser.add_argument("--sizes", type=int, nargs="+", default=sizes, help="without logs")
    parser.add_argument("--seed", type=int, default=0, help="of the instances")
    parser.add_argument("--high-up-to", type=int, default=5000, help="candidates, for high effort")
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the plot goes")
    arguments = parser.parse_args()
    generated = (city(size).log("growth", arguments.seed) for size in arguments.sizes)
    times_s, peaks_mib = {name: {} for name in METHODS}, {}

    def rows():
        for log in map(read_log, arguments.logs) if arguments.logs else generated:
            size = len(log[-1]["request"]["candidates"])
            methods = list(METHODS)[: 4 if size <= arguments.high_up_to else 3]
            results, idle_mib, peaks_mib[size] = measure(log, methods, arguments)
            cells = dict.fromkeys(METHODS, "not run")
            for name, (weight, times_s[name][size]) in results.items():
                cells[name] = f"{weight:,.0f} in {ms(times_s[name][size])}"
            yield f"{size:,}", *cells.values(), f"{idle_mib:,.0f}", f"{peaks_mib[size]:,.0f}"

    header = ["Candidates", *METHODS, "Idle, MiB", "Peak, MiB"]
    print_table("Weight admitted, time and the daemon's memory", header, rows())
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for name, curve in times_s.items():
        left.loglog(list(curve), list(curve.values()), "o-", label=name)
    left.set(xlabel="Candidates", ylabel="Seconds")
    left.legend()
    right.semilogx(list(peaks_mib), list(peaks_mib.values()), "o-")
    right.set(xlabel="Candidates", ylabel="Peak resident MiB", ylim=0)
    save(figure, arguments.images, "growth")


if __name__ == "__main__":
    main()
