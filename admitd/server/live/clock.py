"""The time that leases are measured by."""

import time

import structlog

from admitd.store.database import Database

_log = structlog.get_logger()
_WORTH_A_WARNING_NS = 5 * 10**9
_WARN_EVERY_S = 60


class WallClock:
    """The database's time in whole microseconds, but never earlier than the band has seen.

    If the clock steps back, a band's time stands still until the clock catches up. So no lease is
    cut short or revived.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._warn_at_s = 0.0

    def __call__(self, latest_ns: int) -> int:
        now_ns = self._database.now_ns() // 1000 * 1000
        if latest_ns - now_ns > _WORTH_A_WARNING_NS and time.monotonic() >= self._warn_at_s:
            self._warn_at_s = time.monotonic() + _WARN_EVERY_S
            behind_s = (latest_ns - now_ns) // 10**9
            _log.warning("the clock is behind a band, whose leases wait for it", behind_s=behind_s)
        return max(now_ns, latest_ns)
