"""Areas, sweeps, sectors and probabilities: python -m benchmarks.places --data FOLDER [PART ...]

The folder holds NTIA's ntia_coastal_areas.kml, and WInnForum's winnforum_west5_cbsds.csv and
west5_points.csv. The parts `west5`, `radar` and `polygon` need it.
"""

import csv
import math
import random
import re
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pyproj import Geod

from benchmarks import move_list, serving
from benchmarks.serving import peak_resident_mib, print_table
from benchmarks.terrain_daemon import cpu_s
from tests.contract.calls import admitted, new_band
from tests.contract.test_areas import L_SHAPE, around, polygon, radar, zone
from tests.support.builders import at, candidate, changed, geo, link, listener, mhz, power_law
from tests.support.daemon import Daemon
from tests.support.reference_places import contains

_EDGE_DEG = move_list.HALF_BEAM_DEG
COAST = {
    "frequency": mhz(3550, 3560),
    "propagation": {"terrain": {"dataset": "flat", "gaps_are_sea": True}},
    "defaults": {"height_reference": "HEIGHT_REFERENCE_GROUND"},
    "antenna_patterns": {
        "radar": {
            "horizontal": {
                "angles_deg": [_EDGE_DEG, _EDGE_DEG + 0.001, 359.999 - _EDGE_DEG, 360 - _EDGE_DEG],
                "attenuations_db": [0, move_list.SIDE_LOBE_DB, move_list.SIDE_LOBE_DB, 0],
            }
        }
    },
}
_INDOOR_DB, _NEIGHBOURHOOD_M = 15, {"A": 150e3, "B": 176e3}
COST = ["Answered in", "The daemon's CPU", "Its peak memory"]


@contextmanager
def fresh_daemon(arguments):
    """With one tile of level ground far away, so that the ground is at 0 m everywhere."""
    with serving.scratch(arguments) as folder:
        tile = Path(folder, "N00E000.hgt")
        tile.write_bytes(bytes(2 * 1201**2))
        with Daemon(Path(folder), f"--terrain=flat={tile}") as daemon:
            while (before_s := cpu_s(daemon), time.sleep(1)) and cpu_s(daemon) > before_s + 0.02:
                pass  # It loads the rest of its kernels in the background.
            yield daemon, tile


def measured(daemon, call):
    began_s, began_cpu_s = time.perf_counter(), cpu_s(daemon)
    response = call()
    spans_s = time.perf_counter() - began_s, cpu_s(daemon) - began_cpu_s
    return response, [
        *(f"{each:.1f} s" for each in spans_s),
        f"{peak_resident_mib(daemon):,.0f} MiB",
    ]


def ship(name, latitude_deg, longitude_deg, area=None):
    antenna = {"pattern": "radar", "sweep_deg": 360}
    receiver = geo(latitude_deg, longitude_deg, move_list.HEIGHT_M, antenna=antenna, area=area)
    limits = {"max_interference_dbm": move_list.CAP_DBM, "cap_probability": move_list.PROBABILITY}
    return link(name, None, receiver, **limits)


def west5_files(data, *, near_only=True):
    """The radar's places, and the radios as links."""
    with (data / "west5_points.csv").open() as file:
        places = np.array([(row["lat"], row["lon"]) for row in csv.DictReader(file)], float)
    radios, earth = [], Geod(ellps="WGS84")
    with (data / "winnforum_west5_cbsds.csv").open() as file:
        for number, row in enumerate(csv.DictReader(file)):
            point = [float(row[name]) for name in ("lat", "lon", "height_m")]
            ends = np.broadcast_arrays(point[1], point[0], places[:, 1], places[:, 0])
            if not near_only or earth.inv(*ends)[2].min() <= _NEIGHBOURHOOD_M[row["category"]]:
                indoors = (
                    {"loss_db": _INDOOR_DB, "building": str(number)}
                    if row["indoor"] == "1"
                    else None
                )
                power_dbm = float(row["max_eirp_dbm_per_mhz"]) + 10
                radios.append(
                    link(f"cbsd-{number:04}", geo(*point, indoors=indoors), power_dbm=power_dbm)
                )
    return places, radios


def ships(places):
    return [ship(f"ship-{number:02}", *place) for number, place in enumerate(places)]


