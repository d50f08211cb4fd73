"""Whether links that a band has stored are still valid, as its settings may have changed since."""

from collections.abc import Sequence
from contextlib import suppress

from admitd.band.state.assignments import on_place
from admitd.band.state.band_state import BandState
from admitd.band.validation.ground import ground_faults
from admitd.band.validation.validity import check_link, check_position_kind, check_range
from admitd.errors import InvalidArgumentError
from admitd.radio.model import Model
from admitd.records.v1.records_pb2 import StoredLink
from admitd.v1 import admission_pb2 as pb


def stored_faults(records: Sequence[StoredLink], band: pb.Band, model: Model) -> dict[int, str]:
    """What is wrong, by index, with the records that are invalid under `band`."""
    faults, sound = {}, {}
    for index, record in enumerate(records):
        try:
            check_link(record.link, band, incumbent=record.incumbent)
            sound[index] = record.link
        except InvalidArgumentError as error:
            faults[index] = str(error)
    indices = list(sound)
    on_ground = ground_faults(list(sound.values()), band, model)
    return faults | {indices[place]: fault for place, fault in on_ground.items()}


def valid_places(records: Sequence[StoredLink], state: BandState) -> list[list[int]]:
    """For each secondary, the places in its list of channels on which it could be on air."""
    band, kind = state.settings, state.kind_of_position()
    places = [_places_inside(record, band) for record in records]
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


def _places_inside(record: StoredLink, band: pb.Band) -> list[int]:
    places = []
    for place, channel in enumerate(record.adaptive.candidate.channels or [record.link.frequency]):
        with suppress(InvalidArgumentError):
            check_range(channel, band, "channel", incumbent=False)
            places.append(place)
    return places
