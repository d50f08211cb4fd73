"""The terrain model alone: its speed beside `itmlogic`, and its agreement with NTIA's figures."""

import argparse
import csv
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from pyproj import Geod

from admitd.radio.terrain import ElevationData, LossCache, TerrainPaths, TerrainSettings
from benchmarks.serving import print_table, seconds_of
from tests.radio.terrain.ground import radios_on, write_hills
from tests.radio.terrain.peers import error_db, itmlogic_loss_db, profile_error_db

SETTINGS = TerrainSettings(3625e6)
REAL_TILE = "N42W123.hgt"
CORES = 2
ROUNDS = 5


def pairs_50_km_apart(count):
    """From 45 to 55 km, anywhere on the tile and in any direction, in no order."""
    firsts, seconds = radios_on(10 * count, seed=1), radios_on(10 * count, seed=2)
    length_m = Geod(ellps="WGS84").inv(*firsts[:, 1::-1].T, *seconds[:, 1::-1].T)[2]
    rows = np.flatnonzero(abs(length_m - 50e3) < 5e3)[:count]
    return firsts[rows], seconds[rows]


def cpu_seconds_of(function, *args):
    began = time.process_time()
    function(*args)
    return time.process_time() - began


def speed(label, tile, count):
    """Nothing comes from the cache. `itmlogic` is given its profiles, and we read ours."""
    data, (firsts, seconds) = ElevationData(tile), pairs_50_km_apart(count)
    paths = TerrainPaths(data, SETTINGS, LossCache(0))
    profiles = []
    for first, second in zip(firsts[:100].tolist(), seconds[:100].tolist(), strict=True):
        distance_m, ground_m = data.profile(first, second, SETTINGS.step_m)
        profiles.append((ground_m.tolist(), float(distance_m[1]), first[2], second[2], SETTINGS))

    def on_all_cores():
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(paths.signal_db, [firsts] * CORES, [seconds] * CORES))

    def peer():
        return [itmlogic_loss_db(*profile) for profile in profiles]

    apart_db = np.median(abs(paths.signal_db(firsts[:100], seconds[:100]) - peer()))
    rounds = [
        (
            CORES * len(firsts) / seconds_of(on_all_cores),
            len(firsts) / cpu_seconds_of(paths.signal_db, firsts, seconds),
            len(profiles) / cpu_seconds_of(peer),
        )
        for _ in range(ROUNDS)
    ]
    both, ours, theirs = np.median(rounds, axis=0)
    rates = (f"{rate:,.0f}" for rate in (both, ours, theirs))
    return label, *rates, f"{ours / theirs:.0f}", f"{apart_db:.3f} dB"


def speeds(figures, count):
    with tempfile.TemporaryDirectory() as folder:
        for label, side in ('Seeded hills, 3"', 1201), ('Seeded hills, 1"', 3601):
            yield speed(label, write_hills(Path(folder), side=side), count)
    if figures:
        yield speed(REAL_TILE, figures / REAL_TILE, count)


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def ntia_errors_db(folder):
    """These are in mode 12, which without location variability is the same as our mode 13."""
    columns = "h_tx__meter h_rx__meter f__mhz climate N_0 pol epsilon sigma time situation A__db"
    lines = (folder / "ntia_pfls.csv").read_text().split()
    for case, line in zip(table(folder / "ntia_p2p.csv"), lines, strict=True):
        _, step_m, *ground_m = map(float, line.split(","))
        yield error_db(case, columns, ground_m, step_m)


def profile_errors_db(folder, stable):
    cases = table(folder / "profiles.csv")
    return [profile_error_db(case) for case in cases if int(case["stable"]) == stable]


def path_errors_db(folder):
    rows = np.loadtxt(folder / "paths.csv", delimiter=",", skiprows=1)
    paths = TerrainPaths(ElevationData(folder / REAL_TILE), SETTINGS, LossCache(0))
    return paths.signal_db(rows[:, :3], rows[:, 3:6]) - rows[:, 6]


def agreement(folder):
    """A tolerance is the most error in dB at each of some percentiles."""
    for label, errors_db, tolerance in [
        ("NTIA's own cases", ntia_errors_db(folder / "itm"), {100: 0.05}),
        ("Profiles, stable", profile_errors_db(folder / "itm", True), {100: 0.05}),
        ("Profiles that rounding moves", profile_errors_db(folder / "itm", False), {100: 3.5}),
        (f"Pairs on {REAL_TILE}", path_errors_db(folder), {50: 0.05, 95: 0.5}),
    ]:
        sizes_db = np.abs(list(errors_db))
        is_met = all(np.percentile(sizes_db, at) <= most for at, most in tolerance.items())
        yield (
            label,
            len(sizes_db),
            *(f"{size_db:.4f} dB" for size_db in np.percentile(sizes_db, [50, 95, 100])),
            ", ".join(f"{at}% within {most} dB" for at, most in tolerance.items()),
            "yes" if is_met else "NO",
        )


def main():
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument(
        "--figures",
        type=Path,
        help=f"a folder with {REAL_TILE}, paths.csv and itm/{{ntia_p2p,ntia_pfls,profiles}}.csv",
    )
    flags.add_argument("--paths", type=int, default=20_000, help="for each core in each round")
    arguments = flags.parse_args()
    if arguments.figures:
        print_table(
            "Beside published figures",
            ["Figures", "Count", "Median error", "95%", "Greatest", "Tolerance", "Met"],
            agreement(arguments.figures),
        )
    print_table(
        "Paths a second, of about 50 km at 30 m steps (so 1,500 steps), profile included",
        ["Ground", f"On {CORES} cores", "A core", "itmlogic, a core", "Times", "Median difference"],
        speeds(arguments.figures, arguments.paths),
    )


if __name__ == "__main__":
    main()
