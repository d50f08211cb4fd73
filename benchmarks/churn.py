"""Links carried while batches arrive and grants end, with the reserve that `admitd tune` picks."""

import argparse
import multiprocessing
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from admitd.planning.tuning.runners import runner, usual_jobs
from admitd.planning.tuning.simulation import Simulation, Traffic, World
from admitd.planning.tuning.trials import NO_RESERVE, USUAL_WORK, Setting, tune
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

MARGIN = Setting(admission_margin_db=6, budget_share=0.25)
# No world that is measured has this seed, so `tune` sees other links and other incumbents.
TUNING_SEED = 2**32
TUNING_LINKS = 10_000


def square_of(arrivals):
    return Square(arrivals, 600, incumbents=5, exponent=3, min_sinr_db=4.8)


def tuned_reserve(arrivals, life, work):
    """What `admitd tune` picks, from a file of links like the arrivals."""
    band, incumbents, links = map(message, square_of(TUNING_LINKS).log("churn", TUNING_SEED))
    world = World(band.band, list(links.candidates), list(incumbents.put))
    simulation = Simulation(world)
    with runner(world, simulation, usual_jobs()) as run:
        return tune(simulation, run, Traffic(arrivals, life), work=work).best.setting


def carried(method, reserve, arrivals, arguments, seed, **choices):
    """The grants on air after each batch. Every method meets the same arrivals and lives.

    `choices` are fields of each candidate. A link's life runs from its arrival, even if it waits.
    """
    rng, square = np.random.default_rng(seed), square_of(arrivals)
    ending, counts = defaultdict(list), []
    with served(square.setup("churn", rng, reserve._asdict())) as service:
        for step in range(arguments.batches):
            service.call("Release", pb.ReleaseRequest(band="churn", link_ids=ending.pop(step, [])))
            if choices.get("adaptive"):
                service.call("Replan", pb.ReplanRequest(band="churn"))  # As a daemon restores.
            candidates = [each | choices for each in square.batch(rng, prefix=f"{step}-")]
            lives = np.ceil(rng.exponential(arguments.life, len(candidates))).astype(int)
            request = message(call("Admit", band="churn", candidates=candidates))
            for decision in admit(service, request, method).decisions:
                if decision.admitted or decision.waiting:
                    life = lives[int(decision.link_id.split("-")[1])]
                    ending[step + life].append(decision.link_id)
            counts.append(service.call("GetBand", pb.GetBandRequest(band="churn")).grant_count)
    return counts


def admit(service, request, method):
    if method == "Sorted greedy":
        batch = batch_of(service, request)
        picked = batch.options.candidates[batch.open_rows[sorted_greedy(plain_problem(batch))]]
        request = pb.AdmitRequest(band="churn", candidates=[request.candidates[i] for i in picked])
    if method != "AUTO":
        request.algorithm, request.effort = pb.ALGORITHM_FIRST_FIT, pb.EFFORT_LOW
    return service.call("Admit", request)


def measure(arrivals, arguments, pool, panel):
    """One row of the table, and one panel of the plot."""
    began = time.perf_counter()
    tuned = tuned_reserve(arrivals, arguments.life, arguments.work)
    tuning_s = time.perf_counter() - began
    policies = {
        "Plain first fit": ("First fit", NO_RESERVE),
        "AUTO, 6 dB, share 0.25": ("AUTO", MARGIN),
        "Sorted greedy, tuned": ("Sorted greedy", tuned),
        "AUTO, tuned": ("AUTO", tuned),
    }
    means = []
    for name, policy in policies.items():
        runs = list(pool.map(partial(carried, *policy, arrivals, arguments), arguments.seeds))
        curve = np.mean(runs, axis=0)
        means.append(curve[len(curve) // 3 :].mean())
        panel.plot(curve, label=name)
    panel.set(title=f"{arrivals} arrivals a batch", xlabel="Batch")
    plain, margin, _, best = means
    room = f"{tuned.admission_margin_db:g} dB"
    if tuned.min_room_dbm is not None:
        room = f"{tuned.min_room_dbm:g} dBm"
    picked = f"{room}, share {tuned.budget_share:g}", f"{tuning_s:.0f} s"
    ratios = f"{best / margin:.2f}", f"{best / plain:.2f}"
    return arrivals, *picked, *(f"{mean:,.0f}" for mean in means), *ratios


def measure_adaptive(arrivals, arguments, pool):
    """One row: AUTO with the tuned reserve, without and with adaptive links and a range."""
    run = partial(carried, "AUTO", tuned_reserve(arrivals, arguments.life, arguments.work))
    ranged, means = {"min_power_dbm": -30}, []
    for choices in {}, ranged, {"adaptive": True}, {"adaptive": True, **ranged}:
        runs = pool.map(partial(run, arrivals, arguments, **choices), arguments.seeds)
        means.append(np.mean(list(runs), axis=0)[arguments.batches // 3 :].mean())
    return arrivals, *(f"{mean:,.0f} ({mean / means[0]:.2f})" for mean in means)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(8)), help="a run each")
    parser.add_argument("--batches", type=int, default=150, help="the last two thirds count")
    parser.add_argument("--arrivals", type=int, nargs="+", default=[200, 20, 4], help="a batch")
    parser.add_argument("--life", type=float, default=100, help="a grant's mean life, in batches")
    parser.add_argument("--work", type=float, default=USUAL_WORK, help="of tuning; 0 is low effort")
    parser.add_argument("--images", type=Path, default=IMAGES, help="where the plot goes")
    parser.add_argument("--adaptive", action="store_true", help="compare adaptive links instead")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(usual_jobs(), multiprocessing.get_context("spawn")) as pool:
        if arguments.adaptive:
            header = ["Arrivals", "Plain", "30 dB of range", "Adaptive", "Adaptive, 30 dB of range"]
            rows = (measure_adaptive(arrivals, arguments, pool) for arrivals in arguments.arrivals)
            print_table("Mean links carried", header, rows)
        else:
            compare_reserves(arguments, pool)


def compare_reserves(arguments, pool):
    figure, [panels] = plt.subplots(
        1, len(arguments.arrivals), figsize=(11, 3.5), layout="constrained", squeeze=False
    )
    header = ["Arrivals", "Tuned reserve", "Tuning", "Plain first fit", "AUTO, 6 dB, share 0.25"]
    header += ["Sorted greedy, tuned", "AUTO, tuned", "Over 6 dB", "Over plain first fit"]
    loads = zip(arguments.arrivals, panels, strict=True)
    rows = (measure(arrivals, arguments, pool, panel) for arrivals, panel in loads)
    print_table("Mean links carried", header, rows)
    panels[0].set(ylabel="Links on air")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, arguments.images, "churn")


if __name__ == "__main__":
    main()
