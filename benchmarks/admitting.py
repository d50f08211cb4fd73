"""What the benchmarks of the solvers share: a band, served by the daemon's own path."""

import json
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from google.protobuf.json_format import ParseDict

from admitd.band.admission.batch import Batch
from admitd.band.loads import load_matrices
from admitd.band.validation.limits import UNLIMITED
from admitd.server.embedded import EmbeddedService
from admitd.server.warmup import warm_up
from admitd.solve import Problem
from admitd.solve.plain.packing import pack
from admitd.v1 import admission_pb2 as pb

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def message(line):
    return ParseDict(line["request"], getattr(pb, line["method"] + "Request")())


_warm_up = cache(warm_up)


@contextmanager
def served(setup):
    """A warm service that has answered the calls of `setup`."""
    _warm_up()
    with EmbeddedService(UNLIMITED) as service:
        for line in setup:
            service.call(line["method"], message(line))
        yield service


def read_log(path):
    """A request log up to its last Admit, without the calls that it records as failed."""
    lines = [json.loads(line) for line in path.read_text().splitlines() if line.strip()]
    lines = [line for line in lines if "request" in line and "error" not in line]
    admits = [number for number, line in enumerate(lines) if line["method"] == "Admit"]
    if not admits:
        raise SystemExit(f"{path} holds no Admit")
    return lines[: admits[-1] + 1]


def try_admit(service, request, call=None, **fields):
    """The answer to a dry run of `request` with `fields` set, and the seconds that it took."""
    changed = pb.AdmitRequest()
    changed.CopyFrom(request)
    changed.ClearField("options")
    changed.MergeFrom(pb.AdmitRequest(options={"dry_run": True}, **fields))
    began = time.perf_counter()
    response = service.call("Admit", changed, call)
    return response, time.perf_counter() - began


def batch_of(service, request):
    return Batch.of(service.bands.live_band(request.band).current(), request, UNLIMITED)


def plain_problem(batch):
    """The batch as dense loads, in which the members of a choice group overload each other."""
    rows = batch.open_rows
    loads, protected_loads = load_matrices(batch.contest, rows)
    groups = batch.options.groups[rows]
    loads[groups[:, None] == groups] = 2
    np.fill_diagonal(loads, 0)
    return Problem(loads, protected_loads, batch.options.links.weight[rows])


def sorted_greedy(problem):
    """The best of 16 fixed orders by weight over interference, each followed by first fit."""
    affectance = np.minimum(problem.loads, 1)
    incoming, outgoing = affectance.sum(axis=0), affectance.sum(axis=1)
    spending = problem.protected_loads.sum(axis=1)
    best, best_weight = np.zeros(0, int), 0
    for heard, caused in (1, 0), (0, 1), (1, 1), (4, 1):
        for spent in 0, 1, 10, 100:
            cost = heard * incoming + caused * outgoing + spent * spending + 1e-12
            order = np.argsort(-problem.weights / cost, kind="stable")
            chosen = pack(problem, order)
            if (weight := problem.weights[chosen].sum()) > best_weight:
                best, best_weight = chosen, weight
    return best


def save(figure, directory, name):
    directory.mkdir(parents=True, exist_ok=True)
    figure.savefig(directory / f"{name}.png", dpi=100)
    plt.close(figure)
    print(f"\n![{name}](images/{name}.png)")
