"""The options of links that a band holds. An option is one link on one of its channels."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from admitd.band.adaptation.freedom import Freedom
from admitd.band.state.assignments import is_adaptive, least_power_dbm, on_place, place_count
from admitd.band.state.band_state import BandState
from admitd.band.state.links import Links
from admitd.band.validation.stored import valid_places
from admitd.radio.units import Floats, Indices, Mask, from_db
from admitd.records.v1.records_pb2 import StoredLink

# A tie-breaking bonus, as a share of the greatest weight. It is too small to decide anything else.
_TIE_BREAK = 1e-9


def bundle_key(record: StoredLink) -> Hashable:
    """A key that is shared by the links that go on and off air together."""
    return (record.bundle, record.granted_revision) if record.bundle else record.link.id


@dataclass(frozen=True, eq=False)
class Options:
    """A row for each option that some links may be given, at its full power."""

    links: Links
    # The index of the option's channel in its link's list.
    places: Indices
    # As in `ChoiceProblem`.
    bundles: Indices
    groups: Indices
    # The least power to which the option may be turned down.
    least_dbm: Floats
    # The spare room that the link's policy demands whenever it takes a new channel or a lower
    # power.
    min_room_mw: Floats
    # The link's power before the decision, on the option for its earlier channel. NaN on the
    # others.
    home_dbm: Floats
    # The weight less the cost of a move, and a bonus that breaks ties toward the least change.
    net_weights: Floats
    tie_breaks: Floats

    @classmethod
    def of(cls, homes: Sequence[StoredLink], state: BandState, freedom: Freedom) -> Self:
        """`homes` are whole bundles of links, as they were before the decision began."""
        held = {bundle_key(home) for home in homes if not home.off_air}
        pairs = _open_places(homes, held, state, freedom)
        records = [_bare(on_place(home, place)) for home, place in pairs]
        links = Links.of(records, state.model)
        at_home = np.array([_is_home(home, place) for home, place in pairs], bool)
        had_room = np.array([bundle_key(home) in held for home, _ in pairs], bool)
        # A grant that is not adaptive wins ties, since once revoked it cannot come back.
        fixed = np.array([not is_adaptive(home) for home, _ in pairs], bool)
        least_dbm = np.array([least_power_dbm(home) for home, _ in pairs], float)
        return cls(
            links,
            np.array([place for _, place in pairs], np.int64),
            numbered((bundle_key(home), place) for home, place in pairs),
            numbered(bundle_key(home) for home, _ in pairs),
            np.fmin(least_dbm, links.transmitters["power_dbm"]),
            np.array([home.adaptive.min_room_mw for home, _ in pairs]),
            np.where(at_home, [home.link.power_dbm for home, _ in pairs], np.nan),
            links.weight * (1 - freedom.move_cost * (had_room & ~at_home)),
            _TIE_BREAK * (links.weight.max(initial=0) or 1) * (1.0 + had_room + at_home + fixed),
        )

    def avoiding(self, harm: Floats) -> Self:
        """The same options, with remaining ties going to the least `harm`, from 0 to 1."""
        return replace(self, tie_breaks=self.tie_breaks - harm * self.tie_breaks.min(initial=1) / 2)

    def __len__(self) -> int:
        return len(self.links)

    @property
    def full_dbm(self) -> Floats:
        return self.links.transmitters["power_dbm"]

    def excusing_lost_room(self, state: BandState, powers_dbm: Floats) -> Self:
        """Waives the policy's `min_room_dbm` for links on air whose room others have used.

        Such a link is not turned down further, which would make it more fragile still.

        Args:
            powers_dbm: The power of each option that `state` has on air; NaN for the others.
        """
        rows = np.flatnonzero((self.min_room_mw > 0) & ~np.isnan(powers_dbm))
        rows = rows[[state.links.find(link_id) is not None for link_id in self.links.ids[rows]]]
        if not len(rows):
            return self
        at, room_mw = state.links.rows_of(self.links.ids[rows]), self.min_room_mw[rows]
        on_air = state.links.take(at)
        budgets = state.budgets_of(on_air, state.sums_of(at), min_room_mw=room_mw)
        excused = np.isin(np.arange(len(self)), rows[on_air.with_any(budgets.room_mw < 0)])
        return replace(
            self,
            min_room_mw=np.where(excused, 0.0, self.min_room_mw),
            least_dbm=np.where(excused, powers_dbm, self.least_dbm),
        )

    def powers_in(self, records: Mapping[str, StoredLink]) -> Floats:
        """The power of each option that `records`, by id, have on air; NaN for the others."""
        chosen = zip((records[link_id] for link_id in self.links.ids), self.places, strict=True)
        return np.array(
            [each.link.power_dbm if _is_home(each, place) else np.nan for each, place in chosen]
        )

    def scales(self, powers_dbm: Floats) -> Floats:
        """Powers as linear shares of the full powers, with 0 for NaN."""
        return np.nan_to_num(from_db(powers_dbm - self.full_dbm))

    def whole_bundles(self, wanted: Mask) -> Indices:
        """The rows of the bundles all of whose options are wanted."""
        return np.flatnonzero(~np.isin(self.bundles, self.bundles[~wanted]))


def _open_places(
    homes: Sequence[StoredLink], held: set[Hashable], state: BandState, freedom: Freedom
) -> list[tuple[StoredLink, int]]:
    """Pairs each link with each channel index that is allowed, and valid for its whole bundle."""
    by_bundle: dict[Hashable, set[int]] = {}
    for home, valid in zip(homes, valid_places(homes, state), strict=True):
        if not freedom.may_move and bundle_key(home) in held:
            valid = [place for place in valid if _is_home(home, place)]
        by_bundle.setdefault(bundle_key(home), set(valid)).intersection_update(valid)
    return [
        (home, place)
        for home in homes
        for place in range(place_count(home))
        if place in by_bundle[bundle_key(home)]
    ]


def _is_home(record: StoredLink, place: int) -> bool:
    return not record.off_air and record.adaptive.place == place


def _bare(record: StoredLink) -> StoredLink:
    """Drops the record's candidate, which would otherwise be copied for each channel."""
    record.ClearField("adaptive")
    return record


def numbered(names: Iterable[Hashable]) -> Indices:
    """A number from 0 for each name, in order of first appearance. Equal names share one."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)
