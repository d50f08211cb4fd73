"""The units that are chosen: bundles of links, of which each group yields at most one."""

from typing import NamedTuple

import numpy as np

from admitd.compile.jit import inline_kernel
from admitd.solve.arrays import Floats, Indices
from admitd.solve.choices.problem import ChoiceProblem


class Bundles(NamedTuple):
    """A problem's m bundles, numbered in the order of their first links. A lone link is one too.

    Attributes:
        links: (n,). All links, bundle by bundle.
        starts: (m + 1,). Where each bundle begins in `links`.
        of_link: (n,). Each link's bundle.
        group: (m,). Each bundle's group, from 0 to under m. An ungrouped bundle gets its own.
        weights: (m,). The weight of each bundle's links together.
    """

    links: Indices
    starts: Indices
    of_link: Indices
    group: Indices
    weights: Floats


def bundle_up(problem: ChoiceProblem) -> Bundles:
    """Numbers the bundles and groups that the problem labels."""
    of_link = _numbered(problem.bundles)
    links = np.argsort(of_link, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(of_link))])
    group = _numbered(problem.groups[links[starts[:-1]]])
    weights = np.bincount(of_link, problem.weights).astype(np.float64)
    return Bundles(links, starts, of_link, group, weights)


def _numbered(labels: Indices) -> Indices:
    """Renumbers labels from 0, in order of first appearance. Each negative label is distinct."""
    distinct = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    _, firsts, inverse = np.unique(distinct, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[inverse]


@inline_kernel
def links_of(bundles: Bundles, bundle: int) -> Indices:
    return bundles.links[bundles.starts[bundle] : bundles.starts[bundle + 1]]
