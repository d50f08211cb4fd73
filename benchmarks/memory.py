"""The memory and weight of one large Admit on many channels, with and without links that span them.

Each case runs in a process of its own. Its memory is the peak over that of the warm, idle process.
"""

import argparse
import math
import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from admitd.band.validation.limits import Limits
from admitd.errors import ResourceExhaustedError
from admitd.planning.batches import Admission
from admitd.planning.change import Change
from admitd.planning.embedded import in_process
from admitd.planning.search import Search
from admitd.server.warmup import warm_up, warm_up_the_rest
from admitd.v1 import admission_pb2 as pb
from benchmarks.admitting import message
from benchmarks.instances import Square, call
from benchmarks.serving import print_table

CHANNELS = [{"low_hz": 3550e6 + 10e6 * c, "high_hz": 3560e6 + 10e6 * c} for c in range(16)]
WHOLE_BAND = {"low_hz": CHANNELS[0]["low_hz"], "high_hz": CHANNELS[-1]["high_hz"]}
MASKS = {"mask": {"steps": [{"attenuation_db": 30}]}}


def unchanged(candidates):
    pass


def one_listed(candidates):
    del candidates[0]["link"]["frequency"]
    candidates[0]["channels"] = CHANNELS


def widened(count):
    def change(candidates):
        for candidate in candidates[:count]:
            candidate.pop("channels", None)
            candidate["link"]["frequency"] = WHOLE_BAND

    return change


def masked(count):
    def change(candidates):
        for candidate in candidates[:count]:
            candidate["link"]["emission_mask"] = "mask"

    return change


# Whether each link has a list of all channels, the band-wide incumbents, and what is then changed.
CASES = {
    "fixed": (False, 0, unchanged),
    "fixed, one with a list": (False, 0, one_listed),
    "fixed, one band-wide": (False, 0, widened(1)),
    "fixed, band-wide incumbents": (False, 20, unchanged),
    "lists": (True, 0, unchanged),
    "lists, one band-wide": (True, 0, widened(1)),
    "lists, one masked": (True, 0, masked(1)),
    "lists, 20 masked": (True, 0, masked(20)),
    "lists, band-wide incumbents": (True, 20, unchanged),
    "lists, band-wide incumbents, one masked": (True, 20, masked(1)),
    "lists, all masked": (True, 0, masked(None)),
    "lists, all masked, as a file": (True, 0, masked(None)),
}


def log_of(case, scale, seed):
    """10,000 links fixed on the channels in turn, or 2,000 that may take any, times `scale`."""
    listed, incumbents, change = CASES[case]
    links = round(scale * (2000 if listed else 10_000))
    square = Square(links, (2.5 if listed else 4) * math.sqrt(links), incumbents)
    rng = np.random.default_rng(seed)
    candidates, setup = square.batch(rng), square.setup("b", rng)
    setup[0]["request"]["band"] |= {"frequency": WHOLE_BAND, "masks": MASKS}
    for number, candidate in enumerate(candidates):
        if listed:
            candidate["channels"] = CHANNELS
        else:
            candidate["link"]["frequency"] = CHANNELS[number % len(CHANNELS)]
    change(candidates)
    return [*setup, call("Admit", band="b", candidates=candidates)]


def resident_mib(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def admit_as_file(calls, request):
    """The answer of the commands, which cut the candidates into batches that fit."""
    rows = [SimpleNamespace(candidate=each, row=None, problem="") for each in request.candidates]
    algorithm = pb.Algorithm.Name(request.algorithm).removeprefix("ALGORITHM_")
    admission = Admission(rows, Search(algorithm=algorithm.lower().replace("_", "-")))
    admission.run(calls, request.band, Change(request_id="file"), is_scratch=True)
    return admission.response()


def measure(case, arguments):
    """The weight admitted, its bound, the memory and the CPU time."""
    warm_up()
    warm_up_the_rest()
    *setup, request = map(message, log := log_of(case, arguments.scale, arguments.seed))
    request.algorithm = pb.Algorithm.Value(f"ALGORITHM_{arguments.algorithm.upper()}")
    with in_process(Limits.max_batch) as calls:
        for line, each in zip(log, setup, strict=False):
            calls.service.call(line["method"], each)
        Path("/proc/self/clear_refs").write_text("5")  # Starts the peak afresh.
        idle_mib, began_s = resident_mib("VmRSS"), time.process_time()
        try:
            if case.endswith("as a file"):
                response = admit_as_file(calls, request)
            else:
                response = calls.service.call("Admit", request)
        except ResourceExhaustedError as error:
            return "refused", "", f"needs {int(str(error).split()[0]):,}", ""
        cpu_s, peak_mib = time.process_time() - began_s, resident_mib("VmHWM")
    figures = response.admitted_weight, response.upper_bound, peak_mib - idle_mib
    return *(f"{figure:,.0f}" for figure in figures), f"{cpu_s:.1f}"


def rows(arguments):
    for case in arguments.cases:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            yield case, *process.submit(measure, case, arguments).result()


def main():
    flags = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    flags.add_argument("--cases", choices=CASES, nargs="+", default=list(CASES), help="to run")
    flags.add_argument("--algorithm", default="auto", help="such as first_fit or qos_lp")
    flags.add_argument("--scale", type=float, default=1, help="of the number of links")
    flags.add_argument("--seed", type=int, default=0, help="of the links' places")
    header = ["Batch", "Weight", "Bound", "MiB", "CPU s"]
    print_table("One Admit on 16 channels", header, rows(flags.parse_args()))


if __name__ == "__main__":
    main()
