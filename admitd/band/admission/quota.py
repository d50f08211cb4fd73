"""A policy's `max_links`: how many more links a caller may have, and which ones to keep."""

import math
from collections.abc import Iterable

import numpy as np

from admitd.band.admission.options import Options
from admitd.band.state.band_state import BandState
from admitd.band.validation.policies import policy_of
from admitd.radio.units import Indices, Mask

# A full quota leaves this share of its constraint unused, to clear any solver's rounding margin.
_SLACK = 1e-6


def links_left(state: BandState, caller: str, replaced_ids: Iterable[str] = ()) -> float:
    """How many more links the caller may have, on air or waiting. Infinite without a quota."""
    policy = policy_of(state.settings, caller)
    if not policy.HasField("max_links"):
        return math.inf
    given_up = sum(state.find_grant(link_id, caller) is not None for link_id in replaced_ids)
    return max(policy.max_links - state.held_by(caller) + given_up, 0)


def quota_detail(state: BandState, caller: str) -> str:
    """The `detail` of a refusal for the quota."""
    most = policy_of(state.settings, caller).max_links
    return f"The policy's max_links is {most}, counting links that wait, and leaves it no place."


def quota_load(left: float) -> float:
    """Each link's load on a constraint that holds exactly `left` links."""
    return (1 - _SLACK) / left if left else 2.0


def heaviest_within(options: Options, rows: Indices, left: float) -> Mask:
    """Marks whole groups among `rows` that can never hold more than `left` links together.

    Groups with the most weight per link come first, and ties go to the earlier group.
    """
    _, bundles, sizes = np.unique(options.bundles[rows], return_inverse=True, return_counts=True)
    mean_weights = np.bincount(bundles, options.links.weight[rows]) / sizes
    groups = options.groups[rows]
    group_sizes = np.zeros(groups.max(initial=0) + 1, np.int64)
    np.maximum.at(group_sizes, groups, sizes[bundles])
    kept = []
    for group in dict.fromkeys(groups[np.argsort(-mean_weights[bundles], kind="stable")].tolist()):
        if group_sizes[group] <= left:
            left -= int(group_sizes[group])
            kept.append(group)
    return np.isin(groups, kept)


def most_weight_within(options: Options, rows: Indices, left: float) -> float:
    """An upper bound: the weight of the `left` heaviest candidates among `rows`."""
    weights = np.zeros(options.candidates.max(initial=0) + 1)
    np.maximum.at(weights, options.candidates[rows], options.links.weight[rows])
    return math.fsum(np.sort(weights)[::-1][: int(left)])
