"""Tracks when leases end by a log's clock, for a replay against a daemon with its own clock."""

import math
import time
from dataclasses import dataclass, field
from typing import Any

from admitd.server.request_log.lines import LoggedCall


@dataclass
class Leases:
    """When each grant of one band lapses, by the log's clock."""

    _expire_ns: dict[str, int] = field(default_factory=dict)
    # No lease ends before this time, so most lines need not check every grant.
    _safe_until_ns: float = math.inf

    def lapsed_at(self, now_ns: int) -> list[str]:
        if now_ns < self._safe_until_ns:
            return []
        self._safe_until_ns = min(self._expire_ns.values(), default=math.inf)
        return [link_id for link_id, expire_ns in self._expire_ns.items() if expire_ns <= now_ns]

    def follow(self, logged: LoggedCall, answer: Any | None, now_ns: int) -> None:
        """Updates the leases from a line's response or, if it has none, from `answer`."""
        request, response, shift_ns = logged.request, logged.response, 0
        if response is None and logged.error_code is None:
            response, shift_ns = answer, now_ns - time.time_ns()
        if response is None or (hasattr(request, "options") and request.options.dry_run):
            return
        ended = [revocation.link_id for revocation in getattr(response, "revoked", ())]
        leased = []
        if logged.method == "Release":
            ended = list(set(request.link_ids) - set(response.unknown_link_ids))
        elif logged.method == "Renew":
            leased = [(each.link_id, each) for each in response.renewals]
        elif logged.method == "Admit":
            leased = [(each.link_id, response) for each in response.decisions if each.admitted]
            ended = request.replace if leased or not request.candidates else []
        for link_id in ended:
            self._expire_ns.pop(link_id, None)
        for link_id, lease in leased:
            if lease.HasField("expire_time"):
                self._expire_ns[link_id] = lease.expire_time.ToNanoseconds() + shift_ns
                self._safe_until_ns = min(self._safe_until_ns, self._expire_ns[link_id])
