"""WinProp's patterns, whose values are gains over isotropic.

An .aha has the horizontal cut and an .ava the vertical one, each after its count of points. An
.apa has the whole sphere, as lines of theta, phi and gain. Theta grows downward from the zenith,
and the boresight is at theta 90 and phi 0.
"""

import math
from collections import defaultdict
from pathlib import Path

from admitd.files.patterns.cuts import are_of_a_dish, whole_circle
from admitd.files.patterns.levels import Scale, attenuations
from admitd.files.patterns.measured import Lines, Measured, angle, companion, number, point, words
from admitd.radio.antennas.dishes import Points, off_axis_cut, sides, value_at

SUFFIXES = ".aha", ".ava", ".apa"
_LOPSIDED_DB = 3
_MOST_DIRECTIONS = 300_000


def read(path: Path, lines: Lines) -> Measured:
    """Reads a WinProp file. An .aha and an .ava of the same name are read together."""
    if path.suffix.lower() == ".apa":
        return _read_sphere(lines)
    with companion(path, ".aha", lines) as found:
        horizontal = [] if found is None else whole_circle(_read_cut(found))
    with companion(path, ".ava", lines) as found:
        vertical = [] if found is None else [(90 - a, gain) for a, gain in _read_cut(found)]
    if not horizontal:
        raise ValueError(f"its horizontal cut, {path.stem}.aha, is not beside it")
    (horizontal, vertical), gain_dbi = attenuations([horizontal, vertical], Scale.DBI)
    cuts = {"horizontal": off_axis_cut([horizontal]), "vertical": vertical}
    return _measured(cuts, gain_dbi, horizontal)


def _read_cut(lines: Lines) -> Points:
    (first_number, count), *rest = _without_comments(lines)
    if not count.isdecimal():
        raise ValueError(f"line {first_number}: {count[:80]!r} is not the count of its points")
    if len(rest) != int(count) or not rest:
        raise ValueError(f"it has {len(rest)} points, and says {count}")
    return [point(line, line_number) for line_number, line in rest]


def _without_comments(lines: Lines) -> Lines:
    if not (bare := [(n, line) for n, line in lines if line[0] not in "*#"]):
        raise ValueError("it has no values")
    return bare


def _measured(cuts: dict[str, Points], gain_dbi: float | None, horizontal: Points) -> Measured:
    """`horizontal` is the file's own cut, with both of its sides."""
    # A gain that never passes 0 dBi is that of a pattern scaled to its peak.
    measured = Measured(cuts, gain_dbi if gain_dbi and gain_dbi > 0 else None)
    one, other = sides(horizontal)
    if other and any(abs(db - value_at(other, a)) > _LOPSIDED_DB for a, db in one):
        measured.doubts.append(
            "its two sides differ, and it does not say which way its angles turn, so the stronger"
            " side counts for both. An MSI file or a table would keep them apart."
        )
    return measured


def _read_sphere(lines: Lines) -> Measured:
    by_elevation: dict[float, Points] = defaultdict(list)
    for n, line in _without_comments(lines):
        theta, phi, gain, *_phase = words(line, n, (3, 4), "theta, phi and a gain")
        if not 0 <= (theta_deg := angle(theta, n)) <= 180:
            raise ValueError(f"line {n}: theta must be from 0 to 180, and comes before phi")
        by_elevation[90 - theta_deg].append((angle(phi, n), number(gain, n)))
    elevations = sorted(by_elevation, key=abs)
    rings, gain_dbi = attenuations([by_elevation[e] for e in elevations], Scale.DBI)
    level = whole_circle(rings[0])
    halves = {e: off_axis_cut([ring]) for e, ring in zip(elevations, rings, strict=True)}
    azimuths = sorted({a for half in halves.values() for a, _ in half})
    if len(azimuths) * len(halves) > _MOST_DIRECTIONS:
        raise ValueError("its directions are too many, or lie on no grid")
    if are_of_a_dish(level, [(e, half[0][1]) for e, half in halves.items()]):
        return _measured({"off_axis": _off_axis(halves)}, gain_dbi, level)
    measured = _measured(_two_cuts(halves, azimuths), gain_dbi, level)
    measured.are_fitted = True
    return measured


def _off_axis(halves: dict[float, Points]) -> Points:
    """A pattern by angle off the boresight, with the strongest sample in any direction at each."""
    least_db = dict(halves[min(halves, key=abs)])
    nodes = [(a, float(index)) for index, a in enumerate(least_db)]
    for elevation, half in halves.items():
        for azimuth, db in half:
            cosine = math.cos(math.radians(elevation)) * math.cos(math.radians(azimuth))
            place = round(value_at(nodes, math.degrees(math.acos(cosine))), 6)
            for node_deg, _ in nodes[math.floor(place) : math.ceil(place) + 1]:
                least_db[node_deg] = min(least_db[node_deg], db)
    return list(least_db.items())


def _two_cuts(halves: dict[float, Points], azimuths: list[float]) -> dict[str, Points]:
    """Cuts whose sum, by AntennaPattern's formula, gives no sample less gain than it has.

    `halves` has, for each elevation, the attenuations from 0 to 180 degrees off the boresight.
    """
    rows = {e: [value_at(half, a) for a in azimuths] for e, half in halves.items()}
    horizontal_db = [min(column) for column in zip(*rows.values(), strict=True)]
    vertical = []
    for elevation, row_db in rows.items():
        front_db, back_db = row_db[0] - horizontal_db[0], row_db[-1] - horizontal_db[-1]
        share = min(
            (db - least_db) / added_db if added_db > 0 else 1.0
            for azimuth, db, least_db in zip(azimuths, row_db, horizontal_db, strict=True)
            for added_db in [front_db + (back_db - front_db) * azimuth / 180]
        )
        vertical.append((elevation, horizontal_db[0] + min(share, 1) * front_db))
        vertical.append((180 - elevation, horizontal_db[-1] + min(share, 1) * back_db))
    return {"horizontal": list(zip(azimuths, horizontal_db, strict=True)), "vertical": vertical}