def west5(arguments):
    places, radios = west5_files(arguments.data)
    walls_db = np.array([each.transmitter.indoors.loss_db for each in radios])
    eirps_dbm = np.array([each.power_dbm for each in radios]) - walls_db
    points = [
        (p.latitude_deg, p.longitude_deg, p.height_m) for p in (r.transmitter.geo for r in radios)
    ]

    def rows():
        answers = []
        medians = [changed(each, "cap_probability", None) for each in ships(places)]
        for name, incumbents, range_db in (
            ("admitd", ships(places), 0),
            ("admitd, 10 dB of range", ships(places), 10),
            ("admitd without cap_probability", medians, 0),
        ):
            with fresh_daemon(arguments) as (daemon, tile):
                offered = [candidate(r, min_power_dbm=r.power_dbm - range_db) for r in radios]

                def decide(daemon=daemon, incumbents=incumbents, offered=offered):
                    band = new_band(daemon, "coast", **COAST)
                    band.update(*incumbents)
                    return band.admit(*offered, timeout=None)

                response, cost = measured(daemon, decide)
                if not answers:
                    began_s = time.process_time()
                    paths = move_list.Paths(tile, 3555e6, np.array(points), places)
                    kept = move_list.kept_by_winnforum(paths, eirps_dbm, seed=1)
                    peer_cost = ["", f"{time.process_time() - began_s:.1f} s", ""]
                    answers.append(("WInnForum's", np.where(kept, eirps_dbm, -np.inf), peer_cost))
            powers_dbm = [d.power_dbm if d.admitted else -np.inf for d in response.decisions]
            answers.append((name, powers_dbm - walls_db, cost))
        for name, sent_dbm, cost in answers:
            off, (chance, over_db) = (
                np.isinf(sent_dbm).sum(),
                move_list.judged(paths, sent_dbm, seed=2),
            )
            yield (
                name,
                off,
                f"{off / (~kept).sum():.3f}",
                f"{chance:.1%}",
                f"{over_db:+.1f} dB",
                *cost,
            )

    header = [
        "Rule",
        "Radios off",
        "Of the peer's",
        "Chance over the cap",
        "95th percentile",
        *COST,
    ]
    print_table(f"West5: {len(places)} places, {len(radios):,} radios", header, rows())


def radar_arrives(arguments):
    places, radios = west5_files(arguments.data)

    def rows():
        for range_db in 0, 10:
            with fresh_daemon(arguments) as (daemon, _):
                band = new_band(daemon, "coast", **COAST)
                fields = {"adaptive": bool(range_db)}
                band.admit(
                    *(candidate(r, min_power_dbm=r.power_dbm - range_db, **fields) for r in radios)
                )
                # A schedule is rehearsed by a dry run, which leaves the losses in the cache.
                for when, dry_run in ("Unannounced", True), ("Scheduled", False):
                    response, cost = measured(
                        daemon, lambda b=band, d=dry_run: b.update(*ships(places), dry_run=d)
                    )
                    kind = f"adaptive, {range_db} dB of range" if range_db else "fixed"
                    yield when, kind, len(response.revoked), *cost

    print_table("West5's radar arrives", ["Radar", "Grants", "Radios off", *COST], rows())


def whole_polygon(arguments):
    text = (arguments.data / "ntia_coastal_areas.kml").read_text()
    outline = re.search(r"West5</name>.*?<coordinates>(.*?)</coord", text, re.DOTALL)[1].split()
    corners = [[float(each) for each in corner.split(",")[:2]] for corner in outline]
    area = {"geo_corners": [{"longitude_deg": x, "latitude_deg": y} for x, y in corners]}
    _, radios = west5_files(arguments.data, near_only=False)
    with fresh_daemon(arguments) as (daemon, _):
        band = new_band(daemon, "coast", **COAST)
        band.update(ship("west5", *corners[0][::-1], area))
        response, cost = measured(daemon, lambda: band.admit(*radios, timeout=None))
    row = len(radios), len(radios) - len(admitted(response)), *cost
    print_table("The whole West5 polygon", ["Radios", "Off", *COST], [row])


def probabilities(arguments):
    radios, draws = around(600, 600, 3000), 40_000
    away_m = np.array(
        [math.hypot(r.transmitter.local.x_m, r.transmitter.local.y_m) for r in radios]
    )
    deviates = np.random.default_rng(0).standard_normal((draws, len(radios)), np.float32)

    def rows(daemon):
        for spread_db in 0, 1, 2, 4, 6, 8, 10:
            propagation = changed(power_law(3, reference_loss_db=40), "spread_db", spread_db)
            drawn_mw, cells = (
                10 ** (spread_db / 10 * deviates) * (0.01 / away_m**3).astype(np.float32),
                [],
            )
            for probability in 0.9, 0.95, 0.99, 0.999:
                band = new_band(daemon, f"p-{spread_db}-{probability}", propagation=propagation)
                # A cap that the farther half of the radios would just meet.
                cap_mw = np.quantile(drawn_mw @ (away_m > np.median(away_m)), probability)
                band.update(
                    listener("cap", cap_dbm=10 * math.log10(cap_mw), cap_probability=probability)
                )
                decisions = band.admit(*radios, effort="EFFORT_LOW").decisions
                shares = (
                    drawn_mw @ np.array([each.admitted for each in decisions], np.float32) / cap_mw
                )
                unused_db = -10 * math.log10(np.quantile(shares, probability))
                cells.append(f"{(shares > 1 + 1e-6).mean():.3%}, {unused_db:.1f} dB")
            yield f"{spread_db} dB", *cells

    with fresh_daemon(arguments) as (daemon, _):
        title = "The chance over the cap, and the room given away beside the true percentile"
        print_table(title, ["Spread", "90%", "95%", "99%", "99.9%"], rows(daemon))


