"""FindRoom: the powers at which a link would be admitted on a channel, alone beside the band."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from admitd.band.admission.batch import newcomers_and_neighbours
from admitd.band.admission.quota import links_left, quota_detail
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.validation import policies, ranges
from admitd.band.validation.defaults import complete, on_channels
from admitd.band.validation.extents import PlaceCounter
from admitd.band.validation.limits import Limits
from admitd.band.validation.settings import check_frequency
from admitd.band.validation.validity import check_link, check_position_kind, check_range
from admitd.band.victims import Victims
from admitd.errors import InvalidArgumentError
from admitd.radio.places.tables import Ends
from admitd.radio.tiles import Check
from admitd.radio.units import Floats, Objects, to_db
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb

# Both ends of a range of powers are moved inward by this, so that rounding cannot refuse them.
_INSIDE_DB = 1e-5
# Pairs of a link and a channel are tried this many at a time, to bound the memory. Each place of
# an area or a sector counts as one more.
_TRIALS_AT_ONCE = 5_000
# After this many secant steps, the search for a power falls back on bisection.
_MOST_SECANTS = 12


def find_room(
    state: BandState, request: pb.FindRoomRequest, owner: str, limits: Limits, check: Check
) -> pb.FindRoomResponse:
    """Answers a FindRoom, under the policy of `owner`."""
    count = (len(request.links) or 1) * (len(request.channels) or 1)
    limits.check("max_options", count, "pairs of a link and a channel")
    for place, channel in enumerate(request.channels):
        check_frequency(channel, f"channels[{place}]")
    response = pb.FindRoomResponse(revision=state.revision)
    trials = _trials(state, request, owner, response, PlaceCounter(state.model, limits))
    policy = policies.policy_of(state.settings, owner)
    no_place = "" if links_left(state, owner) else quota_detail(state, owner)
    for some in _in_chunks(trials):
        check()
        _try(state, some, policy, check)
    for room in response.rooms if no_place else ():
        room.fits, room.detail = False, room.detail or no_place
    return response


def _trials(
    state: BandState,
    request: pb.FindRoomRequest,
    owner: str,
    response: pb.FindRoomResponse,
    places: PlaceCounter,
) -> Iterator[tuple[pb.Room, StoredLink, int]]:
    """Adds every Room to `response`, and yields the well-formed ones: room, link, place count."""
    band, kind = state.settings, state.kind_of_position
    channel_faults = [
        _channel_fault(each, place, band) for place, each in enumerate(request.channels)
    ]
    for index, link in enumerate(request.links):
        trial, fault, label = StoredLink(link=link, owner=owner), "", ranges.shortened_id(link.id)
        trial.link.id, trial.link.power_dbm = link.id or "trial", 0.0
        if request.channels or not link.HasField("frequency"):
            trial.link.frequency.CopyFrom(band.frequency)
        size = 0
        try:
            check_link(trial.link, band, incumbent=False)
            check_position_kind(trial.link, kind)
            size = places.add(trial.link, len(request.channels) or 1)
        except InvalidArgumentError as error:
            fault = f"links[{index}].{error}."
        for channel, channel_fault in zip(
            request.channels or [trial.link.frequency], channel_faults or [""], strict=True
        ):
            room = response.rooms.add(link_id=label, detail=fault or channel_fault)
            room.frequency.low_hz, room.frequency.high_hz = channel.low_hz, channel.high_hz
            if not room.detail:
                yield room, on_channels(trial, [channel] if request.channels else [])[0], size


def _in_chunks(
    trials: Iterator[tuple[pb.Room, StoredLink, int]],
) -> Iterator[list[tuple[pb.Room, StoredLink]]]:
    chunk, size = [], 0
    for room, record, place_count in trials:
        chunk.append((room, record))
        if (size := size + 1 + place_count) >= _TRIALS_AT_ONCE:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _try(
    state: BandState, trials: list[tuple[pb.Room, StoredLink]], policy: pb.Policy, check: Check
) -> None:
    """Fills in the rooms of well-formed links."""
    faults = complete([record.link for _, record in trials], state.settings, state.model)
    for place, fault in faults.items():
        trials[place][0].detail = f"link.{fault}."
    for room, record in trials:
        room.detail = room.detail or policies.forbidden_at_any_power(policy, record.link)
    trials = [(room, record) for room, record in trials if not room.detail]
    links = Links.of([record for _, record in trials], state.model)
    room_mw = policies.min_room_mw(policy)
    own, on_air = newcomers_and_neighbours(state, links, pb.Reserve(), check, room_mw)
    most_dbm, blocking_ids = _most_borne_dbm(on_air, links.transmitters)
    least_dbm, most_dbm = to_db(own.signal_ratio()) + _INSIDE_DB, most_dbm - _INSIDE_DB
    for (room, record), *limits_of_room in zip(
        trials,
        least_dbm.tolist(),
        most_dbm.tolist(),
        links.with_any(own.budgets.over_cap),
        blocking_ids,
        strict=True,
    ):
        _judge(room, *limits_of_room)
        _hold_to_policy(room, policy, record.link)


def _most_borne_dbm(on_air: Victims, transmitters: Ends) -> tuple[Floats, Objects]:
    """Each 0 dBm transmitter's greatest safe power, and the id of the link that limits it."""
    probable = on_air.receivers.is_probable
    linear = on_air.apart(np.flatnonzero(~probable)) if probable.any() else on_air
    loads, blocking_ids = linear.greatest_loads(transmitters)
    if not probable.any():
        return -to_db(loads), blocking_ids
    other_dbm, other_ids = _searched_dbm(on_air.apart(np.flatnonzero(probable)), transmitters)
    is_less = other_dbm < -to_db(loads)
    return np.where(is_less, other_dbm, -to_db(loads)), np.where(is_less, other_ids, blocking_ids)


