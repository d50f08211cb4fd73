"""How much memory a solve needs."""

from admitd.solve.options import Algorithm


def peak_bytes(n: int, k: int, algorithm: Algorithm) -> int:
    """The working memory for `n` candidates and `k` protected links, the problem's included."""
    return 14 * n * (n + k)