def dense_points(arguments):
    """The peer protects only points, and so may pass the cap between them."""
    grid = [(x, y) for x in range(5, 300, 10) for y in range(5, 300, 10) if contains(L_SHAPE, x, y)]
    for (x0, y0), (x1, y1) in zip(L_SHAPE, [*L_SHAPE[1:], L_SHAPE[0]], strict=True):
        grid += np.linspace((x0, y0), (x1, y1), round(math.dist((x0, y0), (x1, y1)) / 0.5)).tolist()
    circle = [(150 * math.cos(a), 150 * math.sin(a)) for a in np.linspace(0, math.tau, 2000)]
    turning = radar(cap_dbm=-96)
    fixed = changed(turning, "receiver.antenna.sweep_deg", 0)
    cases = {
        "A concave area": (
            zone(polygon(L_SHAPE), -78),
            grid,
            around(500, 0, 900, x_m=150, y_m=150),
        ),
        "A circle": (zone({"radius_m": 150}, -78), circle, around(500, 160, 900)),
        "A sweep": (turning, np.arange(3600) / 10, around(500, 300, 900)),
    }

    def point(number, where):
        if np.ndim(where):
            return listener(f"p{number}", *where, cap_dbm=-78)
        return changed(changed(fixed, "id", f"p{number}"), "receiver.antenna.azimuth_deg", where)

    def rows(daemon):
        for number, (name, (whole, points, radios)) in enumerate(cases.items()):
            rng, weights = random.Random(0), []
            offered = [candidate(each, rng.randint(1, 5)) for each in radios]
            dense = [point(*each) for each in enumerate(points)]
            for incumbents, effort in ([whole], "EFFORT_NORMAL"), (dense, "EFFORT_HIGH"):
                band = new_band(daemon, f"dense-{number}-{len(incumbents)}")
                band.update(*incumbents)
                weights.append(band.admit(*offered, effort=effort, timeout=None).admitted_weight)
            yield (
                name,
                f"{len(points):,}",
                *(f"{each:,.0f}" for each in weights),
                f"{weights[0] / weights[1]:.1%}",
            )

    with fresh_daemon(arguments) as (daemon, _):
        header = ["Protected", "Points", "Weight", "Beside the points", "Share"]
        print_table("Beside very dense points", header, rows(daemon))


def sectors(arguments):
    rng, offered = random.Random(0), []
    channels = [mhz(3550 + 10 * number, 3560 + 10 * number) for number in range(8)]
    for number in range(500):
        x_m, y_m, facing_deg = rng.uniform(0, 8e3), rng.uniform(0, 8e3), rng.uniform(0, 360)
        mast = at(
            x_m, y_m, 30, antenna={"gain_dbi": 15, "beamwidth_deg": 90, "azimuth_deg": facing_deg}
        )
        polar = [
            (rng.uniform(30, 500), math.radians(facing_deg + rng.uniform(-45, 45)))
            for _ in range(20)
        ]
        dish = {"gain_dbi": 10, "beamwidth_deg": 40}
        first, *rest = (
            at(x_m + r * math.sin(a), y_m + r * math.cos(a), 5, antenna=dish) for r, a in polar
        )
        name = f"sector-{number:03}"
        down = link(f"{name}.down", mast, first, more_receivers=rest, cell=name, power_dbm=30)
        up = link(f"{name}.up", first, mast, more_transmitters=rest, cell=name, power_dbm=30)
        offered += [
            candidate(a, bundle=name, channels=channels, min_power_dbm=10) for a in (down, up)
        ]
    with fresh_daemon(arguments) as (daemon, _):
        band = new_band(daemon, "sectors")
        response, cost = measured(daemon, lambda: band.admit(*offered, timeout=None))
    title = "500 sectors of 20 clients, both ways, on 8 channels with 20 dB of range"
    print_table(title, ["Sectors admitted", *COST], [(len(admitted(response)) // 2, *cost)])


PARTS = {
    "west5": west5,
    "radar": radar_arrives,
    "polygon": whole_polygon,
    "probability": probabilities,
    "dense": dense_points,
    "sectors": sectors,
}

if __name__ == "__main__":
    flags = serving.parser(__doc__)
    flags.add_argument("--data", type=Path, help="the folder with the West5 files")
    flags.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; default: all")
    parsed = flags.parse_args()
    for part in parsed.parts or list(PARTS)[0 if parsed.data else 3 :]:
        PARTS[part](parsed)
