"""Channels, two-way hops and ranges of power: AUTO's weight and time, beside HiGHS's MIP.

    python -m benchmarks.choices [--large] [--seeds N] [LOG...]

Every Admit is a dry run through the daemon's own path, so its time includes the physics. A log's
Admit is given 30 dB of range or, if it has choice groups, is also run as candidates with channels.
The MIP starts from sorted greedy, and has powers as continuous variables.
"""

import argparse
import json
import multiprocessing
import resource
import statistics
from pathlib import Path

from admitd.band.admission.problems import problem_of
from admitd.v1 import admission_pb2 as pb
from benchmarks.admitting import batch_of, message, read_log, served, try_admit
from benchmarks.instances import KINDS, Hops, city
from benchmarks.mip_peer import choice_mip

RANGE_DB = 30
SMALL = "crowded-400", "qos-400", "weighted-mean-400", "city-1000", "mesh-1600"
LARGE = {"city-10000": city(10_000), "2,000 two-way hops, 8 channels": Hops(2000, 8)}


def with_range(service, request):
    """The request with each candidate free to go RANGE_DB below its own power."""
    ranged, batch = pb.AdmitRequest(), batch_of(service, request)
    ranged.CopyFrom(request)
    full_dbm = dict(zip(batch.options.links.ids, batch.contest.full_dbm, strict=True))
    for candidate in ranged.candidates:
        if candidate.link.id in full_dbm:
            candidate.min_power_dbm = full_dbm[candidate.link.id] - RANGE_DB
    return ranged


def with_channels(request):
    """The request with each choice group as one candidate, which lists its members' channels."""
    merged, firsts = pb.AdmitRequest(band=request.band), {}
    for candidate in request.candidates:
        name = candidate.choice_group or candidate.link.id
        if name not in firsts:
            firsts[name] = merged.candidates.add(link=candidate.link, weight=candidate.weight or 1)
        firsts[name].channels.append(candidate.link.frequency)
    return merged


def compare(name, log, seeds, times_as_long, known):
    """Prints a row for each form of a log's Admit. Returns AUTO's share of a known weight."""
    with served(log[:-1]) as service:
        request = message(log[-1])
        if any(candidate.choice_group for candidate in request.candidates):
            forms = {"choice groups": request, "channels": with_channels(request)}
            best_known = known.get("best_known")
        else:
            forms = {f"{RANGE_DB} dB of range": with_range(service, request)}
            best_known = known.get("with_power_range")
        fixed = try_admit(service, request)[0].admitted_weight
        for form, changed in forms.items():
            runs = [try_admit(service, changed, seed=seed) for seed in range(seeds)]
            weights = [response.admitted_weight for response, _ in runs]
            mean, seconds = statistics.mean(weights), statistics.median(s for _, s in runs)
            peer = "| |"
            if times_as_long:
                batch = batch_of(service, changed)
                problem = problem_of(batch, batch.open_rows)
                greedy, weight, mip_s, proven = choice_mip(problem, times_as_long * seconds)
                peer = f"{greedy:,.0f} | {weight:,.0f}{' proven' * proven} | {mip_s:.1f}"
            share = f"{mean / best_known:.1%}" if best_known else ""
            print(
                f"| {name} | {form} | {fixed:,.0f} | {mean:,.1f} | {min(weights):,.0f} "
                f"| {seconds:.2f} | {runs[0][0].upper_bound:,.0f} | {peer} | {share} |",
                flush=True,
            )
    return mean / best_known if best_known and len(forms) == 1 else None


def large(name, times_as_long):
    """Prints a row for one large batch. It needs a process of its own, for its peak memory."""
    log = LARGE[name].log("large", 0)
    with served(log[:-1]) as service:
        request = message(log[-1])
        ranged = with_range(service, request)
        response, seconds = try_admit(service, ranged)
        peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        fixed, fixed_s = try_admit(service, request)
        peer = "| |"
        if times_as_long:
            batch = batch_of(service, ranged)
            greedy, weight, mip_s, _ = choice_mip(problem_of(batch, batch.open_rows), seconds)
            peer = f"{greedy:,.0f} | {weight:,.0f} | {mip_s:.0f}"
    print(
        f"| {name} | {fixed.admitted_weight:,.0f} | {fixed_s:.1f} "
        f"| {response.admitted_weight:,.0f} | {seconds:.1f} | {peak_gib:.2f} | {peer} |",
        flush=True,
    )


def heading(*columns):
    print("| " + " | ".join(columns) + " |\n" + "| --- " * len(columns) + "|", flush=True)


def known_weights(path):
    """What a `reference.json` beside a log says of it."""
    reference = path.with_name("reference.json")
    return json.loads(reference.read_text()).get(path.stem, {}) if reference.exists() else {}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("logs", nargs="*", type=Path, help="default: generated ones")
    parser.add_argument("--seeds", type=int, default=3, help="of the search")
    parser.add_argument("--mip", type=float, default=30, help="its time over AUTO's; 0: no MIP")
    parser.add_argument("--large", action="store_true", help="two large batches; the MIP as long")
    arguments = parser.parse_args()
    peer = "Sorted greedy", "MIP", "MIP, s"
    if arguments.large:
        heading("Batch", "Fixed powers", "s", f"{RANGE_DB} dB of range", "s", "Peak GiB", *peer)
        for name in LARGE:
            spawn = multiprocessing.get_context("spawn")
            process = spawn.Process(target=large, args=(name, arguments.mip))
            process.start()
            process.join()
        return
    cases = [(path.stem, read_log(path), known_weights(path)) for path in arguments.logs]
    cases = cases or [(name, KINDS[name].log(name, 0), {}) for name in SMALL]
    heading(
        "Batch", "With", "As given", "AUTO, mean", "Least", "s", "Bound", *peer, "Of best known"
    )
    shares = [
        compare(name, log, arguments.seeds, arguments.mip, known) for name, log, known in cases
    ]
    if shares := [share for share in shares if share]:
        print(f"\nWith a range: mean {statistics.mean(shares):.2%}, least {min(shares):.2%}")


if __name__ == "__main__":
    main()
