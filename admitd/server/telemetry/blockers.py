"""Which links on air keep candidates out, for the log and the metrics."""

from collections import Counter, OrderedDict
from collections.abc import Iterable

from admitd.v1 import admission_pb2 as pb

# The refusals of a candidate that fits nowhere even with no rival in its batch.
EVEN_ALONE = pb.REFUSAL_TOO_WEAK, pb.REFUSAL_HARMS_PROTECTED, pb.REFUSAL_POLICY
_RECENT_S = 30 * 60
_MOST_REMEMBERED = 10_000


def blocker_of(decision: pb.Decision) -> str:
    """The link that a refused candidate would harm, or would hear most; empty if there is none."""
    if decision.refusal not in (*EVEN_ALONE, pb.REFUSAL_OUTCOMPETED):
        return ""
    is_own_limit = decision.blocking_link_id == decision.link_id
    return decision.interferer_link_id if is_own_limit else decision.blocking_link_id


def commonest_blocker(decisions: Iterable[pb.Decision]) -> tuple[str, int] | None:
    """The link that blocks the most of these candidates, and their number."""
    counts = Counter(filter(None, map(blocker_of, decisions)))
    return counts.most_common(1)[0] if counts else None


class RecentRefusals:
    """The grant that last blocked each of a band's candidates, for half an hour.

    A manager that asks for one link again and again therefore counts once.
    """

    def __init__(self) -> None:
        # By the candidate's id, the oldest first: when it was refused, and the blocking grant's id.
        self._latest: OrderedDict[str, tuple[float, str]] = OrderedDict()

    def note(self, candidate_id: str, blocker_id: str, now_s: float) -> None:
        self._latest[candidate_id] = now_s, blocker_id
        self._latest.move_to_end(candidate_id)
        if len(self._latest) > _MOST_REMEMBERED:
            self._latest.popitem(last=False)

    def by_blocker(self, now_s: float) -> Counter[str]:
        """How many candidates each grant has blocked."""
        return Counter(each for at_s, each in self._latest.values() if now_s - at_s < _RECENT_S)
