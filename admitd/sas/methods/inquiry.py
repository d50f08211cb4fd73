"""Spectrum inquiry: the EIRP at which a radio would be granted each 10 MHz. It reserves nothing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from admitd.sas.callers import Caller
from admitd.sas.gateway import Gateway, channel_type, check_not_blacklisted, most_eirp_dbm_per_mhz
from admitd.sas.links import Channel, link_of
from admitd.sas.messages import Inquiry
from admitd.sas.protocol import LEAST_EIRP_DBM_PER_MHZ, Exchange, invalid, passing
from admitd.sas.registry import Radio
from admitd.v1 import admission_pb2 as pb

MOST_CHANNELS = 200
# This bounds a call's size, and how long the event loop spends on building it.
_TRIALS_A_CALL = 1_500


class Question(NamedTuple):
    """The channels that a radio might use, and the most EIRP that it wants."""

    radio: Radio
    channels: Sequence[Channel]
    most_dbm_per_mhz: float


async def inquire(gateway: Gateway, caller: Caller, exchanges: list[Exchange]) -> None:
    await gateway.band.refresh()
    band, tables = gateway.band.settings, gateway.tables.current()

    def check(exchange: Exchange) -> Question:
        radio = gateway.radio_of(exchange, caller)
        check_not_blacklisted(tables, radio.fcc_id, radio.serial)
        channels: set[Channel] = set()
        for asked in Inquiry.read(exchange.request).inquired_spectrum:
            channels.update(Channel.checked(asked, band).pieces(band, MOST_CHANNELS + 1))
            if len(channels) > MOST_CHANNELS:
                raise invalid("inquiredSpectrum", f"covers more than {MOST_CHANNELS} channels")
        return Question(radio, sorted(channels), most_eirp_dbm_per_mhz(radio, tables))

    asking = passing(exchanges, check)
    offers = await find_offers(gateway, [question for _, question in asking])
    for (exchange, question), offer in zip(asking, offers, strict=True):
        labels = {
            "channelType": channel_type(question.radio, tables),
            "ruleApplied": gateway.terms.rule_applied,
        }
        exchange.succeed(
            availableChannel=[
                {"frequencyRange": channel.as_json(), "maxEirp": eirp, **labels}
                for channel, eirp in offer.items()
            ]
        )


async def find_offers(gateway: Gateway, questions: Sequence[Question]) -> list[dict[Channel, int]]:
    """For each question, the channels that have room, each with its most EIRP in whole dBm/MHz."""
    offers: list[dict[Channel, int]] = [{} for _ in questions]
    trials = [
        (question, channel, offer)
        for question, offer in zip(questions, offers, strict=True)
        for channel in question.channels
    ]
    radius_m = gateway.terms.served_radius_m
    for start in range(0, len(trials), _TRIALS_A_CALL):
        some = trials[start : start + _TRIALS_A_CALL]
        links = [link_of(question.radio, channel, radius_m) for question, channel, _ in some]
        rooms = await gateway.band.find_room(links)
        for (question, channel, offer), room in zip(some, rooms, strict=True):
            if (eirp := _most_eirp(room, channel, question.most_dbm_per_mhz)) is not None:
                offer[channel] = eirp
    return offers


def _most_eirp(room: pb.Room, channel: Channel, most_dbm_per_mhz: float) -> int | None:
    least_dbm_per_mhz: float = LEAST_EIRP_DBM_PER_MHZ
    if room.HasField("min_power_dbm"):
        least_dbm_per_mhz = max(least_dbm_per_mhz, room.min_power_dbm - channel.width_db)
    if room.HasField("max_power_dbm"):
        most_dbm_per_mhz = min(most_dbm_per_mhz, room.max_power_dbm - channel.width_db)
    eirp = math.floor(most_dbm_per_mhz)
    return eirp if room.fits and eirp >= least_dbm_per_mhz else None
