"""Turns a radio on a channel into a link of the daemon's API."""

import hashlib
import math
from typing import NamedTuple, Self

from admitd.sas.messages import Frequencies
from admitd.sas.protocol import Code, Json, ObjectError
from admitd.sas.registry import Grant, Radio
from admitd.v1 import admission_pb2 as pb

_WALL_LOSS_DB = 15
_CLIENT_HEIGHT_M = 1.5
_RASTER_HZ = 10e6


class Channel(NamedTuple):
    """A range of frequencies."""

    low_hz: float
    high_hz: float

    @classmethod
    def checked(cls, asked: Frequencies, band: pb.Band) -> Self:
        """Raises ObjectError unless the range is in order and wholly inside the band."""
        low_hz, high_hz, whole = asked.low_frequency, asked.high_frequency, band.frequency
        if not low_hz + 1 <= high_hz:
            message = "lowFrequency must be below highFrequency, in Hz"
            raise ObjectError(Code.INVALID_VALUE, message, ["lowFrequency", "highFrequency"])
        if low_hz < whole.low_hz or high_hz > whole.high_hz:
            message = f"the band is from {whole.low_hz:.0f} to {whole.high_hz:.0f} Hz"
            raise ObjectError(Code.UNSUPPORTED_SPECTRUM, message)
        return cls(low_hz, high_hz)

    @property
    def width_db(self) -> float:
        """What to add to a level in dBm/MHz to get the total in dBm."""
        return 10 * math.log10((self.high_hz - self.low_hz) / 1e6)

    def overlaps(self, grant: Grant) -> bool:
        return self.low_hz < grant.high_hz and grant.low_hz < self.high_hz

    def pieces(self, band: pb.Band, most: int) -> list["Channel"]:
        """The range cut at every 10 MHz from the band's lower edge: the first `most` pieces."""
        origin_hz = band.frequency.low_hz
        first = math.floor((self.low_hz - origin_hz) / _RASTER_HZ) + 1
        last = min(math.ceil((self.high_hz - origin_hz) / _RASTER_HZ), first + most)
        edges = [self.low_hz, *(origin_hz + n * _RASTER_HZ for n in range(first, last))]
        return list(map(Channel, edges, [*edges[1:], self.high_hz]))[:most]

    def as_json(self) -> Json:
        return {"lowFrequency": math.ceil(self.low_hz), "highFrequency": math.floor(self.high_hz)}


def link_of(radio: Radio, channel: Channel, served_radius_m: float | None) -> pb.Link:
    """The radio's link, with no id or power yet. With a served radius, it has a receiver too."""
    link = pb.Link(
        transmitter=_standing_at(radio),
        frequency=pb.FrequencyRange(low_hz=channel.low_hz, high_hz=channel.high_hz),
        cell=_cell_of(radio),
    )
    link.transmitter.id = radio.cbsd_id
    if radio.accuracy_m:
        link.transmitter.area.radius_m = radio.accuracy_m
    # The gain stays 0 dBi, as the power is an EIRP. A beam that may point anywhere is left out.
    if radio.azimuth_deg is not None and radio.beamwidth_deg is not None:
        link.transmitter.antenna.azimuth_deg = radio.azimuth_deg
        link.transmitter.antenna.beamwidth_deg = radio.beamwidth_deg
    if served_radius_m:
        clients = radio._replace(height_m=_CLIENT_HEIGHT_M, above_ground=True)
        link.receiver.CopyFrom(_standing_at(clients))
        link.receiver.area.radius_m = served_radius_m
    return link


def _standing_at(radio: Radio) -> pb.Radio:
    reference = pb.HEIGHT_REFERENCE_GROUND if radio.above_ground else pb.HEIGHT_REFERENCE_SEA_LEVEL
    return pb.Radio(
        geo=pb.GeoPoint(
            latitude_deg=radio.latitude_deg,
            longitude_deg=radio.longitude_deg,
            height_m=radio.height_m,
            height_reference=reference,
        ),
        indoors=pb.Indoors(loss_db=_WALL_LOSS_DB, building=radio.cbsd_id)
        if radio.indoors
        else None,
    )


def _cell_of(radio: Radio) -> str:
    """One cell for a radio's own grants, or for a group. No radio can join another user's group."""
    if radio.group_id is None:
        return radio.cbsd_id
    return "sas-" + hashlib.sha256(repr((radio.user_id, radio.group_id)).encode()).hexdigest()
