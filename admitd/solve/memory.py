"""How much memory a solve needs."""

from collections.abc import Sequence

from admitd.solve.options import Algorithm

_MIB = 2**20
# The most links of different blocks that are searched as one plain problem, and the most loads that
# they may have on other receivers.
CORE_LINKS, CORE_OUTSIDE_LOADS = 2_000, 4_000_000


def peak_bytes(n: int, k: int, algorithm: Algorithm) -> int:
    """Estimates the peak memory of solving a `Problem` of `n` links and `k` protected links."""
    loads = n * (n + k)
    # The float64 matrices and the conflict graph's bits; the search's window; two LPs.
    needed = 8 * loads + loads // 8 + min(6 * loads, 40 * _MIB) + min(200 * loads, 30_000 * n)
    if algorithm is Algorithm.EXACT:
        needed += 60 * _MIB + min(600 * loads, 600 * _MIB)  # The MIP's own process.
    return needed + _MIB


def peak_bytes_of_blocks(
    link_counts: Sequence[int], protected_counts: Sequence[int], bridged: bool, algorithm: Algorithm
) -> int:
    """Estimates the peak memory of solving a `ChoiceProblem` whose blocks have these sizes."""
    # One block at a time is copied into a plain problem, for the paper's algorithms.
    sizes = list(zip(link_counts, protected_counts, strict=True))
    if bridged:
        # Any link on air, in any block, may be among those that the bridges must protect.
        sizes.append((link_counts[-1], sum(link_counts[:-1]) + sum(protected_counts)))
    largest = max((peak_bytes(n, k, algorithm) for n, k in sizes), default=0)
    return search_bytes_of_blocks(link_counts, protected_counts, bridged) + largest


def plain_search_bytes(link_counts: Sequence[int], protected_counts: Sequence[int]) -> int:
    """The further memory that a `ChoiceProblem` needs if its blocks get the plain search."""
    core = min(sum(link_counts), CORE_LINKS)
    outside = min(sum(link_counts) + sum(protected_counts), CORE_OUTSIDE_LOADS // core)
    sizes = [*zip(link_counts, protected_counts, strict=True), (core, outside)]
    return max(peak_bytes(n, k, Algorithm.AUTO) for n, k in sizes)


def search_bytes_of_blocks(
    link_counts: Sequence[int], protected_counts: Sequence[int], bridged: bool
) -> int:
    """The memory of a `ChoiceProblem`'s loads, search and bound, without the paper's LPs."""
    sizes = list(zip(link_counts, protected_counts, strict=True))
    loads = sum(n * (n + k) for n, k in sizes)
    if bridged:
        loads += link_counts[-1] * sum(2 * n + k for n, k in sizes[:-1])
    # The float32 matrices and the conflict graphs' bits; the arrays over links and the bound's LP.
    return 4 * loads + loads // 8 + sum(4000 * n + 200 * k for n, k in sizes) + _MIB