def _searched_dbm(victims: Victims, transmitters: Ends) -> tuple[Floats, Objects]:
    """As `_most_borne_dbm`, where loads rise with the power but not in proportion to it.

    Each trial is where the line through the last two meets a load of 1, or else half way between
    the greatest power that is known to fit and the least that is known not to.
    """
    count, (lowest_dbm, highest_dbm) = len(transmitters), ranges.POWER_DBM
    fits_dbm, fails_dbm = np.full(count, lowest_dbm - 1.0), np.full(count, highest_dbm + 1.0)
    last_dbm, last_db = np.full((2, count), np.nan)
    rows, trial_dbm, blocking_ids = np.arange(count), np.zeros(count), np.full(count, "", object)
    for step in itertools.count():
        sending = transmitters.take(rows)
        sending["power_dbm"] = trial_dbm
        loads, blocking_ids[rows] = victims.greatest_loads(sending)
        over_db, fits = to_db(loads), loads <= 1
        fits_dbm[rows[fits]], fails_dbm[rows[~fits]] = trial_dbm[fits], trial_dbm[~fits]
        fits_dbm[rows[loads == 0]] = np.inf
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = (over_db - last_db[rows]) / (trial_dbm - last_dbm[rows]) if step else 1.0
            aim_dbm = trial_dbm - (over_db + _INSIDE_DB / 2) / slopes
        last_dbm[rows], last_db[rows] = trial_dbm, over_db
        low_dbm, high_dbm = fits_dbm[rows], fails_dbm[rows]
        is_between = (low_dbm < aim_dbm) & (aim_dbm < high_dbm) & (step < _MOST_SECANTS)
        goes_on = (high_dbm - low_dbm > _INSIDE_DB) & ~(fits & (over_db > -_INSIDE_DB))
        trial_dbm = np.where(is_between, aim_dbm, (low_dbm + high_dbm) / 2)[goes_on]
        if not len(rows := rows[goes_on]):
            break
    return fits_dbm, blocking_ids


def _hold_to_policy(room: pb.Room, policy: pb.Policy, link: pb.Link) -> None:
    """Ends a room's range of powers at `max_eirp_dbm`, where no link on air ends it sooner."""
    most_dbm = policies.most_power_dbm(policy, link)
    if most_dbm < (room.max_power_dbm if room.HasField("max_power_dbm") else math.inf):
        room.max_power_dbm, room.blocking_link_id = most_dbm, ""
        if room.HasField("min_power_dbm") and room.min_power_dbm > most_dbm:
            room.fits = False
            room.detail = (
                f"It needs {room.min_power_dbm:.2f} dBm, but the policy's max_eirp_dbm allows its"
                f" antenna only {most_dbm:.2f} dBm."
            )


def _channel_fault(channel: pb.FrequencyRange, place: int, band: pb.Band) -> str:
    try:
        check_range(channel, band, f"channels[{place}]", incumbent=False)
    except InvalidArgumentError as error:
        return f"{error}."
    return ""


def _judge(
    room: pb.Room, least_dbm: float, most_dbm: float, over_cap: bool, blocking_id: str
) -> None:
    """Fills in a room. The two powers may be infinite, or beyond those that a link may state."""
    lowest_dbm, highest_dbm = ranges.POWER_DBM
    if most_dbm < math.inf:
        room.max_power_dbm = min(max(most_dbm, lowest_dbm), highest_dbm)
        room.blocking_link_id = blocking_id
    if lowest_dbm < least_dbm <= highest_dbm and not over_cap:
        room.min_power_dbm = least_dbm
    if over_cap:
        room.detail = "It would hear more than its max_interference_dbm."
    elif least_dbm > highest_dbm:
        room.detail = "No power would meet its SINR."
    elif most_dbm < lowest_dbm:
        room.detail = f"{blocking_id!r} has no room left."
    elif most_dbm < least_dbm:
        room.detail = (
            f"It needs {least_dbm:.2f} dBm, but {blocking_id!r} can bear only {most_dbm:.2f} dBm."
        )
    room.fits = not room.detail
