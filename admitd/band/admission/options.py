"""A batch's options. An option is a valid candidate on one of its channels, or on its one range."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from admitd.band.adaptation.options import numbered
from admitd.band.admission.screening import MAX_CHANNELS, Screening, bundles_of
from admitd.band.state.links import Links
from admitd.radio.model import Model
from admitd.radio.units import Floats, Indices, Mask
from admitd.v1 import admission_pb2 as pb


@dataclass(frozen=True, eq=False)
class Options:
    """A row for each option, in the order of the request, with its bundle and choice group."""

    links: Links
    # The index of the option's candidate in the request, and of its channel in that candidate's
    # list.
    candidates: Indices
    places: Indices
    # A label shared by options that are granted together: a bundle's members on one channel index.
    bundles: Indices
    # A label shared by alternatives. At most one bundle of each group is granted.
    groups: Indices
    # False if screening has refused a member of its bundle.
    whole: Mask
    # The least power that the option accepts; infinite if its power is fixed.
    least_dbm: Floats

    @classmethod
    def of(cls, request: pb.AdmitRequest, screening: Screening, model: Model) -> Self:
        valid = {index: request.candidates[index] for index in screening.valid}
        broken = {
            name
            for name, members in bundles_of(request).items()
            if not valid.keys() >= set(members)
        }
        teams = numbered(each.bundle or index for index, each in valid.items())
        groups = numbered(
            each.choice_group or team
            for each, team in zip(valid.values(), teams.tolist(), strict=True)
        )
        least_dbm = [
            each.min_power_dbm if each.HasField("min_power_dbm") else np.inf
            for each in valid.values()
        ]
        counts = np.array([len(records) for records in screening.valid.values()], np.int64)
        places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return cls(
            Links.of([record for records in screening.valid.values() for record in records], model),
            np.array(list(valid), np.int64).repeat(counts),
            places,
            teams.repeat(counts) * MAX_CHANNELS + places,
            groups.repeat(counts),
            np.array([each.bundle not in broken for each in valid.values()], bool).repeat(counts),
            np.array(least_dbm, float).repeat(counts),
        )

    @property
    def keys(self) -> Indices:
        """An ascending key for each option, unchanged if the request is screened again."""
        return self.candidates * MAX_CHANNELS + self.places

    @property
    def most_grants(self) -> int:
        """How many links could be granted at most: the largest bundle of each group."""
        _, firsts, sizes = np.unique(self.bundles, return_index=True, return_counts=True)
        largest = np.zeros(len(self.groups), np.int64)
        np.maximum.at(largest, self.groups[firsts], sizes)
        return int(largest.sum())

    def take(self, rows: Indices) -> Self:
        return type(self)(*(getattr(self, field.name).take(rows) for field in fields(self)))

    def in_whole_bundles(self, rows: Indices) -> Indices:
        """The `rows`, which ascend, without those that have a partner outside `rows`."""
        rows = rows[self.whole[rows]]
        if len(rows) in (0, len(self.whole)):
            return rows
        return rows[~np.isin(self.bundles[rows], np.delete(self.bundles, rows))]
