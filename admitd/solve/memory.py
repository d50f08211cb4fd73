"""How much memory a solve needs."""

from collections.abc import Sequence

from admitd.solve.options import Algorithm

_MIB = 2**20


def peak_bytes(n: int, k: int, algorithm: Algorithm) -> int:
    """About the most that `n` links and `k` protected links take, with the problem's matrices."""
    loads = n * (n + k)
    # The float64 matrices and the conflict graph's bits; the search's window; two LPs.
    needed = 8 * loads + loads // 8 + min(6 * loads, 40 * _MIB) + min(200 * loads, 30_000 * n)
    if algorithm is Algorithm.EXACT:
        needed += 60 * _MIB + min(600 * loads, 600 * _MIB)  # The MIP's own process.
    return needed + _MIB


def peak_bytes_of_blocks(
    link_counts: Sequence[int], protected_counts: Sequence[int], algorithm: Algorithm
) -> int:
    """The same for a `ChoiceProblem` whose blocks have these sizes, with its `BlockLoads`."""
    # One block at a time is copied into a plain problem, for the paper's algorithms.
    sizes = zip(link_counts, protected_counts, strict=True)
    largest = max((peak_bytes(n, k, algorithm) for n, k in sizes), default=0)
    return search_bytes_of_blocks(link_counts, protected_counts) + largest


def search_bytes_of_blocks(link_counts: Sequence[int], protected_counts: Sequence[int]) -> int:
    """What such a problem takes while only its search and its bound run."""
    sizes = list(zip(link_counts, protected_counts, strict=True))
    loads = sum(n * (n + k) for n, k in sizes)
    # The float32 matrices and the conflict graphs' bits; the arrays over links and the bound's LP.
    return 4 * loads + loads // 8 + sum(4000 * n + 200 * k for n, k in sizes) + _MIB
