"""How much memory a solve needs."""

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
