"""Warns of rows that are valid, but probably do not say what was meant."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from admitd.files.links.link import RECEIVER_LIMITS, power_column
from admitd.files.links.spellings import rough
from admitd.files.tables.row import Row
from admitd.notices import note
from admitd.places import receivers, transmitters
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count, some

Links = Sequence[tuple[Row, pb.Link]]
"""The links of one file, each with its row."""

# No land is this near to 0, 0.
_NULL_ISLAND_DEG = 1
_FAR_DEG = 3
_REGION_DEG = 10


def warn_of_null_island(*files: Links) -> None:
    """Warns of positions near latitude 0, longitude 0, which often stand for `unknown`.

    If every position is within a few degrees of there, the scene is taken to be deliberate.
    """
    offsets = [[(row, _offset_deg(geo)) for row, geo in _positions(links)] for links in files]
    farthest = max((offset for file in offsets for _, offset in file), default=0)
    if 0 < farthest < _FAR_DEG:
        return
    for file in offsets:
        if rows := [row for row, offset in file if offset < _NULL_ISLAND_DEG]:
            _warn(rows, "a position at or next to 0, 0 may stand for one that is unknown")


def warn_if_worlds_apart(candidates: Links, incumbents: Links) -> None:
    """Warns if no incumbent is near any candidate, as after a lost sign or swapped columns."""
    ours, theirs = _regions(candidates), _regions(incumbents)
    around = {
        (north + up, (east + right) % (360 // _REGION_DEG))
        for (north, east), up, right in product(ours, (-1, 0, 1), (-1, 0, 1))
    }
    if ours and theirs and around.isdisjoint(theirs):
        row, geo = next(_positions(incumbents))
        note(
            f"Warning: {row.reading.name}: no incumbent is within {_REGION_DEG} degrees of a "
            f"candidate; {row.place} is at {geo.latitude_deg:.4f}, {geo.longitude_deg:.4f}. Is a "
            "hemisphere lost, or are latitude and longitude swapped?"
        )


def warn_of_candidates(links: Links) -> None:
    if short := [row for row, link in links if _has_no_length(link)]:
        _warn(
            short, "both ends are in one spot, so the link gets the least loss that the band allows"
        )
    deaf = [row for row, link in links if not link.HasField("receiver")]
    for column in RECEIVER_LIMITS:
        if rows := [row for row in deaf if row.filled(column)]:
            _warn(rows, f"{rows[0].name_of(column)} is not used, as there is no receiver")


def warn_of_incumbents(links: Links) -> None:
    """Warns of incumbents that lack a receiver, but were probably meant to be protected."""
    deaf = [row for row, link in links if not link.HasField("receiver")]
    if deaf and deaf[0].has("max_interference_dbm"):
        cap = deaf[0].name_of("max_interference_dbm")
        _warn(deaf, f"{cap} protects nothing where there is no receiver")
    elif bare := [
        r for r in deaf if r.reading.line_word != "row" and not r.filled(power_column(r))
    ]:
        _warn(bare, "a point with no cap on interference is a transmitter, and is not protected")


def warn_of_unmatched_losses(
    file: str, losses: Iterable[pb.PathLoss], links: Iterable[pb.Link]
) -> None:
    """Warns of radio ids in `losses` that no link has. Likely misspellings are listed first."""
    known = radio_ids(links)
    ends = [(loss.from_radio_id, loss.to_radio_id) for loss in losses]
    if unknown := dict.fromkeys(radio for pair in ends for radio in pair if radio not in known):
        near = near_misses(unknown, known)
        names = [*near.values(), *(repr(radio) for radio in unknown if radio not in near)]
        unused = sum(one in unknown or other in unknown for one, other in ends)
        note(
            f"Warning: {file}: no link has the radio {some(names, 10)}, which leaves "
            f"{count(unused, 'loss')} unused."
        )


def radio_ids(links: Iterable[pb.Link]) -> set[str]:
    return {radio.id for link in links for radio in transmitters(link) + receivers(link)} - {""}


def near_misses(unknown: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each unknown id that resembles a known one, a phrase like `'a1' (did you mean 'A1'?)`."""
    by_rough = {rough(name): name for name in sorted(known)}
    return {
        name: f"{name!r} (did you mean {near!r}?)"
        for name in unknown
        if (near := by_rough.get(rough(name)))
    }


def _warn(rows: Sequence[Row], doubt: str) -> None:
    places = list(dict.fromkeys(row.place for row in rows))
    note(f"Warning: {rows[0].reading.name}: {doubt}, in {some(places)}.")


def _positions(links: Links) -> Iterator[tuple[Row, pb.GeoPoint]]:
    for row, link in links:
        for radio in link.transmitter, link.receiver:
            if radio.HasField("geo"):
                yield row, radio.geo


def _offset_deg(geo: pb.GeoPoint) -> float:
    return max(abs(geo.latitude_deg), abs(geo.longitude_deg))


def _regions(links: Links) -> set[tuple[float, float]]:
    return {
        (geo.latitude_deg // _REGION_DEG, geo.longitude_deg % 360 // _REGION_DEG)
        for _, geo in _positions(links)
    }


def _has_no_length(link: pb.Link) -> bool:
    kind = link.transmitter.WhichOneof("position")
    if kind is None or kind != link.receiver.WhichOneof("position"):
        return False
    if link.transmitter.HasField("area") or link.receiver.HasField("area"):
        return False
    return bool(getattr(link.transmitter, kind) == getattr(link.receiver, kind))
