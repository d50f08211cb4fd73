"""A band with many grants: its memory, a batch beside them, and a restart after SIGKILL."""

import statistics

from benchmarks import serving
from benchmarks.serving import ms, print_table, seconds_of
from tests.contract.calls import new_band
from tests.support.daemon import Daemon


def batch_s(band, on_air, seed):
    """The time to decide 100 newcomers, and how many were granted. They are released again."""
    offers = serving.newcomers(100, on_air, seed)
    elapsed_s = seconds_of(band.admit, *offers, timeout=None)
    return elapsed_s, 100 - len(band.release(*(offer.id for offer in offers)).unknown_link_ids)


def measure(daemon, band, on_air, repeats):
    filling_s = seconds_of(serving.fill, band, on_air, lease_s=86_400)
    times_s, granted = zip(*(batch_s(band, on_air, seed) for seed in range(repeats)), strict=True)
    resident_mib, peak_mib = serving.resident_mib(daemon), serving.peak_resident_mib(daemon)
    daemon.kill()
    restart_s = seconds_of(daemon.start) + seconds_of(band.get)
    first_s, _ = batch_s(band, on_air, seed=0)
    return statistics.median(times_s), {
        "A batch of 100, median": ms(statistics.median(times_s)),
        "Granted of those 100, median": statistics.median(granted),
        "Memory": f"{resident_mib:,.0f} MiB",
        "Peak memory while filling": f"{peak_mib:,.0f} MiB",
        "Store": f"{serving.store_mib(daemon):,.0f} MiB",
        "Filling up from the column before": f"{filling_s:.1f} s",
        "From SIGKILL to the first answer": f"{restart_s:.1f} s",
        "The first batch after that": ms(first_s),
        "Peak memory since the restart": f"{serving.peak_resident_mib(daemon):,.0f} MiB",
    }


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--grants", type=int, default=100_000, help="a tenth is the baseline")
    flags.add_argument("--repeats", type=int, default=7, help="batches for each median")
    arguments = flags.parse_args()
    sizes = [arguments.grants // 10, arguments.grants]
    with serving.scratch(arguments) as directory, Daemon(directory) as daemon:
        band = new_band(daemon, "full")
        (few_s, few), (many_s, many) = (measure(daemon, band, n, arguments.repeats) for n in sizes)
    print_table(
        "A full band",
        ["Grants on air", *(f"{size:,}" for size in sizes)],
        [(name, few[name], many[name]) for name in few],
    )
    print(f"\nBeside ten times the grants, a batch takes {many_s / few_s:.1f} times as long.")


if __name__ == "__main__":
    main()
