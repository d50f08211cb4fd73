"""Turns further radios, areas, sweeps and probabilities into the places that the physics reads."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from admitd.band.state import coverage
from admitd.band.state.coverage import is_directional, is_extended, is_several, radios_of
from admitd.band.state.radios import angles_and_ends, link_ends, placed, points_of
from admitd.radio.antennas import shapes
from admitd.radio.antennas.aiming import Angles, aim
from admitd.radio.ends import as_rows, as_vectors, is_present
from admitd.radio.geometry import Sites
from admitd.radio.groups import Groups
from admitd.radio.link_budget import own_paths
from admitd.radio.model import Model
from admitd.radio.places import budget
from admitd.radio.places.areas import Patches, moved, widening
from admitd.radio.places.tables import ROW, Ends, Places, copied, joined, plain_patches
from admitd.radio.units import Floats, Indices, Mask, Records, from_db
from admitd.v1 import admission_pb2 as pb

_OTHER_END = {"transmitter": "receiver", "receiver": "transmitter"}
# Bounds the records that working out own paths holds at once.
_PAIRS_AT_ONCE = 50_000


class OwnPaths(NamedTuple):
    """By link, the loss and the signal at its worst receiver. Both are NaN if it lacks an end."""

    loss_db: Floats
    signal_dbm: Floats
    # With the signal of each row.
    receivers: Ends


def ends_of(links: Sequence[pb.Link], model: Model) -> tuple[Ends, Ends]:
    """The transmitters and the receivers of valid links, with their `cell` numbers left at 0."""
    transmitters, receivers = link_ends(links, model)
    if not (rows := [row for row, link in enumerate(links) if is_extended(link)]):
        return Ends(transmitters), Ends(receivers)
    # A link is here once for each of its channels, and has the same places on all of them.
    firsts: dict[bytes, int] = {}
    originals = [firsts.setdefault(_on_no_channel(links[row]), row) for row in rows]
    both = (
        _with_extents(transmitters, receivers, links, list(firsts.values()), "transmitter", model),
        _with_extents(receivers, transmitters, links, list(firsts.values()), "receiver", model),
    )
    for ends in both:
        if ends.extents is not None:
            ends.extents[rows] = ends.extents[originals]
    return both


def _on_no_channel(link: pb.Link) -> bytes:
    copy = pb.Link()
    copy.CopyFrom(link)
    copy.ClearField("frequency")
    copy.ClearField("power_dbm")
    return copy.SerializeToString()


def own_paths_of(model: Model, transmitters: Ends, receivers: Ends) -> OwnPaths:
    loss_db, signal_dbm = own_paths(model, transmitters.records, receivers.records)
    whole = is_present(transmitters.records) & is_present(receivers.records)
    loss_db[~whole] = signal_dbm[~whole] = np.nan
    if transmitters.extents is None and receivers.extents is None:
        return OwnPaths(loss_db, signal_dbm, receivers)
    links = np.flatnonzero(whole & (transmitters.extended | receivers.extended))
    if not len(links):
        return OwnPaths(loss_db, signal_dbm, receivers)
    groups = receivers.groups.take(links)
    losses_db, signals_dbm, _ = weakest_paths(
        model, transmitters.take(links), receivers.take(links)
    )
    loss_db[links] = groups.reduce(np.maximum, losses_db)
    signal_dbm[links] = groups.reduce(np.minimum, signals_dbm)
    if receivers.extents is not None:
        extents, above_db = receivers.extents.copy(), signals_dbm - groups.spread(signal_dbm[links])
        for link, (first, end) in zip(links.tolist(), pairwise(groups.edges), strict=True):
            if (places := extents[link]) is not None:
                rows = copied(places.rows)
                rows["signal_db"] = np.where(places.is_probable, np.nan, above_db[first:end])
                extents[link] = Places(places.ends, (places.patches, rows))
        receivers = replace(receivers, extents=extents)
    return OwnPaths(loss_db, signal_dbm, receivers)


def weakest_paths(
    model: Model, transmitters: Ends, receivers: Ends
) -> tuple[Floats, Floats, Indices]:
    """For each row of the receivers of some whole links: its greatest loss and weakest signal.

    The third array says from which of the link's transmitting places that signal comes.
    """
    links = receivers.groups.owners
    pairs = transmitters.groups.take(links)
    sending, hearing = transmitters.groups.rows_of(links), pairs.owners
    parts = []
    for first in range(0, len(sending), _PAIRS_AT_ONCE):
        some = slice(first, first + _PAIRS_AT_ONCE)
        ends = transmitters.places.take(sending[some]), receivers.places.take(hearing[some])
        parts.append(budget.own_paths(model, *ends))
    losses_db, signals_dbm = np.concatenate(parts, axis=1)
    weakest = pairs.highest(-signals_dbm)
    return pairs.reduce(np.maximum, losses_db), signals_dbm[weakest], weakest - pairs.edges[:-1]


def radio_at(
    link: pb.Link, end: str, row: Places, other: Places | None = None, *, own: bool = False
) -> pb.Radio:
    """One row of a link's end as a plain radio: at the centre of its patch, with its pointing.

    One row may stand for a transmitter's whole circle or sweep. The radio is then where it is
    loudest at the `other` place, or with `own` where it is weakest.
    """
    (pointing,), radio = row.rows, pb.Radio()
    record, patch = row.ends[pointing["place"]], row.patches[pointing["place"]]
    radio.CopyFrom(radios_of(link, end)[patch["radio"]])
    coordinates, turn_rad = patch["coordinates"], pointing["pointing_rad"]
    offset_m = (
        np.subtract(other.ends["position_m"].item(), record["position_m"].item()) if other else None
    )
    if offset_m is not None and not np.isnan(offset_m).any():
        ahead_m, aside_m = (offset_m @ record[axis].item() for axis in ("forward", "right"))
        way_rad, radius_m = math.atan2(aside_m, ahead_m) + math.pi * own, radio.area.radius_m
        off_rad, half_rad = math.remainder(way_rad - turn_rad, math.tau), patch["sweep_rad"]
        turn_rad += min(max(off_rad, -half_rad), half_rad)
        if 0 < radius_m <= patch["radius_m"]:
            away_m = radius_m if own else min(radius_m, math.hypot(ahead_m, aside_m))
            bearing_rad, is_geo = patch["azimuth_rad"] + way_rad, radio.HasField("geo")
            coordinates = moved(coordinates, bearing_rad, away_m, is_geo=is_geo)
    if radio.HasField("area"):
        radio.ClearField("area")
        if radio.HasField("geo"):
            radio.geo.latitude_deg, radio.geo.longitude_deg = coordinates
        else:
            radio.local.x_m, radio.local.y_m = coordinates
    if radio.antenna.sweep_deg:
        radio.antenna.sweep_deg = 0
        if record["aimed"]:
            radio.antenna.azimuth_deg = math.degrees(patch["azimuth_rad"] + turn_rad) % 360
    return radio


def _with_extents(
    firsts: Records,
    others: Records,
    links: Sequence[pb.Link],
    rows: list[int],
    end: str,
    model: Model,
) -> Ends:
    """One end of all links. `firsts` are its first radios, and `others` those of the other end."""
    hears = end == "receiver"
    rows = [r for r in rows if is_several(links[r], end) or (hears and links[r].cap_probability)]
    if not rows:
        return Ends(firsts)
    by_link = [radios_of(links[row], end) for row in rows]
    of_link = Groups.of_sizes(np.array([len(radios) for radios in by_link]))
    radios, owners = [each for radios in by_link for each in radios], np.array(rows)[of_link.owners]
    areas = {
        number: coverage.patches_of(links[owners[number]], end, radio, model.path_loss)
        for number, radio in enumerate(radios)
        if radio.HasField("area")
    }
    counts = np.ones(len(radios), np.int64)
    counts[list(areas)] = [len(patches.radius_m) for patches in areas.values()]
    of_radio = Groups.of_sizes(counts)
    facing_m = as_rows(others["position_m"])[of_radio.spread(owners)]
    ends, patches, follows = _places(radios, of_radio, areas, facing_m, model)
    patches["radio"] = of_radio.spread(of_link.ranks)
    faces_one_spot = [not is_several(links[row], _OTHER_END[end]) for row in rows]
    patches["on_target"] = follows & of_radio.spread(of_link.spread(np.array(faces_one_spot)))
    of_place, pointings = _pointings(
        [links[row] for row in owners], radios, of_radio, patches, model, hears=hears
    )

    extents = np.full(len(links), None, object)
    place_edges = of_radio.edges[of_link.edges]
    row_edges = of_place.edges[place_edges].tolist()
    for row, (first, last), (begin, stop) in zip(
        rows, pairwise(place_edges.tolist()), pairwise(row_edges), strict=True
    ):
        # Copies, so that one link does not keep the memory of a whole batch.
        own = copied(ends[first:last]), copied(patches[first:last]), copied(pointings[begin:stop])
        own[2]["place"] -= first
        extents[row] = Places(own[0], own[1:])
        if hears and links[row].cap_probability:
            extents[row] = _with_probability(extents[row], links[row])
    return Ends(firsts, extents)


def _places(
    radios: list[pb.Radio],
    of_radio: Groups,
    areas: dict[int, Patches],
    facing_m: Floats,
    model: Model,
) -> tuple[Records, Records, Mask]:
    """An END and a PATCH for each place of some radios, and which follow the link's other end."""
    stated, ends = angles_and_ends(radios, model, always=True)
    assert stated is not None
    ends, points = ends.take(of_radio.owners), points_of(radios)[of_radio.owners]
    angles = Angles(*(angle[of_radio.owners] for angle in stated))
    patches, outward = plain_patches(len(ends)), np.zeros((len(ends), 2))
    for number, area in areas.items():
        rows = slice(of_radio.edges[number], of_radio.edges[number + 1])
        points[rows, :2], outward[rows] = area.coordinates, area.outward
        patches["radius_m"][rows], patches["edge_m"][rows] = area.radius_m, area.edge_m
        patches["bend_rad"][rows] = area.bend_rad
    patches["coordinates"] = points[:, :2]
    sites = placed(ends, points, model)
    for field in "radius_m", "edge_m":
        patches[field] *= np.where(points[:, 3] > 0, widening(points[:, 2]), 1)
    patches["outward"] = as_vectors(outward[:, :1] * sites.east + outward[:, 1:] * sites.north)

    follows = _follow(patches, ends, sites, angles, facing_m)
    turns_fully = of_radio.spread(np.array([each.antenna.sweep_deg == 360 for each in radios]))
    angles.azimuth[(np.isnan(angles.azimuth) & turns_fully) | (patches["stray_rad"] >= math.pi)] = 0
    aim(ends, sites, angles, facing_m)
    forward = as_rows(ends["forward"])
    patches["azimuth_rad"] = np.arctan2(
        *((forward * a).sum(axis=1) for a in (sites.east, sites.north))
    )
    return ends, patches, follows & ~turns_fully


