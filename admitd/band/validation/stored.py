"""Whether links that a band has stored are still valid, as its settings may have changed since."""

from collections.abc import Sequence
from functools import cache

from admitd.band.state.assignments import on_place
from admitd.band.state.band_state import BandState
from admitd.band.validation.extents import place_count
from admitd.band.validation.ground import ground_faults
from admitd.band.validation.validity import check_link, check_position_kind, check_range
from admitd.errors import InvalidArgumentError, ResourceExhaustedError
from admitd.radio.model import Model
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


def stored_faults(records: Sequence[StoredLink], band: pb.Band, model: Model) -> dict[int, str]:
    """By index, the fault of each record that is invalid under `band`."""
    faults, sound = {}, {}
    for index, record in enumerate(records):
        try:
            check_link(record.link, band, incumbent=record.incumbent)
            place_count(record.link, model)
            sound[index] = record.link
        except (InvalidArgumentError, ResourceExhaustedError) as error:
            faults[index] = str(error)
    indices = list(sound)
    on_ground = ground_faults(list(sound.values()), band, model)
    return faults | {indices[place]: fault for place, fault in on_ground.items()}


def valid_places(records: Sequence[StoredLink], state: BandState) -> list[list[int]]:
    """For each secondary, the indices of its channels on which it could validly be on air."""
    band, kind = state.settings, state.kind_of_position

    @cache
    def is_inside(low_hz: float, high_hz: float) -> bool:
        channel = pb.FrequencyRange(low_hz=low_hz, high_hz=high_hz)
        try:
            check_range(channel, band, "channel", incumbent=False)
        except InvalidArgumentError:
            return False
        return True

    lists = (each.adaptive.candidate.channels or [each.link.frequency] for each in records)
    places = [[i for i, c in enumerate(own) if is_inside(c.low_hz, c.high_hz)] for own in lists]
    trials = {index: on_place(records[index], own[0]) for index, own in enumerate(places) if own}
    faults = stored_faults(list(trials.values()), band, state.model)
    for number, (index, trial) in enumerate(trials.items()):
        if number in faults:
            places[index] = []
            continue
        try:
            kind = check_position_kind(trial.link, kind)
        except InvalidArgumentError:
            places[index] = []
    return places
