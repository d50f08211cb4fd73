"""Links carried while batches arrive and grants end, by method and reserve."""

import argparse
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from admitd.v1 import admission_pb2 as pb
from benchmarks.admitting import (
    IMAGES,
    batch_of,
    message,
    plain_problem,
    save,
    served,
    sorted_greedy,
)
from benchmarks.instances import Square, call
from benchmarks.serving import print_table

METHODS = "First fit", "Sorted greedy", "AUTO"
RESERVES = {
    "None": {},
    "3 dB": {"admission_margin_db": 3},
    "6 dB, share 0.25": {"admission_margin_db": 6, "budget_share": 0.25},
}


def carried(method, reserve, seed, arguments):
    """The grants on air after each batch. Every method meets the same arrivals and lives."""
    rng = np.random.default_rng(seed)
    square = Square(arguments.arrivals, 600, incumbents=5, exponent=3, min_sinr_db=4.8)
    ending, on_air, counts = defaultdict(list), 0, []
    with served(square.setup("churn", rng, reserve)) as service:
        for step in range(arguments.batches):
            service.call("Release", pb.ReleaseRequest(band="churn", link_ids=ending[step]))
            on_air -= len(ending.pop(step))
            candidates = square.batch(rng, prefix=f"{step}-")
            lives = np.ceil(rng.exponential(arguments.life, len(candidates))).astype(int)
            request = message(call("Admit", band="churn", candidates=candidates))
            for decision in admit(service, request, method).decisions:
                if decision.admitted:
                    ending[step + lives[int(decision.link_id.split("-")[1])]].append(
                        decision.link_id
                    )
                    on_air += 1
            counts.append(on_air)
    return counts


def admit(service, request, method):
    if method == "Sorted greedy":
        batch = batch_of(service, request)
        picked = batch.options.candidates[batch.open_rows[sorted_greedy(plain_problem(batch))]]
        request = pb.AdmitRequest(band="churn", candidates=[request.candidates[i] for i in picked])
    if method != "AUTO":
        request.algorithm, request.effort = pb.ALGORITHM_FIRST_FIT, pb.EFFORT_LOW
    return service.call("Admit", request)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="one run each")
    parser.add_argument("--batches", type=int, default=150, help="the last two thirds count")
    parser.add_argument("--arrivals", type=int, default=200, help="candidates a batch")
    parser.add_argument("--life", type=float, default=100, help="a grant's mean life, in batches")
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the plot goes")
    arguments = parser.parse_args()
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.5), sharey=True, layout="constrained")
    means = {}

    def rows():
        for panel, (name, reserve) in zip(panels, RESERVES.items(), strict=True):
            for method in METHODS:
                runs = [carried(method, reserve, seed, arguments) for seed in arguments.seeds]
                curve = np.mean(runs, axis=0)
                means[name, method] = curve[len(curve) // 3 :].mean()
                panel.plot(curve, label=method)
            panel.set(title=f"Reserve: {name}", xlabel="Batch")
            peers = [means["None", "First fit"], *(means[name, method] for method in METHODS[:2])]
            ratios = [f"{means[name, 'AUTO'] / peer:.3f}" for peer in peers]
            yield name, *(f"{means[name, method]:.0f}" for method in METHODS), *ratios

    ratios = "AUTO / plain first fit", "AUTO / first fit", "AUTO / sorted greedy"
    print_table("Mean links carried", ["Reserve", *METHODS, *ratios], rows())
    panels[0].set(ylabel="Links on air")
    panels[0].legend()
    save(figure, arguments.images, "churn")


if __name__ == "__main__":
    main()