def _follow(
    patches: Records, ends: Records, sites: Sites, angles: Angles, facing_m: Floats
) -> Mask:
    """Sets how far a boresight that faces the other end turns within each patch. Returns which."""
    offset_m = facing_m - sites.position_m
    distance_m = np.sqrt((offset_m**2).sum(axis=1))
    across_m = np.hypot(*((offset_m * axis).sum(axis=1) for axis in (sites.east, sites.north)))
    width_m = patches["radius_m"] + patches["bend_rad"] * (distance_m + patches["radius_m"])
    moves = (patches["radius_m"] > 0) & ~np.isnan(distance_m)
    follows = moves & np.isnan(angles.azimuth)
    nods = moves & np.isnan(angles.elevation) & np.isin(ends["shape"], shapes.ROUND)
    for field, which, away_m in ("stray_rad", follows, across_m), ("nod_rad", nods, distance_m):
        apart = which & (width_m < away_m)
        patches[field][which] = math.pi
        patches[field][apart] = np.arcsin(width_m[apart] / away_m[apart])
    return np.asarray(follows)


def _pointings(
    links: list[pb.Link],
    radios: list[pb.Radio],
    of_radio: Groups,
    patches: Records,
    model: Model,
    *,
    hears: bool,
) -> tuple[Groups, Records]:
    """The ROWs of each place. Completes the patches of radios that sweep. `links` are by radio."""
    counts, steps_rad = np.ones(len(radios), np.int64), np.zeros(len(radios))
    beams_rad = np.full(len(radios), math.pi)
    for number, radio in enumerate(radios):
        if (antenna := radio.antenna).sweep_deg and is_directional(antenna):
            if hears:
                patch_count = int(of_radio.sizes[number])
                counts[number] = coverage.pointing_count(
                    links[number], antenna, patch_count, model.patterns
                )
            steps_rad[number] = math.radians(antenna.sweep_deg) / counts[number]
            beams_rad[number] = math.radians(coverage.beam_deg(antenna, model.patterns)[1])
    patches["sweep_rad"], patches["beam_rad"] = map(of_radio.spread, (steps_rad / 2, beams_rad))
    of_place = Groups.of_sizes(of_radio.spread(counts))
    rows = np.zeros(of_place.row_count, ROW)
    rows["place"] = of_place.owners
    rows["pointing_rad"] = (2 * of_place.ranks + 1) * of_place.spread(patches["sweep_rad"])
    return of_place, rows


def _with_probability(places: Places, link: pb.Link) -> Places:
    """An SINR is kept for the band's losses as they are, and so in rows of its own."""
    patches, rows = copied(places.patches), copied(places.rows)
    patches["risk"] = 1 - link.cap_probability
    patches["cap_mw"], rows["signal_db"] = from_db(link.max_interference_dbm), np.nan
    if not link.HasField("transmitter"):
        return Places(places.ends, (patches, rows))
    places.rows["uncapped"] = True
    rows["place"] += len(places.ends)
    both = joined([places.patches, patches]), joined([places.rows, rows])
    return Places(joined([places.ends, places.ends]), both)
