"""Warnings for people about settings and incumbents that are valid, but probably not meant."""

from collections.abc import Iterator, Sequence
from itertools import islice

from admitd.band.validation.settings import budget_share
from admitd.v1 import admission_pb2 as pb

_MOST_WARNINGS = 100
_RECEIVER_FIELDS = "max_interference_dbm", "min_sinr_db", "noise_dbm"


def settings_warnings(band: pb.Band) -> list[str]:
    """For PutBand's answer."""
    return list(islice(_about_settings(band), _MOST_WARNINGS))


def incumbent_warnings(links: Sequence[pb.Link]) -> list[str]:
    """For UpdateIncumbents' answer. The links are as they were sent, without defaults."""
    warnings = (
        f"put[{index}], {link.id!r}, {doubt}"
        for index, link in enumerate(links)
        for doubt in _about_incumbent(link)
    )
    return list(islice(warnings, _MOST_WARNINGS))


def _about_settings(band: pb.Band) -> Iterator[str]:
    if not band.reserve.admission_margin_db and budget_share(band.reserve) == 1:
        yield (
            "The band has no reserve, so one batch may fill it until it refuses even distant links."
            " Set one if more links will come later: a margin of 1 dB with a budget share of 0.5"
            " suits most bands, and is what --keep-room sets."
        )


def _about_incumbent(link: pb.Link) -> Iterator[str]:
    if link.HasField("receiver"):
        return
    if limits := [field for field in _RECEIVER_FIELDS if link.HasField(field)]:  # type: ignore[arg-type]
        yield f"has {' and '.join(limits)} but no receiver, so nothing of it is protected."
